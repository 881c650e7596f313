"""OMNeT++'s `.sca` and `.vec`: declarations, with `vector [event] time value` lines between."""

import re
from dataclasses import replace

import numpy as np

from simstop.readers.decoding.blocks import NEWLINE, Block
from simstop.readers.decoding.encodings import decoded
from simstop.readers.formats.interface import Contents, InputFile, Reader
from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.formats.omnetpp.runs import RunLedger, Vector
from simstop.readers.formats.omnetpp.scalars import Item
from simstop.readers.reading import Reading
from simstop.readers.rows import Rows, groups
from simstop.readers.text_tables import last_line
from simstop.readers.text_tables.cells import SPACES, Grid, parse, squeezed
from simstop_estimators.errors import InputError

_NAME = rb'(?:"[^"\n]*"|[^\s"]\S*+)[ \t]+'
_GAP = rb"(?:\s|#[^\n]*)"
_RUN = rb'run[ \t]+(?:"[^"\n]*"|\S++)(?:[ \t]+"[^"\n]*")*+%b++' % _GAP
# Files before 4.0 have no version, and its vector files have no run either.
_SIGNATURE = re.compile(
    _GAP + rb"*+(?:(?P<index>file \d+ \d+\s)|version \d+\s++(?:run\s|vector\s|\Z)"
    rb"|(?:%b)++(?:attr|itervar|config|param|par|scalar|statistic|vector)[ \t]+\S+[ \t]+\S"
    rb"|vector[ \t]+\d+[ \t]+%b\S|scalar[ \t]+%b%b[-+.\d])" % (_RUN, _NAME, _NAME, _NAME)
)
_UNFINISHED_INDEX = b" " * 64 + b"\nversion"
_FIRST_RESULT = re.compile(rb"\n(?:(?P<vector>vector)|scalar|statistic)\s")
_TOKEN = re.compile(r'"((?:\\.|[^"\\])*+)"|(\S+)')
_ON_WINDOWS = re.compile(r"(-?)(?:1\.#(INF)|1\.#(?:IND|QNAN|SNAN)|nan\(\w+\))0*")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_GRIDS = {
    "ETV": Grid(SPACES, ["vector", "event", "time", "value"]),
    "TV": Grid(SPACES, ["vector", "time", "value"]),
}
_FIGURES = {"scalar": 4, "field": 3, "attr": 3}
"""The cells of the lines that a .sca may end with."""
_UNTELLING = b"bin\t", b"attr title ", b"attr recordingmode "


class TextFileReader(Reader):
    @staticmethod
    def recognises(file: InputFile) -> bool:
        return bool(_SIGNATURE.match(file.text.head))

    @staticmethod
    def contents(file: InputFile) -> Contents:
        if _is_an_index(head := file.text.head):
            return Contents.INDEX
        first = _FIRST_RESULT.search(b"\n" + head)
        return Contents.RESULTS if first and not first["vector"] else Contents.SERIES

    def __init__(self, file: InputFile, reading: Reading) -> None:
        if _is_an_index(file.text.head):
            raise InputError(f"{file.name} holds an index; name the .vec")
        self._text, self._ledger = file.text, reading.ledger(RunLedger)
        self._vectors: dict[float, tuple[Vector, Grid]] = {}
        self._item: Item | None = None
        """It waits for its fields and attributes."""
        self._has_a_version = False
        self._begin_run("", is_named=False)

    def read(self) -> None:
        latest = None
        for latest in self._text.blocks():
            self._read_block(latest)
            if self._is_needless:
                return
        if (last := self._text.unended) and last.data.strip() and self._is_usable(last, latest):
            self._read_block(replace(last, data=last.data + b"\n"))
        self._finish_run()

    @property
    def _is_needless(self) -> bool:
        """Only its name can vouch that no scalars follow, and spare us gigabytes."""
        has_only_vectors = self._vectors and self._text.name.endswith((".vec", ".vec.gz"))
        return bool(has_only_vectors) and not self._ledger.choice.wants_vectors

    def _finish_run(self) -> None:
        self._hold(None)
        if self._header.id:
            self._ledger.admits(self._header)
        for vector, _ in self._vectors.values():
            vector.finish()

    def _begin_run(self, name: str, is_named: bool = True) -> None:
        self._header = RunHeader(self._text.name, name, is_named=is_named)
        self._attributes = self._header.attributes
        self._vectors = {}
        self._widths: dict[int, Grid] = {}
        self._any_wanted = False

    def _hold(self, item: Item | None) -> None:
        if self._item:
            self._ledger.add(self._item)
        self._item, self._attributes = item, item.attributes if item else {}

    def _read_block(self, block: Block) -> None:
        """Declarations take effect at once. The data lines of a run are read together."""
        data, codes = block.data, np.frombuffer(block.data, np.uint8)
        starts = np.append(0, np.flatnonzero(codes[:-1] == NEWLINE) + 1)
        firsts = codes[starts]
        others = np.flatnonzero((firsts - ord("0") > 9) & (firsts != NEWLINE))
        pieces, first_line, done = [], block.first_line, 0
        for index, start in zip(others.tolist(), starts[others].tolist(), strict=True):
            end = data.index(b"\n", start)
            # Most lines of a .sca are of no use, and need not be taken apart.
            line = "" if data.startswith(_UNTELLING, start) else decoded(data[start:end]).strip()
            if line[:1].isdigit():
                continue
            pieces.append(data[done:start])
            done = end
            if line[:4] in ("run ", "run\t"):
                self._read_data(Block(block.file, first_line, b"".join(pieces)))
                pieces, first_line = [], block.first_line + index
            if line and not line.startswith("#"):
                self._declare(line, block, block.first_line + index)
        self._read_data(Block(block.file, first_line, b"".join([*pieces, data[done:]])))

    def _declare(self, line: str, block: Block, line_number: int) -> None:
        place = block.place(line_number)
        match _tokens(line):
            case ["attr", key, value]:
                self._attributes[key] = value
            case ["scalar", module, name, value]:
                self._hold(Item(self._header, module, name, {"": _figure(value, place)}))
            case ["statistic", module, name]:
                self._hold(Item(self._header, module, name))
            case ["field", key, value] if self._item:
                self._item.fields[key] = _figure(value, place)
            case ["par", _, _, _]:
                self._hold(None)
            case ["version", _]:
                self._has_a_version = True
            case ["run", number, *rest] if rest or (number.isdecimal() and not self._has_a_version):
                self._finish_run()
                self._begin_run(f"{number} (line {line_number})", is_named=False)
                self._attributes |= zip(("runnumber", "configname"), (number, *rest), strict=False)
            case ["run", name]:
                self._finish_run()
                self._begin_run(name)
            case ["itervar", key, value]:
                self._header.itervars[key] = value
            case ["config", key, value]:
                self._header.options.setdefault(key, value)
            case ["param", key, value]:
                self._header.assignments.setdefault(key, value)
            case ["vector", number, module, name, *rest] if number.isdecimal():
                grid = _GRIDS.get(rest[0] if rest and rest[0].isalpha() else "TV")
                if grid is None:
                    raise InputError(f"{place}: the columns are {rest[0]!r}, and not ETV or TV")
                self._hold(None)
                vector = Vector(self._ledger, self._header, module, name)
                self._vectors[float(number)] = vector, grid
                self._attributes = vector.attributes
                self._widths[len(grid.names)] = grid
                self._any_wanted |= vector.may_be_wanted
            case [keyword, *_] if keyword != "bin":
                raise InputError(f"{place}: {line[:60]!r} has no meaning in a .sca or .vec file")

    def _read_data(self, block: Block) -> None:
        if not block.data or block.data.isspace():
            return
        if not self._vectors:
            raise InputError(f"{block.place_of_row(0)}: data comes before any vector is declared")
        if not (self._any_wanted or self._ledger.needs_all_times):
            return
        if len(self._widths) == 1:
            self._read_rows(block, *self._widths.values())
            return
        data = squeezed(block.data)
        codes = np.frombuffer(data, np.uint8)
        ends = codes == NEWLINE
        lengths = np.diff(np.flatnonzero(ends), prepend=-1)
        cells = np.add.reduceat(codes <= ord(" "), np.cumsum(lengths) - lengths, dtype=np.int32)
        short = np.repeat(cells == len(_GRIDS["TV"].names), lengths)
        for grid, chosen in ((_GRIDS["ETV"], ~short), (_GRIDS["TV"], short)):
            self._read_rows(replace(block, data=codes[chosen | ends].tobytes()), grid)

    def _read_rows(self, block: Block, grid: Grid) -> None:
        if block.data.isspace():
            return
        time, value = len(grid.names) - 2, len(grid.names) - 1
        rows = parse(block, grid, [0, time, value])
        for group in groups(rows.numbers[0]):
            vector = self._vector_of(rows, int(group[0]), grid)
            if vector.wanted:
                part = rows.only(time, value).take(group)
                vector.add(part.numbers[time], part.numbers[value], part.locate)
            else:
                vector.note_time(float(rows.numbers[time][group[-1]]))

    def _vector_of(self, rows: Rows, row: int, grid: Grid) -> Vector:
        number = float(rows.numbers[0][row])
        if number not in self._vectors:
            raise InputError(f"{rows.locate(row)}: vector {number:g} has not been declared")
        vector, declared = self._vectors[number]
        if declared is not grid:
            raise InputError(
                f"{rows.locate(row)}: a line of vector {number:g} needs {len(declared.names)} cells"
            )
        return vector

    def _is_usable(self, last: Block, latest: Block | None) -> bool:
        number, notes = decoded(last.data).split()[0], self._ledger.recording.notes
        if number in _FIGURES:
            grid = Grid(SPACES, [""] * _FIGURES[number])
            return last_line.is_usable(self._text, last, grid, [], notes)
        known = number.isdecimal() and self._vectors.get(float(number))
        earlier = [
            line for line in last_line.recent_lines(latest) if line.split(None, 1)[:1] == [number]
        ]
        grid = known[1] if known else _GRIDS["ETV"]
        return last_line.is_usable(self._text, last, grid, earlier, notes, by_hand=False) and bool(
            known
        )


def _is_an_index(head: bytes) -> bool:
    found = _SIGNATURE.match(head)
    return bool(found and found["index"]) or head.startswith(_UNFINISHED_INDEX)


def _figure(text: str, place: str) -> float:
    """A scalar or a field, as some C library or other prints it."""
    try:
        return float(text)
    except ValueError:
        if found := _ON_WINDOWS.fullmatch(text):
            return float(found[1] + (found[2] or "nan"))
        raise InputError(f"{place}: {text[:60]!r} is not a number") from None


def _tokens(line: str) -> list[str]:
    if '"' not in line and line.isascii():
        return line.split()
    return [
        bare or re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), quoted)
        for quoted, bare in _TOKEN.findall(line)
    ]
