"""The one rule for a line among a table's rows: it is data, plainly no data, or damaged data."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, Self

from simstop.readers.decoding.blocks import Block
from simstop.readers.decoding.encodings import decoded
from simstop.readers.notes import SKIP_BAD_ROWS, Notes, Skipped
from simstop.readers.text_tables.cells import SPACES, Fault, numbers_in, split
from simstop.readers.text_tables.layout import Layout
from simstop.readers.text_tables.numerals import MISSING, is_number, is_numeral, outline, outlines
from simstop.readers.text_tables.summaries.keys import Keys
from simstop_estimators.errors import InputError

_MOST_CODES = 50
_TIMES_OF_A_CODE = 3
_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_BYTE_ORDER_MARK = "\ufeff".encode()
"""Files that were joined keep theirs."""


@dataclass(frozen=True)
class Use:
    """What a table does with its columns."""

    keys: Keys | None = None
    """Without them, the format has no summary rows."""
    filters: Mapping[int, str] = field(default_factory=dict)
    spare: Callable[[int, str], bool] = lambda _column, _cause: False
    """Asks it to do without a column, for a cause."""


class _Sampled(NamedTuple):
    """What a column of numbers holds in the first rows."""

    are_codes: bool
    usual_words: Collection[str]

    @classmethod
    def of(cls, column: Iterable[str]) -> Self:
        cells = Counter(cell for cell in column if cell not in MISSING)
        numbers = {cell: count for cell, count in cells.items() if is_number(cell)}
        are_whole = all(cell.lstrip("-").removesuffix(".0").isdecimal() for cell in numbers)
        are_few = len(numbers) <= min(_MOST_CODES, sum(numbers.values()) / _TIMES_OF_A_CODE)
        usual = (cell for cell, count in cells.items() if count >= _TIMES_OF_A_CODE)
        return cls(are_whole and are_few, {cell for cell in usual if not is_numeral(cell)})


class Sorter:
    def __init__(self, layout: Layout, numbers: Collection[int], use: Use, notes: Notes) -> None:
        self.numbers = list(numbers)
        """The columns that are still read."""
        self.other_header = ""
        """Its place, while the rows are under it."""
        self._layout, self._grid, self._shape = layout, layout.grid, layout.shape
        self._use, self._notes = use, notes
        self._headers = [split(each.text, self._grid.separator) for each in layout.header.lines[:1]]
        above = [*layout.titles, *layout.header.lines[1:]]
        self._titles = {_in_outline(line.text) for line in above}
        self._sampled: dict[int, _Sampled] = {}
        self._needed: set[int] = set()
        self._allows = cache(layout.request.allows)

    def only_rows(self, block: Block) -> Block:
        """The other lines become empty.

        For speed, a line passes if one of its outline has: the parser checks it again. To be
        skipped on another's account, it must differ from that in nothing but its digits.
        """
        data = block.data.replace(_BYTE_ORDER_MARK, b"")
        lines, passed = data.split(b"\n"), {b""}
        kinds: dict[bytes, Skipped] = {}
        skipped: dict[Skipped, list[int]] = {}
        for index, key in enumerate(outlines(data).split(b"\n")):
            if key in passed:
                continue
            number, pattern = block.first_line + index, lines[index].translate(_AS_ZEROS)
            if not (kind := kinds.get(pattern)):
                line = decoded(lines[index])
                if not any(cells := split(line, self._grid.separator)):
                    lines[index] = b""
                    continue
                if not (kind := self._judge(line, cells, block.place(number))):
                    passed.add(key)
                    continue
                if self.other_header or kind is Skipped.HEADER:
                    passed, kinds = {b""}, {}
                elif kind is Skipped.SUMMARY:
                    self._count(kind, block.place(number), cells)
                    lines[index] = b""
                    continue
                elif kind is not Skipped.DAMAGED and not self._filters_digits(cells):
                    kinds[pattern] = kind
            lines[index] = b""
            skipped.setdefault(kind, []).append(number)
        for kind, numbers in skipped.items():
            self._notes.count_skipped(kind, block.place(numbers[0]), len(numbers))
        return replace(block, data=b"\n".join(lines))

    def excuse(self, line: str, place: str, fault: Fault) -> None:
        """Skips a line that cannot be read as a row, or raises."""
        cells = split(line, self._grid.separator)
        kind = self._harmless_kind(line, cells) or self._damaged(place, fault)
        self._count(kind, place, cells)

    def is_the_header(self, cells: Sequence[str]) -> bool:
        return cells in self._headers or cells == list(self._layout.header.names)

    def begins_with_a_word(self, cell: str) -> bool:
        """Where rows begin with a number. That column need not be one that is read."""
        is_asked_for = cell in self._layout.request.where.get(self._use.filters.get(0, ""), ())
        return 0 in self._shape.numeric and not (
            cell in MISSING or is_numeral(cell) or is_asked_for
        )

    def _count(self, kind: Skipped, place: str, cells: Sequence[str]) -> None:
        label = self._shape.summary_label(cells) if kind is Skipped.SUMMARY else ""
        self._notes.count_skipped(kind, place, label=label)

    def _judge(self, line: str, cells: Sequence[str], place: str) -> Skipped | None:
        """None for data. Damage raises, unless it is to be skipped."""
        if self.is_the_header(cells):
            self.other_header = ""
            return Skipped.HEADER
        fault = self._fault_in(line, cells)
        is_odd = fault or self.begins_with_a_word(cells[0])
        if is_odd and (kind := self._harmless_kind(line, cells)):
            if kind is Skipped.TEXT and self._is_another_header(line, cells):
                self.other_header = place
            return kind
        if self.other_header:
            return self._foreign()
        while fault and self._spares(cells, fault, place):
            fault = self._fault_in(line, cells)
        return self._damaged(place, fault) if fault else None

    def _fault_in(self, line: str, cells: Sequence[str]) -> Fault | None:
        try:
            numbers_in(line, cells, self._grid, self.numbers)
        except Fault as fault:
            return fault.with_traceback(None)  # which would keep the whole block alive
        return None

    def _filters_digits(self, cells: Sequence[str]) -> bool:
        return any("0" in outline(cells[i]) for i in self._use.filters if i < len(cells))

    def _harmless_kind(self, line: str, cells: Sequence[str]) -> Skipped | None:
        """None for what looks like a row that is wanted."""
        is_a_title = _in_outline(line) in self._titles and not is_numeral(cells[0])
        if is_a_title or not self._shape.resembles_a_row(cells):
            return Skipped.TEXT
        if self._shape.summary_label(cells):
            return Skipped.SUMMARY
        is_ruled_out = any(
            column < len(cells) and not self._allows(variable, cells[column])
            for column, variable in self._use.filters.items()
        )
        return Skipped.RULED_OUT if is_ruled_out else None

    def _is_another_header(self, line: str, cells: Sequence[str]) -> bool:
        """Rows below it would be read under the wrong names."""
        names, cells = list(filter(None, self._layout.header.names)), list(filter(None, cells))
        if len(set(cells)) < 2 or any(map(is_number, cells)):
            return False
        if _in_outline(line) in self._titles:
            return False
        is_as_wide = len(cells) == len(names or self._grid.names)
        if cells[:1] == names[:1]:  # but so may a sentence, such as `time limit reached`
            return is_as_wide or not all(cell.islower() and cell.isalpha() for cell in cells[1:])
        is_prose = self._grid.separator == SPACES or any(" " in cell for cell in cells)
        shared = sum(cell in names for cell in cells)
        return 2 * shared > len(cells) or (is_as_wide and not is_prose)

    def _spares(self, cells: Sequence[str], fault: Fault, place: str) -> bool:
        """Text in a column of codes is no damage, nor is a usual word. That column alone goes."""
        column = fault.column
        if column is None or column in self._needed or is_number(cells[column]):
            return False
        if column not in self._sampled:
            self._sampled[column] = _Sampled.of(row[column] for row in self._layout.sample)
        are_codes, usual_words = self._sampled[column]
        if not (are_codes or cells[column] in usual_words):
            return False
        if not self._use.spare(column, f"{place}: {fault}"):
            self._needed.add(column)
            return False
        self.numbers.remove(column)
        return True

    def _damaged(self, place: str, fault: Fault) -> Skipped:
        layout = self._layout
        if layout.request.skip_bad_rows:
            return Skipped.DAMAGED
        advice = SKIP_BAD_ROWS
        if fault.column is None and layout.shape.labels:
            advice += ". If rows are of several kinds, --where picks one"
        raise InputError(f"{place}: {fault}; {advice}") from None

    def _foreign(self) -> Skipped:
        if not self._layout.request.skip_bad_rows:
            raise InputError(
                f"{self.other_header}: another header begins a table with other columns. "
                "--skip-bad-rows leaves its rows out, and --header with its line's number reads "
                "only those"
            )
        return Skipped.FOREIGN


def _in_outline(line: str) -> str:
    return outline(" ".join(line.split()))
