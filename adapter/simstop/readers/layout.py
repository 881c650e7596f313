"""Finds the header and the first row of a table, below any titles and comments."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from simstop.readers.cells import Grid, split
from simstop.readers.comments import COMMENT_AFTER_CELLS, COMMENT_START
from simstop.readers.headers import (
    Shape,
    doubt_numbered_header,
    filled,
    find_header,
    is_pandas_header,
)
from simstop.readers.notes import Notes
from simstop.readers.numerals import without_unit
from simstop.readers.request import Request
from simstop.readers.separators import Line, find_notation, find_separator
from simstop.readers.text import Block, Text, decoded
from simstop.vocabulary import limits
from simstop_estimators.errors import InputError, LimitError

SAMPLE_ROWS = 1000
_SAMPLE_BYTES = 100_000
_FEWEST_ROWS = 20
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.I)
_ONLY_SEPARATORS = re.compile(r'[\s,;|"]*|[-=+|\s]{3,}')


@dataclass(frozen=True)
class Layout:
    grid: Grid
    """Columns without a name have an empty one."""
    first_line: int
    sample: Sequence[Sequence[str]]
    numeric: Sequence[int]


def find_layout(text: Text, request: Request, notes: Notes) -> Layout:
    lines, comments, declared = _first_lines(text.first_block(), request.header)
    below = [line for line in lines if line.number > (request.header or 0)]
    if not below:
        raise InputError(f"{text.name} has no rows of numbers")
    above = [line.text for line in comments if line.number < lines[0].number]
    separator = request.separator or declared
    separator = separator or find_separator(lines, above[-1] if above else "", request)
    rows = {line: split(line.text, separator) for line in below}
    shape = Shape.of(separator, list(rows.values()))
    if shape.width > limits.METRICS:
        raise LimitError(f"{below[-1].place}: a table may have at most {limits.METRICS:,} columns")
    start = next((line for line, row in rows.items() if shape.is_data(row)), None)
    if start is None:
        raise InputError(
            f"{text.name} has no rows of numbers: line {below[-1].number} is "
            f"{below[-1].text[:60]!r}. If its cells were not told apart, say --separator"
        )
    if request.header is not None:
        given = [line for line in (*lines, *comments) if line.number == request.header]
        first_line = request.header + 1
        names = (shape.names_in(given[0]) or split(given[0].text, separator)) if given else []
    elif len(below) > 1 and is_pandas_header(rows[below[0]], rows[below[1]]):
        first_line, names = below[0].number + 1, []
    else:
        preamble = [line for line in below if line.number < start.number]
        comments = [line for line in comments if line.number < start.number]
        header, names = find_header(preamble, comments, shape, notes)
        first_line = (
            next(line.number for line in below if line.number > header.number)
            if header
            else start.number
        )
        if not (names or preamble):
            doubt_numbered_header(start, list(rows.values()), notes)
    width = max(filled(names), shape.filled)
    numeric = [index for index in shape.numeric if index < width]
    body = {line: row for line, row in rows.items() if line.number >= first_line}
    sample = {line: [*row, *[""] * width][:width] for line, row in body.items()}
    cells = ((line, i, row[i]) for line, row in sample.items() for i in numeric)
    grid = Grid(
        separator, [*names, *[""] * width][:width], find_notation(cells, separator, request)
    )
    return _with_units(Layout(grid, first_line, list(sample.values()), numeric))


def _first_lines(block: Block, header: int | None) -> tuple[list[Line], list[Line], str | None]:
    """The lines of cells, the comments, and the separator if the file declares it."""
    lines: list[Line] = []
    comments, declared, size = [], None, 0
    for number, found in enumerate(re.finditer(rb"[^\n]*\n?", block.data), 1):
        data, place = found[0].rstrip(b"\n\x1a"), block.place(number)
        if mark := COMMENT_START.match(data):
            comments.append(Line(place, number, decoded(data[mark.end() :]).lstrip("#% ")))
            continue
        content = decoded(COMMENT_AFTER_CELLS.sub(b"", data))
        if not lines and (declaration := _DECLARATION.fullmatch(content)):
            declared = declaration[1]
        elif not _ONLY_SEPARATORS.fullmatch(content) and number >= (header or 0):
            lines.append(Line(place, number, content, decoded(data).removeprefix(content)))
            size += len(content)
        if len(lines) >= SAMPLE_ROWS or (size > _SAMPLE_BYTES and len(lines) >= _FEWEST_ROWS):
            break
    return lines, comments, declared


def _with_units(layout: Layout) -> Layout:
    units = {}
    for index in layout.numeric:
        found = Counter(without_unit(row[index])[1] for row in layout.sample if row[index])
        if found and (unit := found.most_common(1)[0][0]):
            units[index] = unit
    return replace(layout, grid=replace(layout.grid, units=units))
