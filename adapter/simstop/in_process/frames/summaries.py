"""Leaves out a frame's summary rows, such as `frame.loc["mean"]`, by the rules for a file."""

from dataclasses import replace

import numpy as np

from simstop.in_process.frames.cells import Cells, text_of
from simstop.in_process.frames.frame import Frame
from simstop.readers.columns import counters
from simstop.readers.columns.guessing import assign_roles
from simstop.readers.columns.roles import Column
from simstop.readers.notes import Notes, Skipped
from simstop.readers.rows import SAMPLE_ROWS, Mask, Rows
from simstop.readers.selection import Selection
from simstop.readers.text_tables.numerals import outline
from simstop.readers.text_tables.summaries.footer import LINES_AT_THE_END, footer_in
from simstop.readers.text_tables.summaries.keys import Keys
from simstop.readers.text_tables.summaries.labels import is_summary_label
from simstop.readers.text_tables.summaries.sieve import Sieve

_FEWEST_ROWS = 3


def without_summaries(frame: Frame, name: str, selection: Selection, notes: Notes) -> Frame:
    columns, index = [*frame.columns], None
    if frame.index is not None:
        index = next((i for i, cells in enumerate(columns) if cells is frame.index), len(columns))
        columns[index : index + 1] = [frame.index]
    if len(frame) < _FEWEST_ROWS or not any(map(_may_mark_some, columns)):
        return frame
    keys = _keys(frame, name, selection, index)
    tail = zip(*(map(text_of, cells.items[-LINES_AT_THE_END:]) for cells in columns), strict=True)
    above = max(len(frame) - LINES_AT_THE_END, 0)
    footer = {above + row: label for row, label in footer_in(list(tail), keys).items()}
    body = min(footer, default=len(frame))
    rows = Rows(body, lambda row: f"{name}, row {row}")
    for number, cells in enumerate(columns):
        if cells.numbers is not None:
            rows.numbers[number] = cells.numbers[:body]
        if cells.numbers is None or number in keys.runs:
            rows.labels[number] = cells[:body].labels()
    kept = np.ones(len(frame), bool)
    kept[:body] = ~Sieve(keys, notes).among(rows, are_the_last=not footer)
    for row, label in footer.items():
        kept[row] = False
        notes.count_skipped(Skipped.SUMMARY, rows.locate(row), label=label)
    return frame if kept.all() else _only(frame, kept)


def _may_mark_some(cells: Cells) -> bool:
    """A quick look, since frames may come by the thousand."""
    if cells.numbers is not None or cells.items.dtype.kind not in "OU":
        return False
    first, last = (outline(text_of(item)) for item in cells.items[[0, -1]])
    texts = {item for item in cells.items.tolist() if isinstance(item, str)}
    return ("0" in first and first != last) or any(map(is_summary_label, texts))


def _keys(frame: Frame, name: str, selection: Selection, index: int | None) -> Keys:
    """By the first rows, of which a label at the end does not make a column of text."""
    sample = _only(frame, np.arange(len(frame)) < min(len(frame) // 2 + 1, SAMPLE_ROWS))
    columns = sample.sample()
    roles = assign_roles(name, columns, selection)
    if sample.index is not None and index == len(columns):
        columns.append(Column("", None, [text_of(item) for item in sample.index.items]))
    return Keys(columns, roles, selection.request, index)


def _only(frame: Frame, kept: Mask) -> Frame:
    """Without its labels, a column may be one of numbers."""
    columns = []
    for heading, cells in zip(frame.headings, frame.columns, strict=True):
        is_a_label = cells is frame.index and not counters.is_named_a_counter(Column(heading, None))
        had_text = cells.numbers is None and any(isinstance(x, str) for x in cells.items[~kept])
        columns.append(Cells.of(cells.items[kept]) if had_text and not is_a_label else cells[kept])
    return replace(frame, columns=columns, index=frame.index and frame.index[kept])
