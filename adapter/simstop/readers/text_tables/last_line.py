"""Judges a last line that has no line end: an editor leaves one, and so does a killed writer."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from simstop.readers.decoding.blocks import Block, Text
from simstop.readers.decoding.encodings import decoded
from simstop.readers.notes import Notes
from simstop.readers.text_tables.cells import SPACES, Grid, split
from simstop.readers.text_tables.numerals import MISSING, is_number

_BUFFER_BYTES = 4096
"""A killed writer has flushed whole buffers, of this size or a multiple."""
_LOOK_BACK_BYTES = 1 << 16
_ENOUGH_TO_COMPARE = 20
_SHAPE = re.compile(r"[-+]?(\d*)(?:[.,](\d*))?(?:[eE][-+]?(\d*))?(.*)")


class _Finding(Enum):
    WHOLE = auto()
    CUT = auto()
    UNSURE = auto()


def recent_lines(block: Block | None) -> list[str]:
    data = block.data if block else b""
    lines = decoded(data[-_LOOK_BACK_BYTES:]).split("\n")
    return list(filter(None, lines[len(data) > _LOOK_BACK_BYTES :]))


def is_usable(
    text: Text, last: Block, grid: Grid, earlier: Sequence[str], notes: Notes, by_hand: bool = True
) -> bool:
    """Warns, unless the line is whole for sure. `by_hand` says that people save such files."""
    line, place = decoded(last.data), last.place(last.first_line)
    finding = _Finding.CUT if text.stream.cut_short else _judge(line, grid, earlier)
    if finding is _Finding.UNSURE and by_hand and text.stream.position % _BUFFER_BYTES:
        notes.add(
            place, "the last line has no line end. It was used; delete it if it is cut short."
        )
        return True
    if finding is not _Finding.WHOLE:
        notes.add(place, "the last line seems cut short, and was dropped. If it is whole, end it.")
    return finding is _Finding.WHOLE


def _judge(line: str, grid: Grid, earlier: Sequence[str]) -> _Finding:
    cells, last = split(line, grid.separator), len(grid.names) - 1
    if len(cells) <= last or line.count('"') % 2:
        return _Finding.CUT
    if len(cells) > last + 1 or (line.endswith(('"', " ")) and cells[last]):
        return _Finding.WHOLE
    if grid.separator == SPACES and line.endswith("\t"):
        return _Finding.WHOLE
    rows = (split(each, grid.separator) for each in earlier)
    cell, above = cells[last], [row[last] for row in rows if len(row) > last]
    if not above or (cell in MISSING and cell in above):
        return _Finding.WHOLE if above else _Finding.UNSURE
    if not (numbers := list(filter(is_number, above))):
        longer = any(each != cell and each.startswith(cell) for each in above)
        return _Finding.WHOLE if not longer else _Finding.UNSURE if cell in above else _Finding.CUT
    if not is_number(cell):
        # What could not become a number is a bad cell, and is reported as one.
        begun = is_number(cell + "0") or last in grid.units
        return _Finding.CUT if begun else _Finding.WHOLE
    return _by_length(cell, numbers)


def _by_length(cell: str, above: Sequence[str]) -> _Finding:
    own, reaches = _reach(cell), [_reach(each) for each in above]
    if own >= max(reaches):
        return _Finding.WHOLE
    if 0 < own[1] < min((reach[1] for reach in reaches if reach[1]), default=0):
        return _Finding.CUT  # in the exponent, which changes the number by orders of magnitude
    # As `%g` writes: the decimals vary, but not the significant digits.
    if own[:2] == max(reaches)[:2] and not own[1] and _digits(cell) >= max(map(_digits, above)):
        return _Finding.WHOLE
    if own < min(reaches) and (len(above) >= _ENOUGH_TO_COMPARE or own[0] < min(reaches)[0]):
        return _Finding.CUT
    return _Finding.UNSURE


def _digits(cell: str) -> int:
    return len(re.sub(r"\D", "", cell).lstrip("0"))


def _reach(cell: str) -> tuple[int, int, int, int]:
    """How far the writing of a number has come. Cutting it short always lowers this."""
    match = _SHAPE.match(cell)
    assert match
    whole, fraction, exponent, unit = match.groups()
    decimals = 0 if fraction is None else 1 + len(fraction)
    if exponent:
        return len(unit), len(exponent), 0, 0
    return len(unit), 0, decimals, 0 if decimals else len(whole)
