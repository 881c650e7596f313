"""The columns by which an ordinary row has a place of its own: its time, number, run or name."""

from collections import Counter
from collections.abc import Sequence

from simstop.readers.columns.counters import is_named_a_counter
from simstop.readers.columns.roles import Column, Roles
from simstop.readers.request import Request
from simstop.readers.text_tables.numerals import MISSING, is_number, is_numeral, outline

_TIMES_OF_A_USUAL_LABEL = 3


class Keys:
    def __init__(
        self, columns: Sequence[Column], roles: Roles, request: Request, index: int | None = None
    ) -> None:
        """`index` is the column that holds a frame's index."""
        self.metrics, self.runs = roles.metrics, roles.runs
        self.dividers = {*roles.keys} - {*roles.runs}
        """Each of their labels gets a metric or a report of its own."""
        self.spelled_out = {label for labels in request.where.values() for label in labels}
        ahead = columns[: min(roles.metrics, default=0)]
        texts = (i for i, column in enumerate(ahead) if column.values is None)
        self.caption = next(texts, None) if index is None else index
        """The first column of text. Behind the values, it would hold mere notes."""
        self.usual_captions: set[str] = set()
        self.numbered: dict[int, str] = {}
        """Each with the outline of its cells, such as `Day 0`."""
        keys = [*roles.runs, *sorted(roles.counters)[:1]]
        if self.caption is not None:
            cells = columns[self.caption].texts
            counts = Counter(map(outline, cells)).items()
            self.usual_captions = {text for text, n in counts if n >= _TIMES_OF_A_USUAL_LABEL}
            keys += [self.caption] * (index is not None or 2 * len(set(cells)) > len(cells))
        for key in keys:
            if key not in self.dividers and (pattern := _numbering(columns[key])):
                self.numbered[key] = pattern
        self.counters = [
            key
            for key, pattern in self.numbered.items()
            if pattern == "0" or key in roles.runs or is_named_a_counter(columns[key])
        ]
        """Those in which no name belongs, as `gateway` may below `node1` and `node2`."""

    def is_regular(self, column: int, cell: str) -> bool:
        return (is_number(cell) and "%" not in cell) or outline(cell) == self.numbered[column]

    def is_text(self, column: int, cell: str) -> bool:
        """In place of the row's number. A mistyped number is none, and nor is a blank."""
        if cell in MISSING or self.is_regular(column, cell):
            return False
        has_a_number = is_numeral(cell) if self.numbered[column] == "0" else "0" in outline(cell)
        return "%" in cell or not has_a_number


def _numbering(column: Column) -> str:
    if column.values is not None:
        return "0"
    patterns = Counter("0" if is_number(cell) else outline(cell) for cell in column.texts)
    usual = (text for text, count in patterns.most_common(1) if 3 * count > len(column.texts) > 2)
    return next((text for text in usual if "0" in text), "")
