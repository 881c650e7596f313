"""What a build needs from the system, and the line that installs what is missing."""

import os
import platform
import shutil
import subprocess
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from simstop.plugins.product import failure
from simstop_estimators.errors import SimstopError

_INSTALLERS = {
    "debian": "apt install",
    "fedora": "dnf install",
    "suse": "zypper install",
    "arch": "pacman -S --needed",
    "alpine": "apk add",
}


@dataclass(frozen=True)
class Need:
    name: str
    is_met: Callable[[], bool]
    packages: str
    """Its package on each system of `_INSTALLERS` in turn, as far as that has one."""

    def package(self, family: str) -> str | None:
        return dict(zip(_INSTALLERS, self.packages.split(), strict=False)).get(family)


def _has_program(*names: str) -> bool:
    return any(map(shutil.which, names))


def _has_compiler(variable: str, *names: str) -> bool:
    return _has_program(*(os.environ.get(variable, "").split()[:1] or names))


def _has_protoc() -> bool:
    return _has_program("protoc-c") or (_has_program("protoc") and _has_program("protoc-gen-c"))


def _has_library(module: str, header: str) -> bool:
    if tool := shutil.which("pkg-config") or shutil.which("pkgconf"):
        return subprocess.run([tool, "--exists", module], capture_output=True).returncode == 0
    return Path("/usr/include", header).exists()


C_CLIENT = (
    Need("a C compiler", partial(_has_compiler, "CC", "cc", "gcc", "clang"),
         "build-essential gcc gcc gcc build-base"),
    Need("make", partial(_has_program, "make", "gmake", "ninja"), "make make make make make"),
    Need("CMake", partial(_has_program, "cmake"), "cmake cmake cmake cmake cmake"),
    Need("pkg-config", partial(_has_program, "pkg-config", "pkgconf"),
         "pkg-config pkgconf-pkg-config pkg-config pkgconf pkgconf"),
    Need("nghttp2", partial(_has_library, "libnghttp2", "nghttp2/nghttp2.h"),
         "libnghttp2-dev libnghttp2-devel libnghttp2-devel libnghttp2 nghttp2-dev"),
    Need("protobuf-c", partial(_has_library, "libprotobuf-c", "protobuf-c/protobuf-c.h"),
         "libprotobuf-c-dev protobuf-c-devel libprotobuf-c-devel protobuf-c protobuf-c-dev"),
    Need("protobuf-c's compiler", _has_protoc,
         "protobuf-c-compiler protobuf-c-compiler protobuf-c protobuf-c protobuf-c-compiler"),
    Need("OpenSSL", partial(_has_library, "libssl", "openssl/ssl.h"),
         "libssl-dev openssl-devel libopenssl-devel openssl openssl-dev"),
)  # fmt: skip
PLUGIN = (
    *C_CLIENT,
    Need("a C++ compiler", partial(_has_compiler, "CXX", "c++", "g++", "clang++"),
         "build-essential gcc-c++ gcc-c++ gcc build-base"),
)  # fmt: skip


def system() -> dict[str, str]:
    try:
        return platform.freedesktop_os_release()
    except OSError:
        return {}


def missing(needs: Iterable[Need]) -> list[Need]:
    return [need for need in needs if not need.is_met()]


def require(needs: Iterable[Need]) -> None:
    if lacking := missing(needs):
        raise lack_of(lacking)


def lack_of(needs: Sequence[Need], *advice: str) -> SimstopError:
    release = system()
    kinship = f"{release.get('ID', '')} {release.get('ID_LIKE', '')}".split()
    family = next((name for name in kinship if name in _INSTALLERS), None)
    lines = []
    if wanted := dict.fromkeys(filter(None, (need.package(family or "debian") for need in needs))):
        sudo = "sudo " if os.geteuid() else ""
        lines.append("Install with:" if family else "On Debian, the line to install with is:")
        lines.append(f"  {sudo}{_INSTALLERS[family or 'debian']} {' '.join(wanted)}")
    names = ", ".join(dict.fromkeys(need.name for need in needs))
    return failure(f"the build needs what is missing here: {names}", *lines, *advice)
