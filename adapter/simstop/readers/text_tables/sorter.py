"""The one rule for a line among a table's rows: it is data, plainly no data, or damaged data."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from simstop.readers.decoding.blocks import Block
from simstop.readers.decoding.encodings import decoded
from simstop.readers.notes import SKIP_BAD_ROWS, Notes, Skipped
from simstop.readers.text_tables.cells import SPACES, Fault, numbers_in, split
from simstop.readers.text_tables.layout import Layout
from simstop.readers.text_tables.numerals import MISSING, is_number, is_numeral, outline, outlines
from simstop_estimators.errors import InputError

_MOST_CODES = 50
_TIMES_OF_A_CODE = 3
_BYTE_ORDER_MARK = "\ufeff".encode()
"""Files that were joined keep theirs."""


@dataclass(frozen=True)
class Use:
    """What a table does with its columns."""

    counters: Collection[int] = ()
    dividers: Collection[int] = ()
    """Each of their labels gets a metric or a report of its own."""
    filters: Mapping[int, str] = field(default_factory=dict)
    spare: Callable[[int, str], bool] = lambda _column, _cause: False
    """Asks it to do without a column, for a cause."""


class _Verdict(NamedTuple):
    is_row: bool = False
    skipped: Skipped | None = None
    is_shared: bool = False
    """It holds for all lines that differ from this one only in their digits."""


_BLANK = _Verdict(is_shared=True)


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
        self._allows = cache(layout.request.allows)

    def only_rows(self, block: Block) -> Block:
        """The other lines become empty. Lines of one outline share a verdict, which saves time."""
        data = block.data.replace(_BYTE_ORDER_MARK, b"")
        lines, verdicts = data.split(b"\n"), {b"": _BLANK}
        skipped: dict[Skipped, list[int]] = {}
        for index, key in enumerate(outlines(data).split(b"\n")):
            verdict = verdicts.get(key)
            if verdict is None:
                verdict = self._judge(decoded(lines[index]), block.place(block.first_line + index))
                if verdict.is_shared:
                    verdicts[key] = verdict
            if verdict.is_row and not self.other_header:
                continue
            lines[index] = b""
            if verdict.is_row:
                self._skip_foreign_row()
            elif verdict.skipped:
                skipped.setdefault(verdict.skipped, []).append(block.first_line + index)
        for kind, numbers in skipped.items():
            self._notes.count_skipped(kind, block.place(numbers[0]), len(numbers))
        return replace(block, data=b"\n".join(lines))

    def excuse(self, line: str, place: str, fault: Fault) -> None:
        """Skips a line that cannot be read as a row, or raises."""
        cells = split(line, self._grid.separator)
        kind = self._harmless_kind(line, cells) or self._damaged(place, fault)
        self._notes.count_skipped(kind, place)

    def is_the_header(self, cells: Sequence[str]) -> bool:
        return cells in self._headers or cells == list(self._layout.header.names)

    def begins_with_a_word(self, cell: str) -> bool:
        """Where rows begin with a number. That column need not be one that is read."""
        return 0 in self._shape.numeric and not (cell in MISSING or is_numeral(cell))

    def _judge(self, line: str, place: str) -> _Verdict:
        cells = split(line, self._grid.separator)
        if not any(cells):
            return _BLANK
        if self.is_the_header(cells):
            self.other_header = ""
            return _Verdict(skipped=Skipped.HEADER)
        fault = self._fault_in(line, cells)
        kind = None
        if fault or self.begins_with_a_word(cells[0]):
            kind = self._harmless_kind(line, cells)
        if kind is Skipped.TEXT and self._is_another_header(line, cells):
            self.other_header = place
            return _Verdict(skipped=kind)
        if not (kind or self.other_header):
            while fault and self._spares(cells, fault, place):
                fault = self._fault_in(line, cells)
            kind = self._damaged(place, fault) if fault else None
        filtered = (cells[column] for column in self._use.filters if column < len(cells))
        is_shared = not fault or not any("0" in outline(cell) for cell in filtered)
        return _Verdict(not kind, kind, is_shared and not self.other_header)

    def _fault_in(self, line: str, cells: Sequence[str]) -> Fault | None:
        try:
            numbers_in(line, cells, self._grid, self.numbers)
        except Fault as fault:
            return fault
        return None

    def _harmless_kind(self, line: str, cells: Sequence[str]) -> Skipped | None:
        """None for what looks like a row that is wanted."""
        is_a_title = _in_outline(line) in self._titles and not is_numeral(cells[0])
        if is_a_title or not self._shape.resembles_a_row(cells):
            return Skipped.TEXT
        if self._shape.is_summary(cells):
            return Skipped.SUMMARY
        is_ruled_out = any(
            column < len(cells) and not self._allows(variable, cells[column])
            for column, variable in self._use.filters.items()
        )
        return Skipped.RULED_OUT if is_ruled_out else None

    def _is_another_header(self, line: str, cells: Sequence[str]) -> bool:
        """Rows below it would be read under the wrong names."""
        names, cells = list(filter(None, self._layout.header.names)), list(filter(None, cells))
        if not names or len(set(cells)) < 2 or any(map(is_number, cells)):
            return False
        if _in_outline(line) in self._titles:
            return False
        is_as_wide = len(cells) == len(names)
        if cells[0] == names[0]:  # as in `time limit reached`, too
            return is_as_wide or not all(cell.islower() and cell.isalpha() for cell in cells[1:])
        is_prose = self._grid.separator == SPACES or any(" " in cell for cell in cells)
        shared = sum(cell in names for cell in cells)
        return 2 * shared > len(cells) or (is_as_wide and not is_prose)

    def _spares(self, cells: Sequence[str], fault: Fault, place: str) -> bool:
        """Text in a column of codes is no damage, and that column alone goes."""
        column = fault.column
        if (
            column is None
            or is_number(cells[column])
            or not self._holds_codes(column, cells[column])
        ):
            return False
        if spared := self._use.spare(column, f"{place}: {fault}"):
            self.numbers.remove(column)
        return spared

    def _holds_codes(self, column: int, odd: str) -> bool:
        cells = Counter(row[column] for row in self._layout.sample if row[column] not in MISSING)
        numbers = {cell: count for cell, count in cells.items() if is_number(cell)}
        are_whole = all(cell.lstrip("-").removesuffix(".0").isdecimal() for cell in numbers)
        are_few = len(numbers) <= min(_MOST_CODES, sum(numbers.values()) / _TIMES_OF_A_CODE)
        return (are_whole and are_few) or (cells[odd] >= _TIMES_OF_A_CODE and not is_numeral(odd))

    def _damaged(self, place: str, fault: Fault) -> Skipped:
        layout = self._layout
        if layout.request.skip_bad_rows:
            return Skipped.DAMAGED
        advice = SKIP_BAD_ROWS
        if fault.column is None and layout.shape.labels:
            advice += ". If rows are of several kinds, --where picks one"
        raise InputError(f"{place}: {fault}; {advice}") from None

    def _skip_foreign_row(self) -> None:
        if not self._layout.request.skip_bad_rows:
            raise InputError(
                f"{self.other_header}: another header begins a table with other columns. "
                "--skip-bad-rows leaves its rows out, and --header with its line's number reads "
                "only those"
            )
        self._notes.count_skipped(Skipped.FOREIGN, self.other_header)


def _in_outline(line: str) -> str:
    return outline(" ".join(line.split()))
