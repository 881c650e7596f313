"""Finds the header and the first row of a table, below any titles and comments."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simstop.readers.decoding.blocks import Text
from simstop.readers.notes import Notes
from simstop.readers.request import Request
from simstop.readers.text_tables.cells import Grid, split
from simstop.readers.text_tables.headers import (
    Shape,
    doubt_numbered_header,
    filled,
    find_header,
    is_pandas_header,
)
from simstop.readers.text_tables.numerals import without_unit
from simstop.readers.text_tables.opening import Line, Opening, opening_of
from simstop.readers.text_tables.separators import find_notation, find_separator
from simstop.vocabulary import limits
from simstop_estimators.errors import InputError, LimitError

_Cells = Mapping[Line, Sequence[str]]


@dataclass(frozen=True)
class Layout:
    grid: Grid
    """Columns without a name have an empty one."""
    first_line: int
    sample: Sequence[Sequence[str]]
    numeric: Sequence[int]
    row_of_units: Sequence[str]


class _Header(NamedTuple):
    names: Sequence[str]
    first_line: int
    """That of the rows."""
    units: Sequence[str] = ()


def find_layout(text: Text, request: Request, notes: Notes) -> Layout:
    opening = opening_of(text.first_block(), request.header)
    below = [line for line in opening.lines if line.number > (request.header or 0)]
    if not below:
        raise InputError(f"{text.name} has no rows of numbers")
    separator = find_separator(opening, request)
    rows = {line: split(line.text, separator) for line in below}
    shape = Shape.of(separator, list(rows.values()))
    if shape.width > limits.METRICS:
        raise LimitError(f"{below[-1].place}: a table may have at most {limits.METRICS:,} columns")
    start = _first_data(text.name, rows, shape)
    if request.header is None:
        header = _guessed_header(opening, rows, start, shape, notes)
    else:
        header = _given_header(opening, request.header, shape)
    return _layout_below(header, rows, shape, request)


def _first_data(file: str, rows: _Cells, shape: Shape) -> Line:
    for line, row in rows.items():
        if shape.is_data(row):
            return line
    *_, last = rows
    raise InputError(
        f"{file} has no rows of numbers: line {last.number} is {last.text[:60]!r}. If its cells "
        "were not told apart, say --separator"
    )


def _given_header(opening: Opening, number: int, shape: Shape) -> _Header:
    for line in (*opening.lines, *opening.comments):
        if line.number == number:
            return _Header(shape.names_in(line) or split(line.text, shape.separator), number + 1)
    return _Header([], number + 1)


def _guessed_header(
    opening: Opening, rows: _Cells, start: Line, shape: Shape, notes: Notes
) -> _Header:
    lines, cells = list(rows), list(rows.values())
    if len(cells) > 1 and is_pandas_header(cells[0], cells[1]):
        return _Header([], lines[0].number + 1)
    preamble = lines[: lines.index(start)]
    last, names, units = find_header(preamble, opening.comments_above(start), shape, notes)
    if not (names or preamble):
        doubt_numbered_header(start, cells, notes)
    first = lines[lines.index(last) + 1] if last else start
    return _Header(names, first.number, units)


def _layout_below(header: _Header, rows: _Cells, shape: Shape, request: Request) -> Layout:
    width = max(filled(header.names), shape.filled)
    numeric = [index for index in shape.numeric if index < width]
    sample = {
        line: _fitted(row, width) for line, row in rows.items() if line.number >= header.first_line
    }
    cells = ((line, index, row[index]) for line, row in sample.items() for index in numeric)
    grid = Grid(
        shape.separator,
        _fitted(header.names, width),
        find_notation(cells, shape.separator, request),
        _units(sample.values(), numeric),
    )
    units = _fitted(header.units, width)
    return Layout(grid, header.first_line, list(sample.values()), numeric, units)


def _fitted(cells: Sequence[str], width: int) -> list[str]:
    return [*cells, *[""] * width][:width]


def _units(sample: Collection[Sequence[str]], numeric: Sequence[int]) -> dict[int, str]:
    units = {}
    for index in numeric:
        found = Counter(without_unit(row[index])[1] for row in sample if row[index])
        if found and (unit := found.most_common(1)[0][0]):
            units[index] = unit
    return units
