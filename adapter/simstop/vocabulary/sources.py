"""Where the sources of the C client and the plugins are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_A_WHEEL = _PACKAGE / "sources"

SOURCES = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _PACKAGE.parents[1]
"""Holds `clients/` and `proto/`, laid out as in a checkout."""
