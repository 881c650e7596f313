"""NumPy's `.npy`: a flat array, a table or an array of records. Nothing is ever unpickled."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from tokenize import TokenError
from typing import Any, cast

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from simstop.readers.columns.roles import Column
from simstop.readers.decoding import byte_stream
from simstop.readers.decoding.blocks import LINE_BYTES
from simstop.readers.decoding.byte_stream import ByteStream
from simstop.readers.decoding.encodings import decoded
from simstop.readers.formats.interface import InputFile, Reader
from simstop.readers.reading import Reading
from simstop.readers.rows import SAMPLE_ROWS, Labels, Rows, labelled
from simstop.readers.spool import Extent, Spool
from simstop.readers.table import Table
from simstop.vocabulary import limits
from simstop_estimators.errors import InputError, LimitError

_MAGIC = b"\x93NUMPY"
_REAL = "biuf"
_Columns = list[NDArray[Any]]


class NpyReader(Reader):
    @staticmethod
    def recognises(file: InputFile) -> bool:
        return file.stream.peek(len(_MAGIC)) == _MAGIC

    def __init__(self, file: InputFile, reading: Reading) -> None:
        self._stream, self._notes = file.stream, reading.recording.notes
        shape, by_columns, self._type = _header(file.stream)
        lengths = [length for length in shape if length != 1]
        self._length, self._width = (*lengths, 1, 1)[:2]
        self._check(shape, len(lengths))
        pieces = self._by_columns() if by_columns and self._width > 1 else self._by_rows()
        first = next(pieces, None)
        if first is None:
            raise InputError(f"{file.name} holds no values")
        self._pieces = chain([first], pieces)
        names = [_mended(name) for name in self._type.names or [""] * self._width]
        columns = list(map(_column, names, first))
        self._table = Table(file.name, columns, reading.recording)
        self.knows_its_names = self._table.knows_its_names

    def read(self) -> None:
        self._table.read(self._rows())

    def _check(self, shape: tuple[int, ...], dimensions: int) -> None:
        name, kind = self._stream.name, self._type
        if kind.hasobject:
            raise InputError(f"{name} holds pickled objects, which are not read; save numbers")
        if not (kind.kind in _REAL or kind.names) or not 0 < kind.itemsize <= LINE_BYTES:
            raise InputError(f"{name} holds values of type {kind}, and not real numbers")
        if dimensions > (1 if kind.names else 2) or min(shape, default=0) < 0:
            raise InputError(f"{name} has the shape {shape}; save a column for each metric")
        if self._width > limits.METRICS:
            raise LimitError(
                f"{name} has the shape {shape}, but a table may have at most {limits.METRICS:,} "
                "columns. Observations go down a column, so save the transpose"
            )

    def _rows(self) -> Iterator[Rows]:
        done, name = 0, self._stream.name
        for columns in self._pieces:

            def locate(row: int, start: int = done) -> str:
                return f"{name}, index {start + row}"

            yield Rows(
                len(columns[0]),
                locate,
                {index: columns[index].astype(np.float64) for index in self._table.numbers},
                labels={index: _labels(columns[index]) for index in self._table.texts},
            )
            done += len(columns[0])
        if done < self._length:
            self._notes.add(name, f"it is cut short, after {done:,} of {self._length:,} rows.")
        elif self._stream.peek(1):
            raise InputError(f"{name} goes on after its array; save each to a file of its own")

    def _arrays(self, count: int, unit: int) -> Iterator[NDArray[Any]]:
        """That many units, each of `unit` items; or as many whole ones as there are."""
        size = self._type.itemsize * unit
        while count and (data := self._stream.read(size * min(count, _fitting(size)))):
            if whole := len(data) // size:
                yield np.frombuffer(data, self._type, whole * unit)
            count -= whole

    def _by_rows(self) -> Iterator[_Columns]:
        for array in self._arrays(self._length, self._width or 1) if self._width else ():
            fields = self._type.names
            yield (
                [array[name] for name in fields] if fields else [*array.reshape(-1, self._width).T]
            )

    def _by_columns(self) -> Iterator[_Columns]:
        """Fortran's order, as pandas gives it. Rows need all columns, so these are put by first."""
        length, step = self._length, _fitting(8 * self._width)
        with Spool() as spool:
            for array in self._arrays(length * self._width, 1):
                spool.add(array.astype(np.float64))
            if spool.size < length * self._width:
                raise InputError(f"{self._stream.name} is cut short, and so lacks whole columns")
            for start in range(0, length, step):
                size = min(step, length - start)
                yield [spool[Extent(i * length + start, size)] for i in range(self._width)]


def _fitting(size: int) -> int:
    return math.ceil(byte_stream.CHUNK_BYTES / size)


def _header(stream: ByteStream) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    file = cast(Any, stream)
    try:
        old = npy_format.read_magic(file)[0] == 1
        if not old and int.from_bytes(stream.peek(4), "little") > LINE_BYTES:
            raise ValueError("it is longer than 1 MiB")
        read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        return read(file, max_header_size=LINE_BYTES)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError) as error:
        raise InputError(f"{stream.name} has a damaged .npy header: {error!s:.200}") from None


def _mended(name: str) -> str:
    """Version 3 has names in UTF-8, which NumPy's public readers take for Latin-1."""
    with suppress(UnicodeError):
        return name.encode("latin-1").decode()
    return name


def _column(name: str, array: NDArray[Any]) -> Column:
    if array.ndim > 1:
        return Column(name, None)
    if array.dtype.kind in _REAL:
        return Column(name, array[:SAMPLE_ROWS].astype(np.float64))
    codes, texts = _labels(array[:SAMPLE_ROWS])
    return Column(name, None, [texts[code] for code in codes])


def _labels(array: NDArray[Any]) -> Labels:
    found, codes = np.unique(array, return_inverse=True, axis=0)
    # Python has no type for nanoseconds, so NumPy would give their number.
    items = (found.astype(str) if found.dtype == "M8[ns]" else found).tolist()
    texts = [decoded(item) if isinstance(item, bytes) else str(item) for item in items]
    return labelled(texts, codes.ravel())
