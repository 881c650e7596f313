"""Turns a block of lines into columns: by Arrow or, if that balks, cell by cell."""

import csv
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow
from pyarrow import csv as arrow_csv

from simstop.readers.decoding.blocks import NEWLINE, Block
from simstop.readers.decoding.encodings import decoded
from simstop.readers.rows import Rows, labelled
from simstop.readers.text_tables.numerals import MISSING, Notation, is_number, without_unit
from simstop.readers.text_tables.summaries.labels import suspect_labels
from simstop.vocabulary.wording import counted
from simstop_estimators.errors import InputError

SPACES = " "
"""Any number of spaces and tabs."""
NO_SEPARATOR = "\x1f"
_SPACE = ord(" ")
_LABEL = pyarrow.dictionary(pyarrow.int32(), pyarrow.binary())
_QUOTED_OR_NOT = re.compile(r'"((?:[^"]|"")*+)"|([^ \t]+)')


@dataclass(frozen=True)
class Grid:
    """How lines divide into cells."""

    separator: str
    names: Sequence[str]
    notation: Notation = field(default_factory=Notation)
    units: Mapping[int, str] = field(default_factory=dict)


class Wanted(NamedTuple):
    """The columns to read."""

    numbers: Collection[int]
    labels: Collection[int] = ()
    captions: Collection[int] = ()
    """Labels of which only those matter that may mark a summary row."""


class Fault(Exception):
    """Why a line is no row."""

    def __init__(self, cause: str, column: int | None = None) -> None:
        super().__init__(cause)
        self.column = column


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        if separator == SPACES:
            return list(filter(None, line.replace("\t", " ").split(" ")))
        return [cell.strip() for cell in line.split(separator)]
    if separator == SPACES:
        return [bare or text.replace('""', '"') for text, bare in _QUOTED_OR_NOT.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell too long to be a number or a name
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def squeezed(data: bytes) -> bytes:
    """With one kind of white space, once between cells and nowhere else."""
    if b" " in data and b"\t" in data:
        data = data.replace(b"\t", b" ")
    codes = np.frombuffer(data, np.uint8)
    white = codes <= _SPACE
    if not (white[:1].any() or (white[1:] & white[:-1]).any()):
        return data
    gap = b" " if b" " in data else b"\t"
    spare = codes == ord(gap)
    spare[1:] &= white[:-1]
    return (codes[~spare].tobytes() if spare.any() else data).replace(gap + b"\n", b"\n")


def parse(block: Block, grid: Grid, numbers: Collection[int], labels: Collection[int] = ()) -> Rows:
    """Reads those columns. Every row must have all of the grid's, and no others."""
    wanted = Wanted(numbers, labels)
    return parse_quickly(block, grid, wanted) or parse_slowly(block, grid, wanted, _refuse)


def _refuse(line: str, place: str, fault: Fault) -> None:
    raise InputError(f"{place}: {fault}") from None


def parse_quickly(block: Block, grid: Grid, wanted: Wanted) -> Rows | None:
    if grid.separator == SPACES:
        block = replace(block, data=squeezed(block.data))
    with suppress(pyarrow.ArrowInvalid):
        return _by_arrow(_without_units(block, grid), grid, wanted)
    return None


def _without_units(block: Block, grid: Grid) -> Block:
    """Only if every row has each unit just as often as it should."""
    data, units = block.data, list(grid.units.values())
    ends = "\n" + (" \t" if grid.separator == SPACES else grid.separator)
    for unit in sorted(set(units), key=len, reverse=True):
        before = len(data)
        for end in ends:
            data = data.replace((unit + end).encode(), end.encode())
        if before - len(data) != len(unit.encode()) * units.count(unit) * _lines_with_text(data):
            raise pyarrow.ArrowInvalid("some cell has another unit")
    return replace(block, data=data)


def _by_arrow(block: Block, grid: Grid, wanted: Wanted) -> Rows:
    data, separator, (numbers, labels, captions) = block.data, grid.separator, wanted
    if separator == SPACES and b" " not in data:
        separator = "\t"
    first = re.search(rb"[^\n]+", data)
    width = max(len(split(decoded(first[0]), grid.separator)) if first else 0, len(grid.names))
    types = dict.fromkeys(numbers, pyarrow.float64()) | dict.fromkeys(labels, _LABEL)
    types |= dict.fromkeys(captions, pyarrow.binary())
    types |= dict.fromkeys(range(len(grid.names), width), pyarrow.null())
    table = arrow_csv.read_csv(
        pyarrow.BufferReader(data),
        arrow_csv.ReadOptions(
            use_threads=False, block_size=len(data) + 1, column_names=list(map(str, range(width)))
        ),
        arrow_csv.ParseOptions(delimiter=separator),
        arrow_csv.ConvertOptions(
            column_types={str(column): kind for column, kind in types.items()},
            include_columns=list(map(str, types)),
            null_values=list(MISSING),
            decimal_point=grid.notation.decimal,
        ),
    )
    if not table.num_rows or (b'"' in data and table.num_rows != _lines_with_text(data)):
        raise pyarrow.ArrowInvalid("an open quote has swallowed lines")
    rows = Rows(table.num_rows, block.place_of_row)
    for column in numbers:
        (array,) = table[str(column)].chunks
        rows.numbers[column] = _viewed(array, np.float64)
        if array.null_count:
            bits = np.frombuffer(array.buffers()[0], np.uint8)
            rows.blanks[column] = np.unpackbits(bits, count=len(array), bitorder="little") == 0
            rows.numbers[column] = np.where(rows.blanks[column], math.nan, rows.numbers[column])
    for column in labels:
        (array,) = table[str(column)].chunks
        texts = [decoded(text).strip() for text in array.dictionary.to_pylist()]
        if any('"' in text for text in texts):
            raise pyarrow.ArrowInvalid("Arrow keeps a quote that follows a space")
        rows.labels[column] = labelled(texts, _viewed(array.indices, np.int32))
    for column in captions:
        rows.labels[column] = suspect_labels(*table[str(column)].chunks)
    return rows


def _viewed(array: Any, kind: type) -> Any:
    # Arrow's own `to_numpy` imports pandas, if that is installed.
    return np.frombuffer(array.buffers()[1], kind, len(array))


def _lines_with_text(data: bytes) -> int:
    ends = np.frombuffer(data, np.uint8) == NEWLINE
    return int(np.count_nonzero(ends[1:] & ~ends[:-1]))


def parse_slowly(
    block: Block, grid: Grid, wanted: Wanted, excuse: Callable[[str, str, Fault], None]
) -> Rows:
    """A line that is no row is left out, unless `excuse` raises."""
    lines, values = [], []
    texts: dict[int, list[str]] = {column: [] for column in (*wanted.labels, *wanted.captions)}
    for number, line in block.lines():
        cells = split(line, grid.separator)
        if not any(cells):
            continue
        try:
            values.append(numbers_in(line, cells, grid, wanted.numbers))
        except Fault as fault:
            excuse(line, block.place(number), fault)
            continue
        for column, seen in texts.items():
            seen.append(cells[column])
        lines.append(number)
    rows = Rows(len(lines), lambda row: block.place(lines[row]))
    rows.labels = {column: labelled(seen) for column, seen in texts.items()}
    for position, column in enumerate(wanted.numbers):
        found = [row[position] for row in values]
        rows.numbers[column] = np.array(found, np.float64)
        if None in found:
            rows.blanks[column] = np.array([value is None for value in found])
    return rows


def numbers_in(
    line: str, cells: Sequence[str], grid: Grid, columns: Iterable[int]
) -> list[float | None]:
    """None is a blank."""
    width = len(grid.names)
    if line.count('"') % 2:
        raise Fault("a quote is not closed")
    if len(cells) < width or any(cells[width:]):
        raise Fault(
            f"{_shown(line)} has {counted(len(cells), 'cell')}, where the table has {width}"
        )
    return [_number(cells, column, grid) for column in columns]


def _number(cells: Sequence[str], column: int, grid: Grid) -> float | None:
    cell, name = cells[column], grid.names[column]
    if cell in MISSING:
        return None
    numeral, unit = without_unit(cell) if column in grid.units else (cell, "")
    value = grid.notation.read(numeral)
    if value is not None and (unit == grid.units.get(column, "") or not math.isfinite(value)):
        return value
    if not is_number(cell):
        cause = "is not a number"
    elif without_unit(cell)[1] != grid.units.get(column, ""):
        cause = "is not in the unit of the rest of its column"
    else:
        mark = "point" if grid.notation.decimal == "." else "comma"
        cause = f"is not a number with a decimal {mark} (--decimal says which mark the file uses)"
    raise Fault(f"{_shown(cell)} under {name!r} {cause}", column)


def _shown(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:60]}...")
