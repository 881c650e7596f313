"""opp_scavetool's CSV-R: a row for each result or attribute, with a whole vector in two cells."""

import math
import re
from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from simstop.readers.decoding.blocks import LINE_BYTES, Block, Text
from simstop.readers.decoding.encodings import decoded
from simstop.readers.formats.interface import Contents, InputFile, Reader
from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.formats.omnetpp.runs import RunLedger, Vector
from simstop.readers.formats.omnetpp.scalars import FIELDS, Item
from simstop.readers.reading import Reading
from simstop.readers.spool import Extent, Spool
from simstop.readers.text_tables.cells import NO_SEPARATOR, Grid, parse
from simstop.readers.text_tables.numerals import MISSING, Notation
from simstop_estimators.errors import InputError, LimitError

_HEADER = re.compile(
    rb'^(?:(?:"")?[,;\t])?"?run ?"?([,;\t]) ?"?type ?"?\1 ?"?module.*attrname', re.I | re.M
)
"""pandas and R put a column without a name in front."""
_HEADER_WITHIN_BYTES = 1 << 14
_ARRAYS = "vectime", "vecvalue"
_RESULTS = "scalar", "statistic", "histogram"
_QUOTE = re.compile(rb'"')
_VALUES_AT_A_TIME = 1 << 18


class _CutShortError(Exception):
    pass


class _Cells:
    """Reads CSV cell by cell, and a cell piece by piece."""

    def __init__(self, text: Text, separator: bytes) -> None:
        self.line = 1
        self.row_ended = True
        self._text, self._chunks = text, text.chunks()
        self._data, self._at = b"", 0
        self._cell_end = re.compile(rb"[%b\n]" % separator)

    def more(self) -> bool:
        while self._at == len(self._data):
            if (chunk := next(self._chunks, None)) is None:
                return False
            self._data, self._at = chunk, 0
        return True

    def whole(self) -> str:
        cell = b""
        for piece in self.pieces():
            cell += piece
            if len(cell) > LINE_BYTES:
                place = f"{self._text.name}, line {self.line}"
                raise LimitError(f"{place}: a cell that is no vector may be at most 1 MiB long")
        return decoded(cell).strip()

    def pieces(self) -> Iterator[bytes]:
        quoted = False
        while self._takes(b" "):
            pass
        while self._takes(b'"'):
            yield b'"' * quoted
            quoted = True
            if not (yield from self._until(_QUOTE)):
                raise _CutShortError
        end = yield from self._until(self._cell_end)
        self.row_ended = end in (b"", b"\n")

    def _takes(self, character: bytes) -> bool:
        found = self.more() and self._data.startswith(character, self._at)
        self._at += found
        return found

    def _until(self, stop: re.Pattern[bytes]) -> Generator[bytes, None, bytes]:
        """Returns what it stopped at, or nothing at the end of the file."""
        while self.more():
            found = stop.search(self._data, self._at)
            piece = self._data[self._at : found.start() if found else None]
            self._at = found.end() if found else len(self._data)
            self.line += piece.count(b"\n") if b"\n" in piece else 0
            yield piece
            if found:
                self.line += found[0] == b"\n"
                return found[0]
        return b""


@dataclass
class _Held:
    """A vector that waits for its attributes, which come after it."""

    vector: Vector
    key: tuple[str, str, str]
    place: str
    sizes: list[int]


class CsvRReader(Reader):
    @staticmethod
    def recognises(file: InputFile) -> bool:
        start = file.text.head[:_HEADER_WITHIN_BYTES]
        if _HEADER.search(start):
            return True
        if b"attrvalue" in start and (b"vecvalue" in start or b"runattr" in start):
            raise InputError(
                f"{file.name} seems to be CSV-R whose columns were changed; use it as it was "
                "exported"
            )
        return False

    @staticmethod
    def contents(file: InputFile) -> Contents:
        return Contents.SERIES

    def __init__(self, file: InputFile, reading: Reading) -> None:
        self._text, self._ledger = file.text, reading.ledger(RunLedger)
        header = _HEADER.search(file.text.head)
        assert header
        self._cells = _Cells(file.text, separator=header[1])
        self._notation = Notation(reading.recording.request.decimal or ".")
        self._headers: dict[str, RunHeader] = {}
        self._held: _Held | None = None
        self._item: Item | None = None
        """It too waits for its attributes."""

    def read(self) -> None:
        cells, names = self._cells, list[str]()
        self._ledger.choice.note_export()
        with Spool() as self._spool:
            while cells.more():
                place = f"{self._text.name}, line {cells.line}"
                try:
                    if "attrname" in names:
                        self._read_row(names, place)
                    else:
                        names = self._read_names()
                except _CutShortError:
                    notes = self._ledger.recording.notes
                    notes.add(place, "the last line is cut short, and was dropped.")
            self._release()
        for header in self._headers.values():
            self._ledger.admits(header)

    def _read_names(self) -> list[str]:
        names = [self._cells.whole().lower()]
        while not self._cells.row_ended:
            names.append(self._cells.whole().lower())
        return names

    def _read_row(self, names: list[str], place: str) -> None:
        cells, row, held = self._cells, defaultdict[str, str](str), None
        for name in names:
            if name in _ARRAYS and row["type"] == "vector":
                held = held or self._hold(row, place)
                held.sizes.append(self._read_array(held, name))
            else:
                row[name] = cells.whole()
            if cells.row_ended:
                break
        surplus = not cells.row_ended and any(self._read_names())
        if not any(row.values()):
            return
        if surplus or name != names[-1]:
            if not surplus and not cells.more():
                raise _CutShortError
            raise InputError(f"{place}: this row does not have the header's {len(names)} cells")
        if held:
            self._held = held
        elif row["type"] in _RESULTS:
            self._release()
            header = self._header(row["run"])
            self._item = Item(
                header, row["module"], row["name"], _fields(row, place, self._notation)
            )
        elif row["type"] in ("runattr", "itervar"):
            header = self._header(row["run"])
            kept = header.attributes if row["type"] == "runattr" else header.itervars
            kept[row["attrname"]] = row["attrvalue"]
        elif row["type"] == "config":
            self._header(row["run"]).options.setdefault(row["attrname"], row["attrvalue"])
        elif row["type"] == "param" and row["attrname"]:
            self._header(row["run"]).assignments.setdefault(row["attrname"], row["attrvalue"])
        elif row["type"] == "attr" and (item := self._item):
            if (item.header.id, item.module, item.name) == _key(row):
                item.attributes[row["attrname"]] = row["attrvalue"]
        elif row["type"] == "attr" and self._held and self._held.key == _key(row):
            self._held.vector.attributes[row["attrname"]] = row["attrvalue"]

    def _header(self, run: str) -> RunHeader:
        return self._headers.setdefault(run, RunHeader(self._text.name, run))

    def _hold(self, row: dict[str, str], place: str) -> _Held:
        self._release()
        vector = Vector(self._ledger, self._header(row["run"]), row["module"], row["name"])
        return _Held(vector, _key(row), place, [])

    def _read_array(self, held: _Held, name: str) -> int:
        start, rest = self._spool.size, b""
        is_read = held.vector.may_be_wanted or (name == "vectime" and self._ledger.needs_all_times)
        for piece in self._cells.pieces():
            if is_read:
                numbers, _, rest = (rest + piece).rpartition(b" ")
                if len(rest) > LINE_BYTES:
                    raise LimitError(f"{held.place}: {name} has no space for more than 1 MiB")
                self._put_by(numbers, held.place, name, start)
        self._put_by(rest, held.place, name, start)
        return self._spool.size - start

    def _put_by(self, numbers: bytes, place: str, name: str, start: int) -> None:
        if numbers and not numbers.isspace():
            items = _Items(
                place, self._spool.size - start + 1, numbers.replace(b" ", b"\n") + b"\n"
            )
            self._spool.add(parse(items, Grid(NO_SEPARATOR, [name]), [0]).numbers[0])

    def _release(self) -> None:
        if self._item:
            self._ledger.add(self._item)
        held, self._held, self._item = self._held, None, None
        if held and any(held.sizes) and held.vector.wanted:
            count, step = held.sizes[0], _VALUES_AT_A_TIME
            if held.sizes != [count, count]:
                raise InputError(
                    f"{held.place}: the vector has {count:,} times and {sum(held.sizes[1:]):,} "
                    "values. A spreadsheet cuts long cells; use the file as it was exported"
                )
            for start in range(0, count, step):
                size = min(step, count - start)
                times, values = (self._spool[Extent(at + start, size)] for at in (0, count))
                held.vector.add(times, values, _Items(held.place, start + 1, b"").place_of_row)
        elif held and held.sizes[0]:
            held.vector.note_time(float(self._spool[Extent(held.sizes[0] - 1, 1)][0]))
        if held:
            held.vector.finish()
        self._spool.clear()


class _Items(Block):
    """The numbers of one cell, a line for each."""

    def place(self, line: int) -> str:
        return f"{self.file}, item {line}"

    def place_of_row(self, row: int) -> str:
        return self.place(self.first_line + row)


def _fields(row: dict[str, str], place: str, notation: Notation) -> dict[str, float]:
    def number(column: str) -> float:
        value = math.nan if row[column] in MISSING else notation.read(row[column])
        if value is None:
            raise InputError(
                f"{place}: {row[column][:60]!r} under {column!r} is not a plain number. Use the "
                "file as it was exported, or say with --decimal which mark it has"
            )
        return value

    if row["type"] == "scalar":
        return {"": number("value")}
    fields = {name: number(name) for name in FIELDS if name in row}
    count, weights = number("count"), number("sumweights")
    if weights >= 0 and weights != count:
        return fields | {"weights": weights}
    return fields | {"sum": count and count * number("mean")}


def _key(row: dict[str, str]) -> tuple[str, str, str]:
    return row["run"], row["module"], row["name"]
