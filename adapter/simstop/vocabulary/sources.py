"""Where the sources of the C client and the plugins are. `setup.py` reads this file too."""

from collections.abc import Iterator, Sequence
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_A_WHEEL = _PACKAGE / "sources"
_SUFFIXES = {".c", ".cc", ".cpp", ".h", ".H", ".hpp", ".cmake", ".in", ".map", ".proto", ".tsv"}

SOURCES = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _PACKAGE.parents[1]
"""Holds `clients/` and `proto/`, laid out as in a checkout."""

CLIENTS = "c", "ns3", "omnetpp"
"""Those that a wheel carries."""


def source_files(clients: Sequence[str] = CLIENTS) -> list[Path]:
    """All that it takes to build these clients, relative to `SOURCES`."""
    folders = {"proto", *(f"clients/{name}" for name in ("c", *clients))}
    return sorted(file.relative_to(SOURCES) for name in folders for file in _under(SOURCES / name))


def _under(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name == "CMakeFiles":
            continue
        if path.is_dir():
            if not (path / "CMakeCache.txt").exists():  # a checkout may hold builds
                yield from _under(path)
        elif path.suffix in _SUFFIXES or path.name == "CMakeLists.txt":
            yield path
