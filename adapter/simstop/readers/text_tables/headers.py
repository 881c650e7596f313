"""Tells a table's header from its titles, its comments and its rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from simstop.readers.notes import Notes
from simstop.readers.text_tables.cells import SPACES, split
from simstop.readers.text_tables.numerals import MISSING, is_number
from simstop.readers.text_tables.opening import Line
from simstop.vocabulary.wording import counted
from simstop_estimators.errors import InputError

_MISTYPED_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*\S?\d*|#[A-Z/0]+[!?]")
_UNIT = re.compile(
    r"|-|\(.*\)|\[.*\]|[fpnuµμm]?s|sec|seconds|%|[kMG]?(?:bps|bit/s|B)|bytes|packets"
)
_INTRODUCTION = re.compile(r"^(?:columns|fields) ?:\s*", re.I)
_WORD_WITH_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")


@dataclass(frozen=True)
class Shape:
    """That of most rows."""

    separator: str
    width: int
    filled: int
    """The width without the blanks that trailing separators make."""
    numeric: Sequence[int]
    """The columns that hold no text to speak of."""

    @classmethod
    def of(cls, separator: str, rows: Sequence[Sequence[str]]) -> Self:
        rows = [row for row in rows if any(map(is_number, row))]
        if not rows:
            return cls(separator, 0, 0, [])
        width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        rows = [row for row in rows if len(row) == width]
        numeric = []
        for index, column in enumerate(zip(*rows, strict=True)):
            # The first may be a header with a number in it.
            cells = [cell for cell in column[len(column) > 1 :] if cell not in MISSING]
            if 2 * sum(map(is_number, cells)) >= len(cells):
                numeric.append(index)
        return cls(separator, width, max(map(filled, rows)), numeric)

    def is_data(self, row: Sequence[str]) -> bool:
        """A short row of numbers is so too, that it may be refused and not taken for a title."""
        cells = list(filter(None, self.where_numbers_go(row)))
        whole = self._fits(row) or all(map(is_number, filter(None, row)))
        return whole and bool(cells) and all(cell in MISSING or is_number(cell) for cell in cells)

    def where_numbers_go(self, row: Sequence[str]) -> list[str]:
        return [row[index] for index in self.numeric if index < len(row)]

    def names_in(self, line: Line) -> list[str]:
        """One for each column, or none if the line does not fit them."""
        whole = line.text + line.remark * (self.separator != SPACES)
        readings = (*self._readings(whole), *self._readings(line.text))
        names = next(filter(self._fits, readings), [])
        return [" ".join(name.split()) for name in names]

    def _fits(self, row: Sequence[str]) -> bool:
        return len(row) >= self.filled and filled(row) <= self.width

    def _readings(self, text: str) -> Iterator[list[str]]:
        cells = split(text, self.separator)
        if self.separator == SPACES and '"' not in text:
            yield re.split(r"\s*\t\s*| {2,}", text.strip())
            yield split(text, ",") if "," in text else _WORD_WITH_UNIT.findall(text)
        if filled(cells) > 1 or self.filled <= 2:  # a spreadsheet pads a title to the full width
            yield cells
        if text.startswith('"') and len(cells) > 1:
            yield ["", *cells]  # R writes no name above its row names


def filled(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def find_header(
    preamble: Sequence[Line], comments: Sequence[Line], shape: Shape, notes: Notes
) -> tuple[Line | None, list[str], list[str]]:
    """The header's last line, unless it is a comment; the names; and any row of units."""
    fitting = [
        (line, names)
        for line in preamble
        if (names := shape.names_in(line))
        and any(shape.where_numbers_go(names))
        and not any(map(_is_numeral, shape.where_numbers_go(names)))
    ]
    if fitting:
        last, names = fitting.pop()
        units = []
        if fitting and all(map(_UNIT.fullmatch, names)):
            units, names = names, fitting.pop()[1]
        if fitting and filled(fitting[-1][1]) >= shape.filled:
            notes.add(fitting[-1][0].place, "this was skipped as a title; --header overrules.")
        return last, names, units
    if preamble:
        _refuse_misfit(preamble[-1], shape)
        notes.add(preamble[-1].place, "this does not fit the columns, and was skipped as a title.")
    for line in reversed(comments):
        text = _INTRODUCTION.sub("", line.text)
        names = shape.names_in(line._replace(text=text))
        # Above one column, any remark would fit.
        remark = shape.width == 1 and len(_WORD_WITH_UNIT.findall(text)) > 1
        if any(names) and not remark and not any(map(_is_part_of_a_setting, names)):
            return None, names, []
    return None, [], []


def is_pandas_header(first: Sequence[str], second: Sequence[str]) -> bool:
    """pandas calls columns 0, 1, 2 and so on, after a blank above its index."""
    return second[:1] == ["0"] and list(first) == ["", *map(str, range(len(first) - 1))]


def doubt_numbered_header(line: Line, rows: Sequence[Sequence[str]], notes: Notes) -> None:
    """Without its index, pandas' header is a row of whole numbers, and may well be data."""
    first, *others = rows
    counting = list(first) == list(map(str, range(len(first))))
    if not (counting and others and all("." in cell for row in others for cell in row)):
        return
    if len(first) > 1:
        raise InputError(
            f"{line.place}: {line.text[:60]!r} may name the columns or be their first values; "
            f"say --header {line.number} or --header 0"
        )
    # Many a run begins with 0.
    notes.add(
        line.place, f"this 0 was counted; if pandas wrote it as a name, say --header {line.number}."
    )


def _is_numeral(cell: str) -> bool:
    return is_number(cell) or bool(_MISTYPED_NUMBER.fullmatch(cell))


def _is_part_of_a_setting(word: str) -> bool:
    return _is_numeral(word) or "=" in word or word.endswith(":")


def _refuse_misfit(line: Line, shape: Shape) -> None:
    cells = split(line.text, shape.separator)
    if len(cells) == shape.width and any(map(_is_numeral, cells)):
        raise InputError(
            f"{line.place}: {line.text[:60]!r} is neither all names nor all numbers. If it is the "
            f"header, say --header {line.number}; if a title, start it with #"
        )
    if shape.separator != SPACES and filled(cells) > 1:
        raise InputError(
            f"{line.place} has {counted(len(cells), 'name')}, but the rows have {shape.width}. "
            "If numbers hold commas, quote them, or save the file with semicolons. If this line is "
            "a title, start it with #"
        )
