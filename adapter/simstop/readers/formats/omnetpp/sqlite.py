"""The SQLite form of OMNeT++'s `.sca` and `.vec`, which have the same tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from simstop.readers.decoding.database import Database, is_a_database, open_database
from simstop.readers.formats.interface import Contents, InputFile, Reader
from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.formats.omnetpp.runs import RunLedger, Vector
from simstop.readers.formats.omnetpp.scalars import FIELDS, Item
from simstop.readers.reading import Reading
from simstop.readers.rows import Locate, groups
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError

_TABLES = {"run", "runattr", "scalar", "statistic", "vector", "vectordata"}
_ROWS_AT_A_TIME = 1 << 16
_SCALARS = "SELECT scalarId, runId, moduleName, scalarName, scalarValue FROM scalar"
_STATISTICS = (
    "SELECT statId, runId, moduleName, statName, statCount, statMean, statStddev, statMin, "
    "statMax, statSum, statWeights FROM statistic"
)


class SqliteReader(Reader):
    @staticmethod
    def recognises(file: InputFile) -> bool:
        return is_a_database(file.stream)

    @staticmethod
    def contents(file: InputFile) -> Contents:
        with open_database(file.stream) as database:
            _check(database, file.name)
            has_vectors = database.execute("SELECT 1 FROM vector").fetchone()
        return Contents.SERIES if has_vectors else Contents.RESULTS

    def __init__(self, file: InputFile, reading: Reading) -> None:
        self._file, self._ledger = file, reading.ledger(RunLedger)
        self._headers: dict[int, RunHeader] = {}
        self._ticks: dict[RunHeader, float] = {}
        """In a second."""

    def read(self) -> None:
        with open_database(self._file.stream) as self._database:
            _check(self._database, self._file.name)
            try:
                self._read_headers()
                self._read_scalars()
                self._read_vectors()
            except InputError:
                raise
            except (KeyError, TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{self._file.name}: its tables are not as OMNeT++ wrote them; a row is "
                    "missing, or holds text in place of a number"
                ) from None

    def _read_headers(self) -> None:
        execute, headers = self._database.execute, self._headers
        for number, name, exponent in execute("SELECT runId, runName, simtimeExp FROM run"):
            headers[number] = header = RunHeader(self._file.name, name)
            self._ticks[header] = 10.0**-exponent
        for number, key, value in execute("SELECT runId, attrName, attrValue FROM runAttr"):
            headers[number].attributes[key] = value
        for number, key, value, *_ in self._rows_if_any("runitervar"):
            headers[number].itervars[key] = value
        for number, key, value, *_ in self._rows_if_any("runconfig"):
            headers[number].options.setdefault(key, value)
        for number, key, value, *_ in self._rows_if_any("runparam"):
            headers[number].assignments.setdefault(key, value)
        for header in headers.values():
            self._ledger.admits(header)

    def _rows_if_any(self, table: str) -> Iterable[Any]:
        """Not every version has that table."""
        database = self._database
        return database.execute(f"SELECT * FROM {table}") if table in database.tables else ()

    def _read_scalars(self) -> None:
        for header, module, name, attributes, (_, value) in self._items("scalar", _SCALARS):
            self._ledger.add(Item(header, module, name, {"": _number(value)}, attributes))
        for header, module, name, attributes, cells in self._items("statistic", _STATISTICS):
            fields = dict(zip(FIELDS, map(_number, cells[1:]), strict=False))
            if cells[-1] is not None:
                fields["weights"] = fields.pop("sum")
            self._ledger.add(Item(header, module, name, fields, attributes))

    def _read_vectors(self) -> None:
        vectors: dict[int, tuple[Vector, float]] = {}
        declared = "SELECT vectorId, runId, moduleName, vectorName FROM vector"
        for header, module, name, attributes, (number,) in self._items("vector", declared):
            vector = Vector(self._ledger, header, module, name)
            vector.attributes = attributes
            if vector.may_be_wanted or self._ledger.needs_all_times:
                vectors[number] = vector, self._ticks[header]
        if vectors:
            self._read_values(vectors)
        for vector, _ in vectors.values():
            vector.finish()

    def _read_values(self, vectors: dict[int, tuple[Vector, float]]) -> None:
        """In one pass, in the order of their writing. The plus keeps SQLite from any index."""
        numbers = ",".join(f"{number:d}" for number in vectors)
        cursor = self._database.execute(
            "SELECT vectorId, simtimeRaw, value FROM vectorData "
            f"WHERE +vectorId IN ({numbers}) ORDER BY rowid"
        )
        while rows := cursor.fetchmany(_ROWS_AT_A_TIME):
            owners, raw_times, values = np.array(rows, np.float64).T
            for group in groups(owners):
                vector, ticks = vectors[int(owners[group[0]])]
                times = raw_times[group] / ticks
                if vector.wanted:
                    vector.add(times, values[group], _places(self._file.name, times))
                else:
                    vector.note_time(float(times[-1]))

    def _items(
        self, table: str, query: str
    ) -> Iterator[tuple[RunHeader, str, str, dict[str, str], list[Any]]]:
        """Each with its attributes, and then its number and the query's further cells."""
        attributes = defaultdict[int, dict[str, str]](dict)
        telling = f"SELECT * FROM {table}Attr WHERE attrName NOT IN ('title', 'recordingmode')"
        for number, key, value in self._database.execute(telling):
            attributes[number][key] = value
        for number, run, module, name, *cells in self._database.execute(f"{query} ORDER BY 2, 1"):
            yield self._headers[run], module, name, attributes.pop(number, {}), [number, *cells]


def _places(file: str, times: Floats) -> Locate:
    return lambda row: f"{file}, time {times[row]:.15g}"


def _check(database: Database, name: str) -> None:
    if not database.tables >= _TABLES:
        raise InputError(f"{name} is an SQLite database, but not OMNeT++'s; export a table as CSV")


def _number(cell: float | None) -> float:
    """SQLite keeps NaN as NULL."""
    return math.nan if cell is None else float(cell)
