"""For an installed ns-3: the module as a library, with all that a script's build needs."""

import json
import os
import re
import shlex
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from simstop.plugins import cache, cmake, packages
from simstop.plugins.packages import Need
from simstop.plugins.product import Mode, Product, Say, Simulator
from simstop.vocabulary.sources import SOURCES, source_files

_LIBRARY = "libns3-simstop.so"
_DEBIAN_PACKAGES = {
    "libexec/ns3": "ns3",
    "libgsl": "libgsl-dev",
    "libsqlite3": "libsqlite3-dev",
    "libxml2": "libxml2-dev",
    "include/python": "python3-dev",
}
"""Of the files that Debian's libns3-dev names, but does not depend on."""
_SCRIPT_FLAGS = "-std=", "-DNS3_", "-I", "-isystem"


def usual_prefixes() -> list[Path]:
    named = filter(None, os.environ.get("CMAKE_PREFIX_PATH", "").split(os.pathsep))
    return [*map(Path, named), Path.home() / ".local", Path("/usr/local"), Path("/usr")]


def package_under(prefixes: Iterable[Path]) -> Path | None:
    """The folder of ns-3's CMake package."""
    for prefix in prefixes:
        for libraries in "lib*", "lib/*-*":
            for file in sorted(prefix.glob(f"{libraries}/cmake/ns3/ns3ConfigVersion.cmake")):
                return file.parent.resolve()
    return None


def prepare(package: Path | None, mode: Mode, say: Say) -> Product:
    if package is None:
        names = "libns3-dev", *_DEBIAN_PACKAGES.values()
        parts = [Need("ns-3", lambda: False, name) for name in names]
        raise packages.lack_of(
            packages.missing([*packages.PLUGIN, *parts]),
            "For an ns-3 source tree, run this inside it, or name it with --simulator.",
        )
    text = (package / "ns3ConfigVersion.cmake").read_text()
    version = re.search(r'set\(PACKAGE_VERSION "([^"]*)"', text)
    ns3 = Simulator("ns-3", version[1] if version else "unknown", package.parents[1])
    entry = cache.entry_for("ns3", mode, ns3)

    def fill(draft: Path) -> None:
        packages.require([*packages.PLUGIN, *_named_files(package)])
        say(f"building the module for {ns3}, once")
        with cmake.built(
            "ns3",
            mode,
            cache.log_of(entry),
            ns3_DIR=package,
            SIMSTOP_NS3_EXAMPLES="OFF",
            CMAKE_EXPORT_COMPILE_COMMANDS="ON",
        ) as build:
            _collect(build.folder, draft)
            _describe(draft, entry, list(_script_flags(build.folder)), ns3.folder)

    cache.provide(entry, fill, say)
    instructions = f"""\
The module is ready for {ns3}.
Include "ns3/simstop-module.h" in your script, then build and run:

  c++ -O2 my-script.cc -o my-script {shlex.quote(f"@{entry}/flags")}
  simstop run -- ./my-script

Or in CMakeLists.txt:

  include({_for_cmake(f"{entry}/simstop.cmake")})
  target_link_libraries(my-script ns3::libsimstop)"""
    return Product(entry, mode, ns3, instructions)


def _named_files(package: Path) -> Iterator[Need]:
    text = "".join(file.read_text() for file in package.glob("ns3Targets*.cmake"))
    text = text.replace("${_IMPORT_PREFIX}", "/usr") if package.is_relative_to("/usr/lib") else text
    for path in sorted(set(re.findall(r'(?<=[";])/[^";]+', text))):
        for part, name in _DEBIAN_PACKAGES.items():
            if part in path:
                yield Need(path, Path(path).exists, name)


def _collect(build: Path, draft: Path) -> None:
    """The build's own headers only point to the sources, which an upgrade replaces."""
    (draft / "lib").mkdir()
    shutil.copy(build / _LIBRARY, draft / "lib")
    shutil.copytree(build / "include", draft / "include")
    for file in source_files(["ns3"]):
        if (header := draft / "include/ns3" / file.name).exists():
            shutil.copyfile(SOURCES / file, header)


def _script_flags(build: Path) -> Iterator[str]:
    """What this ns-3 asks of a compiler, as the module's own build found it."""
    steps = json.loads((build / "compile_commands.json").read_text())
    command = next(step["command"] for step in steps if "/ns3-simstop.dir/" in step["command"])
    words = iter(shlex.split(command))
    for word in words:
        flag = word + next(words) if word == "-isystem" else word
        is_passing = str(build) in flag or str(SOURCES / "clients") in flag
        if flag.startswith(_SCRIPT_FLAGS) and not is_passing:
            yield flag


def _describe(draft: Path, entry: Path, compiling: list[str], libraries: Path) -> None:
    """Writes the flags for a compiler and for CMake."""
    compiling.append(f"-I{entry}/include")
    # Every module, used or not, since a script may ask for a type by its name alone.
    modules = [str(file) for file in sorted(libraries.glob("libns3*.so"))]
    linking = [f"-Wl,-rpath,{entry}/lib", f"-Wl,-rpath,{libraries}", "-Wl,--no-as-needed", *modules]
    library = f"{entry}/lib/{_LIBRARY}"
    escaped = [
        re.sub(r"""[\s\\'"]""", r"\\\g<0>", flag) for flag in [*compiling, library, *linking]
    ]
    (draft / "flags").write_text("\n".join([*escaped, ""]))
    (draft / "simstop.cmake").write_text(f"""\
include_guard()
add_library(ns3::libsimstop SHARED IMPORTED)
set_target_properties(ns3::libsimstop PROPERTIES
  IMPORTED_LOCATION {_for_cmake(library)}
  INTERFACE_COMPILE_OPTIONS {_for_cmake(*compiling)}
  INTERFACE_LINK_LIBRARIES {_for_cmake("-Wl,--no-as-needed", *modules)})
""")


def _for_cmake(*items: str) -> str:
    return '"' + re.sub(r'[\\"$]', r"\\\g<0>", ";".join(items)) + '"'
