"""Sorts a file's first lines into comments and lines of cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simstop.readers.decoding.blocks import Block
from simstop.readers.decoding.encodings import decoded
from simstop.readers.rows import SAMPLE_ROWS
from simstop.readers.text_tables.comments import COMMENT_AFTER_CELLS, COMMENT_START

_SAMPLE_BYTES = 100_000
_FEWEST_ROWS = 20
_MOST_LINES = 10 * SAMPLE_ROWS
DIGIT = re.compile(r"\d")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.I)
_ONLY_SEPARATORS = re.compile(r'[\s,;|"]*|[-=+|\s]{3,}')


class Line(NamedTuple):
    place: str
    number: int
    text: str
    remark: str = ""
    """From a # on, after the text. In a header, it may be part of a name."""


@dataclass(frozen=True)
class Opening:
    lines: Sequence[Line]
    """Those of cells: titles, the header and rows."""
    comments: Sequence[Line]
    declared_separator: str | None

    def comments_above(self, line: Line) -> list[Line]:
        return [comment for comment in self.comments if comment.number < line.number]


def opening_of(block: Block, header: int | None) -> Opening:
    """With the number of a `header`, the lines of cells begin there."""
    lines: list[Line] = []
    comments, declared, rows, size = [], None, 0, 0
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
            if DIGIT.search(content):
                rows, size = rows + 1, size + len(content)
        is_enough = rows >= SAMPLE_ROWS or (size > _SAMPLE_BYTES and rows >= _FEWEST_ROWS)
        if is_enough or len(lines) >= _MOST_LINES:
            break
    return Opening(lines, comments, declared)
