"""The rows below a table's header, without the lines that are no observations."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from simstop.readers.decoding.blocks import Block, Text
from simstop.readers.decoding.encodings import decoded
from simstop.readers.notes import Notes
from simstop.readers.rows import Rows
from simstop.readers.text_tables import last_line
from simstop.readers.text_tables.cells import SPACES, Wanted, parse_quickly, parse_slowly, split
from simstop.readers.text_tables.comments import doubt_comments, without_comments
from simstop.readers.text_tables.layout import Layout
from simstop.readers.text_tables.sorter import Skipped, Sorter, Use
from simstop.readers.text_tables.summaries import Summaries, split_off_footer

_FOOTER_BYTES = 1 << 16


def read_rows(
    text: Text,
    layout: Layout,
    numbers: Collection[int],
    labels: Collection[int],
    notes: Notes,
    use: Use | None = None,
) -> Iterator[Rows]:
    """Without a `use`, the format has no summary rows."""
    sorter = Sorter(layout, numbers, use or Use(), notes)
    if layout.titles:
        sorter.count(Skipped.TITLE, layout.titles[0].place, len(layout.titles))
    captions = _captions(layout, numbers, labels) if use else set()
    filters = use.filters.items() if use else ()
    picked = [(column, text) for column, name in filters for text in layout.request.where[name]]
    summaries, watched = Summaries(captions, use.by if use else None, picked), captions - {*labels}
    for block, is_last in _blocks(text, layout, notes):
        if use and is_last and 0 in (*use.counters, *labels, *layout.shape.labels):
            block = _without_footer(block, sorter, layout)
        rows = _rows_of(block, layout, sorter, Wanted(sorter.numbers, labels, watched))
        if use and (found := summaries.among(rows, is_last)).any():
            sorter.count(Skipped.SUMMARY, rows.locate(int(found.argmax())), int(found.sum()))
            rows = rows.take(np.flatnonzero(~found))
        for column in watched:
            del rows.labels[column]
        for column in set(numbers) - set(sorter.numbers):
            rows.numbers[column] = np.full(rows.count, math.nan)
            rows.blanks[column] = np.ones(rows.count, bool)
        yield rows


def _captions(layout: Layout, numbers: Collection[int], labels: Collection[int]) -> set[int]:
    """The columns in which a summary's label would not stand out as text among numbers."""
    texts = [column for column in layout.shape.labels if column < len(layout.grid.names)]
    return {0, *texts[:1], *labels} - set(numbers)


def _rows_of(block: Block, layout: Layout, sorter: Sorter, wanted: Wanted) -> Rows:
    """Only a block that Arrow balks at has odd lines, so a clean file pays nothing for them."""
    if not sorter.other_header and (rows := parse_quickly(block, layout.grid, wanted)):
        firsts = rows.labels[0].texts if 0 in rows.labels else ()
        if not any(map(sorter.begins_with_a_word, firsts)):
            return rows
    block = sorter.only_rows(block)
    wanted = wanted._replace(numbers=sorter.numbers)
    return parse_quickly(block, layout.grid, wanted) or parse_slowly(
        block, layout.grid, wanted, sorter.excuse
    )


def _without_footer(block: Block, sorter: Sorter, layout: Layout) -> Block:
    if layout.grid.separator == SPACES:
        return block
    block, footer = split_off_footer(block, layout.grid.separator)
    for number, line in footer.lines():
        if any(split(line, layout.grid.separator)):
            sorter.count(Skipped.SUMMARY, footer.place(number))
    return block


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
                yield latest, False
            latest = block
    last = text.unended and without_comments(text.unended, layout.first_line)
    if last and last.data.strip() and _is_usable(text, last, latest, layout, notes):
        latest = replace(latest or last, data=(latest.data if latest else b"") + last.data + b"\n")
    if latest:
        yield latest, True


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
