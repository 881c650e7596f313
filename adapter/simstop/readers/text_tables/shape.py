"""What a table's rows look like, and so whether a line is one of them, be it whole or damaged."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Self

from simstop.readers.text_tables.cells import SPACES
from simstop.readers.text_tables.numerals import MISSING, is_number, is_numeral, outline
from simstop.readers.text_tables.summaries.labels import is_summary_label

_REMARK = re.compile(r"[@\[]|[^\W\d].*[:=]")
_NO_LONE_VALUE = re.compile(r"(?=.*\s).*[^\W\d]{3}|[-=_+~.]{3,}$")
"""Several words, or a rule."""


@dataclass(frozen=True)
class Shape:
    """That of most rows."""

    separator: str
    width: int
    filled: int
    """The width without the blanks that trailing separators make."""
    numeric: Sequence[int]
    """The columns that hold no text to speak of."""
    labels: Mapping[int, Set[str]]
    """For each of the others, the outlines of its cells."""
    has_free_labels: bool = False
    """Most rows have one of their own, such as a name, so that any text may be another."""

    @classmethod
    def of(cls, separator: str, lines: Sequence[Sequence[str]]) -> Self:
        by_width = defaultdict(list)
        for cells in lines:
            if any(map(is_number, cells)):
                by_width[len(cells)].append(cells)
        if not by_width:
            return cls(separator, 0, 0, [], {})
        rows, *rivals = reversed(by_width.values())
        if rivals:  # where spaces divide them, a sentence with a number counts for less than a row
            weigh = share_of_numbers if separator == SPACES else bool
            rows = max(rows, *rivals, key=lambda group: sum(map(weigh, group)))
        # The first may be a header with a number in it.
        columns = list(zip(*rows[len(rows) > 1 :], strict=True))
        numeric = [index for index, column in enumerate(columns) if _holds_numbers(column)]
        labels = {
            index: set(map(outline, set(column) - {""}))
            for index, column in enumerate(columns)
            if index not in numeric
        }
        are_free = bool(labels) and all(2 * len(each) > len(rows) + 2 for each in labels.values())
        return cls(separator, len(columns), max(map(filled, rows)), numeric, labels, are_free)

    def fits(self, cells: Sequence[str]) -> bool:
        return len(cells) >= self.filled and filled(cells) <= self.width

    def where_numbers_go(self, cells: Sequence[str]) -> list[str]:
        return [cells[index] for index in self.numeric if index < len(cells)]

    def is_whole_row(self, cells: Sequence[str]) -> bool:
        numbers = list(filter(None, self.where_numbers_go(cells)))
        are_numbers = all(cell in MISSING or is_number(cell) for cell in numbers)
        return self.fits(cells) and bool(numbers) and are_numbers

    def summary_label(self, cells: Sequence[str]) -> str:
        """Of a line that is no whole row. It stands before a number, and where no row has it."""
        for index, cell in enumerate(cells):
            is_in_place = index in self.numeric or (
                index == 0 and outline(cell) not in self.labels.get(0, ())
            )
            if is_in_place and is_summary_label(cell) and any(map(is_numeral, cells[index + 1 :])):
                return cell
        return ""

    def has_the_labels_of_a_row(self, cells: Sequence[str]) -> bool:
        texts = [(index, cell) for index, cell in enumerate(cells) if index in self.labels and cell]
        return 2 * sum(outline(cell) in self.labels[index] for index, cell in texts) > len(texts)

    def resembles_a_row(self, cells: Sequence[str]) -> bool:
        """It has the length of a row, or begins as one; and it has a row's numbers or labels."""
        first, fits, are_words = cells[0], self.fits(cells), self.separator == SPACES
        if self.filled == 1 and (fits or are_words) and not is_numeral(first):  # such as `timeout`
            return not (_REMARK.match(first) or _NO_LONE_VALUE.match(" ".join(cells).strip()))
        rest = [
            cell for i, cell in enumerate(cells) if i not in self.labels and cell not in MISSING
        ]
        if 0 not in self.labels:
            begins = first in MISSING or is_numeral(first)
        elif not (begins := outline(first) in self.labels[0]) and not _REMARK.match(first):
            begins = not are_words or (len(rest) > 1 and all(map(is_numeral, rest)))
        if not (begins or (fits and not _REMARK.match(first))):
            return False
        numerals = sum(map(is_numeral, rest))
        if not numerals:
            is_prose = are_words or any(" " in cell for cell in rest)
            is_labelled = self.has_free_labels and not is_prose
            return fits and (not rest or is_labelled or self.has_the_labels_of_a_row(cells))
        if not are_words or 2 * numerals + fits > len(rest):
            return True
        # Spaces divide sentences too, and one of those may have been printed after a row.
        return 1 < len(self.numeric) == sum(map(is_number, self.where_numbers_go(cells)))


def filled(cells: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def share_of_numbers(cells: Sequence[str]) -> float:
    return sum(map(is_number, cells)) / (sum(map(bool, cells)) or 1)


def _holds_numbers(column: Sequence[str]) -> bool:
    cells = [cell for cell in column if cell not in MISSING]
    words = [cell for cell in cells if not is_number(cell)]
    numbers = len(cells) - len(words)
    if not numbers or numbers >= len(words):
        return numbers >= len(words)
    return numbers >= sum(not is_summary_label(word) for word in words)
