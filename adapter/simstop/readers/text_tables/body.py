"""The rows below a table's header, without the lines that are no observations."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from simstop.readers.decoding.blocks import Block, Text
from simstop.readers.decoding.encodings import decoded
from simstop.readers.notes import Notes, Skipped
from simstop.readers.rows import Rows
from simstop.readers.text_tables import last_line
from simstop.readers.text_tables.cells import Wanted, parse_quickly, parse_slowly, split
from simstop.readers.text_tables.comments import doubt_comments, without_comments
from simstop.readers.text_tables.layout import Layout
from simstop.readers.text_tables.long_cells import joined_cells, open_cell_at
from simstop.readers.text_tables.sorter import Sorter, Use
from simstop.readers.text_tables.summaries.footer import LINES_AT_THE_END, footer_in
from simstop.readers.text_tables.summaries.keys import Keys
from simstop.readers.text_tables.summaries.sieve import Sieve

_FOOTER_BYTES = 1 << 16


def read_rows(
    text: Text,
    layout: Layout,
    numbers: Collection[int],
    labels: Collection[int],
    notes: Notes,
    use: Use | None = None,
) -> Iterator[Rows]:
    if layout.titles:
        notes.count_skipped(Skipped.TITLE, layout.titles[0].place, len(layout.titles))
    use = use or Use()
    sorter = Sorter(layout, numbers, use, notes)
    if use.keys is None:
        for block, _ in _blocks(text, layout, notes):
            yield _rows_of(block, layout, sorter, Wanted(numbers, labels))
        return
    sieve = Sieve(use.keys, notes)
    wanted = Wanted(numbers, labels, _captions(layout, numbers, labels) - {*labels})
    for block, is_last in _blocks(text, layout, notes):
        footer: list[tuple[Skipped, str, str]] = []
        if is_last:
            block, footer = _split_off_footer(block, layout, sorter, use.keys)
        rows = _rows_of(block, layout, sorter, wanted)
        if (found := sieve.among(rows, is_last)).any():
            rows = rows.take(np.flatnonzero(~found))
        for kind, place, label in footer:
            notes.count_skipped(kind, place, label=label)
        rows.labels = {column: rows.labels[column] for column in labels}
        for column in {*numbers} - {*sorter.numbers}:
            rows.numbers[column] = np.full(rows.count, math.nan)
            rows.blanks[column] = np.ones(rows.count, bool)
        yield rows


def _captions(layout: Layout, numbers: Collection[int], labels: Collection[int]) -> set[int]:
    """The columns in which a summary's label would not stand out as text among numbers."""
    texts = [column for column in layout.shape.labels if column < len(layout.grid.names)]
    return {0, *texts[:1], *labels} - set(numbers)


def _rows_of(block: Block, layout: Layout, sorter: Sorter, wanted: Wanted) -> Rows:
    """Only a block that Arrow balks at has odd lines, so a clean file pays nothing for them."""
    grid, wanted = layout.grid, wanted._replace(numbers=sorter.numbers)
    if not sorter.other_header and (rows := parse_quickly(block, grid, wanted)):
        firsts = rows.labels[0].texts if 0 in rows.labels else ()
        if not any(map(sorter.begins_with_a_word, firsts)):
            return rows
    block = sorter.only_rows(joined_cells(block, layout.shape))
    wanted = wanted._replace(numbers=sorter.numbers)
    return parse_quickly(block, grid, wanted) or parse_slowly(block, grid, wanted, sorter.excuse)


def _split_off_footer(
    block: Block, layout: Layout, sorter: Sorter, keys: Keys
) -> tuple[Block, list[tuple[Skipped, str, str]]]:
    """Gives the kind, the place and the label of each line that could pass for a row."""
    separator = layout.grid.separator
    lines = block.data.rsplit(b"\n", LINES_AT_THE_END)
    tail = [split(decoded(line), separator) for line in lines[len(lines) > LINES_AT_THE_END :]]
    tail = [[] if sorter.is_the_header(cells) else cells for cells in tail]
    footer, above = footer_in(tail, keys), len(lines) - len(tail)
    if not footer:
        return block, []
    keyless = re.findall(rb"(?m)^" + re.escape(separator.encode()) + rb"[^\n]*\d", block.data)
    if len(keyless) > len(footer):  # then rows may lack it too
        footer = {index: label for index, label in footer.items() if tail[index][0] or label}
    first = block.first_line + block.data.count(b"\n") + 1 - len(tail)
    found = []
    for index, cells in enumerate(tail):
        is_a_heading = len(cells) == 1 and cells[0] in footer.values()
        if (index in footer or is_a_heading) and any(cells) and layout.shape.resembles_a_row(cells):
            kind = Skipped.SUMMARY if index in footer else Skipped.TEXT
            found.append((kind, block.place(first + index), footer.get(index, "")))
            lines[above + index] = b""
    return replace(block, data=b"\n".join(lines)), found


def _blocks(text: Text, layout: Layout, notes: Notes) -> Iterator[tuple[Block, bool]]:
    """Each with whether it is the last. That one is long enough to hold all of a footer."""
    latest = None
    for block in text.blocks():
        doubt_comments(block, layout.first_line, layout.grid, layout.numeric, notes)
        block = without_comments(block, layout.first_line)
        if latest and len(block.data) < _FOOTER_BYTES and not text.stream.peek(1):
            latest = replace(latest, data=latest.data + block.data)
        elif block.data:
            if latest:
                latest, block = _with_whole_cells(latest, block)
                yield latest, False
            latest = block
    last = text.unended and without_comments(text.unended, layout.first_line)
    if last and last.data.strip() and _is_usable(text, last, latest, layout, notes):
        latest = replace(latest or last, data=(latest.data if latest else b"") + last.data + b"\n")
    if latest:
        yield latest, True


def _with_whole_cells(block: Block, following: Block) -> tuple[Block, Block]:
    """Moves the border between them to before a row whose quoted cell crosses it."""
    if (start := open_cell_at(block.data)) is None:
        return block, following
    moved = block.data[start:]
    line = following.first_line - moved.count(b"\n")
    return replace(block, data=block.data[:start]), Block(block.file, line, moved + following.data)


def _is_usable(text: Text, last: Block, latest: Block | None, layout: Layout, notes: Notes) -> bool:
    """A line of text goes on to be skipped as one, whether it was cut short or not."""
    shape, separator = layout.shape, layout.grid.separator
    cells = split(decoded(last.data), separator)
    if not (any(cells) and (shape.resembles_a_row(cells) or shape.is_whole_row(cells))):
        return True
    earlier = [
        line for line in last_line.recent_lines(latest) if shape.fits(split(line, separator))
    ]
    return last_line.is_usable(text, last, layout.grid, earlier, notes)
