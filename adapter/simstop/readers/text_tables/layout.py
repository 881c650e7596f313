"""Finds the header and the first row of a table, below any titles and comments."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from simstop.readers.decoding.blocks import Text
from simstop.readers.notes import Notes
from simstop.readers.request import Request
from simstop.readers.text_tables.cells import Grid, split
from simstop.readers.text_tables.headers import (
    Header,
    doubt_numbered_header,
    find_header,
    given_header,
    is_pandas_header,
)
from simstop.readers.text_tables.numerals import MISSING, is_number, outline, without_unit
from simstop.readers.text_tables.opening import Line, Opening, opening_of
from simstop.readers.text_tables.separators import find_notation, find_separator
from simstop.readers.text_tables.shape import Shape, filled, share_of_numbers
from simstop.vocabulary import limits
from simstop_estimators.errors import InputError, LimitError

_Cells = Mapping[Line, Sequence[str]]
_ROWS_OF_A_TABLE = 5
"""Fewer, above another header, list the run's parameters."""


@dataclass(frozen=True)
class Layout:
    grid: Grid
    """Columns without a name have an empty one."""
    shape: Shape
    header: Header
    titles: Sequence[Line]
    """The other lines above the rows."""
    first_line: int
    sample: Sequence[Sequence[str]]
    numeric: Sequence[int]
    row_of_units: Sequence[str]
    request: Request


def find_layout(text: Text, request: Request, notes: Notes) -> Layout:
    opening = opening_of(text.first_block(), request.header)
    below = [line for line in opening.lines if line.number > (request.header or 0)]
    if not below:
        raise InputError(f"{text.name} has no rows of numbers")
    separator = find_separator(opening, request)
    rows = _first_table({line: split(line.text, separator) for line in below})
    chosen = _chosen(rows, opening, separator, request)
    shape = Shape.of(separator, chosen)
    if shape.width > limits.METRICS:
        raise LimitError(f"{below[-1].place}: a table may have at most {limits.METRICS:,} columns")
    start = _first_whole_row(text.name, rows, shape)
    if request.header is None:
        header = _guessed_header(opening, rows, start, shape, request, notes)
    else:
        header = _given_header(opening, request.header, shape)
    if header.lines:
        first = next(line for line in rows if line.number > header.lines[-1].number)
    else:
        first = next(line for line in rows if line == start or shape.resembles_a_row(rows[line]))
        if request.header is None and not request.skip_bad_rows and rows[first] in chosen:
            _refuse_half_a_header(first, rows[first], shape)
    return _layout_from(first, header, rows, shape, request)


def _refuse_half_a_header(line: Line, cells: Sequence[str], shape: Shape) -> None:
    has_words = not all(
        cell in MISSING or is_number(cell) for cell in shape.where_numbers_go(cells)
    )
    if has_words and shape.fits(cells) and not shape.has_the_labels_of_a_row(cells):
        raise InputError(
            f"{line.place}: {line.text[:60]!r} is neither all names nor all numbers. If it is the "
            f"header, say --header {line.number}; if a damaged row, --skip-bad-rows leaves it out"
        )


def _first_table(lines: _Cells) -> _Cells:
    """Without a later one that has another header, as a log may hold."""
    header: Sequence[str] = []
    rows = 0
    for (line, cells), (_, below) in pairwise(lines.items()):
        if any(map(is_number, cells)):
            rows += len(cells) == len(header)
        elif 1 < len(cells) == len(below) and share_of_numbers(below) > 1 / 2:
            if rows < _ROWS_OF_A_TABLE:
                header, rows = cells, 0
            elif len(cells) != len(header) or (cells != header and cells[0] == header[0]):
                return dict(takewhile(lambda each: each[0] != line, lines.items()))  # noqa: B023
    return lines


def _chosen(
    rows: _Cells, opening: Opening, separator: str, request: Request
) -> list[Sequence[str]]:
    """Those that `--where` lets through, since other kinds of rows may have other cells."""
    chosen = list(rows.values())
    for variable in request.where:
        if (column := next(_columns_called(variable, opening, separator), None)) is not None:
            kept = [row for row in chosen if row[column:] and request.allows(variable, row[column])]
            chosen = kept if sum(any(map(is_number, row)) for row in kept) > 1 else chosen
    return chosen


def _columns_called(name: str, opening: Opening, separator: str) -> Iterator[int]:
    """The header is not known yet, so any line may be it."""
    for line in (*opening.lines, *opening.comments):
        if name in line.text and not name.isdecimal():
            yield from (i for i, cell in enumerate(split(line.text, separator)) if cell == name)
    if (number := name.removeprefix("column ")).isdecimal() and int(number):
        yield int(number) - 1


def _first_whole_row(file: str, rows: _Cells, shape: Shape) -> Line:
    for line, row in rows.items():
        if shape.is_whole_row(row):
            return line
    *_, last = rows
    raise InputError(
        f"{file} has no rows of numbers: line {last.number} is {last.text[:60]!r}. If its cells "
        "were not told apart, say --separator"
    )


def _given_header(opening: Opening, number: int, shape: Shape) -> Header:
    for line in (*opening.lines, *opening.comments):
        if line.number == number:
            return given_header(line, shape)
    return Header()


def _guessed_header(
    opening: Opening, rows: _Cells, start: Line, shape: Shape, request: Request, notes: Notes
) -> Header:
    lines, cells = list(rows), list(rows.values())
    if len(cells) > 1 and is_pandas_header(cells[0], cells[1]):
        return Header([], lines[:1])
    preamble = lines[: lines.index(start)]
    wanted = [*request.metrics, *request.time_weighted, *request.spans, *request.rates]
    wanted += [*request.where, *filter(None, [request.time, request.run, request.by])]
    header = find_header(preamble, opening.comments_above(start), shape, wanted, notes)
    if not (header.names or preamble):
        doubt_numbered_header(start, cells, notes)
    return header


def _layout_from(
    first: Line, header: Header, rows: _Cells, shape: Shape, request: Request
) -> Layout:
    width = max(filled(header.names), shape.filled)
    numeric = [index for index in shape.numeric if index < width]
    titles = [line for line in rows if line.number < first.number and line not in header.lines]
    sample = {
        line: _fitted(row, width)
        for line, row in _like_data(rows, shape).items()
        if line.number >= first.number
    }
    cells = ((line, index, row[index]) for line, row in sample.items() for index in numeric)
    grid = Grid(
        shape.separator,
        _fitted(header.names, width),
        find_notation(cells, shape.separator, request),
        _units(sample.values(), numeric),
    )
    units, sampled = _fitted(header.units, width), list(sample.values())
    return Layout(grid, shape, header, titles, first.number, sampled, numeric, units, request)


def _like_data(lines: _Cells, shape: Shape) -> _Cells:
    found, passed = {}, set()
    for line, cells in lines.items():
        if (
            (key := outline(line.text)) in passed
            or shape.is_whole_row(cells)
            or (
                shape.fits(cells)
                and shape.resembles_a_row(cells)
                and not shape.summary_label(cells)
            )
        ):
            found[line] = cells
            passed.add(key)
    return found


def _fitted(cells: Sequence[str], width: int) -> list[str]:
    return [*cells, *[""] * width][:width]


def _units(sample: Collection[Sequence[str]], numeric: Sequence[int]) -> dict[int, str]:
    units = {}
    for index in numeric:
        found = Counter(without_unit(row[index])[1] for row in sample if row[index])
        if found and (unit := found.most_common(1)[0][0]):
            units[index] = unit
    return units
