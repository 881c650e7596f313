"""The folder of finished builds. An entry appears whole or not at all, and never changes."""

import fcntl
import hashlib
import os
import platform
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from simstop.plugins import packages
from simstop.plugins.product import Mode, Say, Simulator
from simstop.vocabulary.sources import SOURCES, source_files
from simstop.vocabulary.version import __version__
from simstop_estimators.errors import InputError, SimstopError

_VARIABLE = "SIMSTOP_CACHE_DIR"
_SEPARATORS = ":;,"
"""Of search paths, CMake's lists and the linker's options, none of which can quote them."""


def entry_for(client: str, mode: Mode | None, simulator: Simulator | None = None) -> Path:
    """Where that build belongs. Its name changes with whatever calls for a new one."""
    release = packages.system()
    # The system too, since unlike machines may share a home folder.
    host = platform.machine(), release.get("ID"), release.get("VERSION_ID", "").partition(".")[0]
    digest = hashlib.sha256(repr((__version__, host, str(simulator))).encode())
    for file in source_files([client]):
        digest.update(os.fsencode(file) + hashlib.sha256((SOURCES / file).read_bytes()).digest())
    words = client, simulator.version if simulator else None, mode, digest.hexdigest()[:12]
    return _root() / re.sub(r"[^\w.-]", "_", "-".join(filter(None, words)))


def log_of(entry: Path) -> Path:
    return _beside(entry, "log")


def provide(entry: Path, fill: Callable[[Path], None], say: Say) -> None:
    """Unless the entry exists, `fill` gets an empty folder, which then becomes it."""
    if entry.is_dir():
        return
    draft = _beside(entry, "draft")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with _locked(entry, say):
            if entry.is_dir():
                return
            shutil.rmtree(draft, ignore_errors=True)  # from a command that was killed
            try:
                draft.mkdir()
                fill(draft)
                draft.rename(entry)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise SimstopError(
            f"cannot build into {entry.parent}: {error}. {_VARIABLE} names another folder."
        ) from None


def _root() -> Path:
    root = Path(os.environ.get(_VARIABLE) or platformdirs.user_cache_dir("simstop")).absolute()
    if set(str(root)) & set(_SEPARATORS):
        raise InputError(
            f"libraries cannot be loaded from {root}; set {_VARIABLE} to a folder whose path has "
            f"none of {' '.join(_SEPARATORS)}"
        )
    return root


def _beside(entry: Path, suffix: str) -> Path:
    return entry.with_name(f"{entry.name}.{suffix}")


@contextmanager
def _locked(entry: Path, say: Say) -> Iterator[None]:
    with _beside(entry, "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(f"waiting for another simstop, which is building {entry.name}")
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
