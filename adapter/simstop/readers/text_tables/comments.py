"""Tells comments from the rows of a table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from simstop.readers.decoding.blocks import Block
from simstop.readers.decoding.encodings import decoded
from simstop.readers.notes import Notes
from simstop.readers.text_tables.cells import Grid, split
from simstop.readers.text_tables.numerals import without_unit

# A spreadsheet's error values start with # too, and are in its user's language.
_ERROR_VALUE = rb"(?:N/[A-Z]|NV|[A-Z\x80-\xff][A-Z/0\x80-\xff]+[!?]) *(?![^,;|\t\n])"
_COMMENT = rb"[ \t]*(?:#(?!N/A|" + _ERROR_VALUE + rb")|%|//|```)"
COMMENT_START = re.compile(_COMMENT)
COMMENT_AFTER_CELLS = re.compile(rb"[ \t]# [^\n\"]*(?=\n|\Z)")
_COMMENT_LINE = re.compile(rb"\n" + _COMMENT + rb"[^\n]*")
_COMMENT_WITHOUT_SPACE = re.compile(rb"\n" + _COMMENT + rb"\S[^\n]*")
_MOST_DOUBTED_IN_A_BLOCK = 1000


def without_comments(block: Block, first_line: int) -> Block:
    """Also without what comes before the table. The lines keep their numbers."""
    block = _from_line(block, first_line)
    if not _may_have_comments(block):
        return block
    data = _COMMENT_LINE.sub(b"\n", b"\n" + block.data)[1:]
    return replace(block, data=COMMENT_AFTER_CELLS.sub(b"", data))


def doubt_comments(
    block: Block, first_line: int, grid: Grid, numeric: Sequence[int], notes: Notes
) -> None:
    """In a first column of text, `#12` may as well be a row's name."""
    if 0 in numeric or not _may_have_comments(block):
        return
    comments = _COMMENT_WITHOUT_SPACE.finditer(b"\n" + _from_line(block, first_line).data)
    for comment in islice(comments, _MOST_DOUBTED_IN_A_BLOCK):
        cells = split(decoded(comment[0][1:]), grid.separator)
        if len(cells) >= len(grid.names) and any(
            grid.notation.read(without_unit(cells[index])[0]) is not None for index in numeric
        ):
            notes.add(
                block.file,
                "lines that start with #, % or // were skipped as comments, though they look like "
                "rows. If they are rows, put their first cells in quotes.",
            )
            return


def _may_have_comments(block: Block) -> bool:
    return any(mark in block.data for mark in b"#%/`")


def _from_line(block: Block, first_line: int) -> Block:
    if (skipped := first_line - block.first_line) <= 0:
        return block
    parts = block.data.split(b"\n", skipped)
    data = parts[skipped] if len(parts) > skipped else b""
    return replace(block, first_line=first_line, data=data)
