"""The rows below a table's header, without comments or a last line that was cut short."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from simstop.readers.decoding.blocks import Block, Text
from simstop.readers.notes import Notes
from simstop.readers.rows import Rows
from simstop.readers.text_tables import last_line
from simstop.readers.text_tables.cells import Grid, parse, split
from simstop.readers.text_tables.comments import doubt_comments, without_comments
from simstop.readers.text_tables.layout import Layout
from simstop_estimators.errors import InputError

_SUMMARY = re.compile(r"(?:grand )?totals?|sum|mean|average|avg|median", re.I)
_FOOTER_LINES = 5


def read_rows(
    text: Text, layout: Layout, numbers: Collection[int], labels: Collection[int], notes: Notes
) -> Iterator[Rows]:
    grid, latest = layout.grid, None
    for block in text.blocks():
        doubt_comments(block, layout.first_line, grid, layout.numeric, notes)
        block = without_comments(block, layout.first_line)
        if not block.data.isspace() and block.data:
            latest = block
            yield parse(block, grid, numbers, labels)
    earlier = last_line.recent_lines(latest)
    last = text.unended and without_comments(text.unended, layout.first_line)
    if last and last.data.strip() and last_line.is_usable(text, last, grid, earlier, notes):
        yield parse(replace(last, data=last.data + b"\n"), grid, numbers, labels)
        _refuse_summary(last, [*earlier, *last_line.recent_lines(last)], grid)
    if latest:
        _refuse_summary(latest, earlier, grid)


def _refuse_summary(block: Block, recent: Sequence[str], grid: Grid) -> None:
    """A spreadsheet's row of totals would pass for an observation, under a column of text."""
    firsts = [cells[0] for line in recent if (cells := split(line, grid.separator))]
    for first in firsts[-_FOOTER_LINES:]:
        if _SUMMARY.fullmatch(first.rstrip(":")) and firsts.count(first) == 1:
            for number, line in block.lines():
                if split(line, grid.separator)[:1] == [first]:
                    raise InputError(
                        f"{block.place(number)}: {first!r} seems to sum up the rows above it; "
                        "delete the line, or start it with #"
                    )
