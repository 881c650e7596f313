"""A document of plain data and arrays, as bytes.

The first line is a JSON index of the arrays, the second is the document in JSON, and the arrays'
bytes follow. In the document, `{"": n}` stands for the nth array. No name is empty, so nothing
that a user wrote can pass for that.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

_PART_BYTES = 1 << 23
_ARRAY = ""


def encode(document: object) -> tuple[int, Iterator[bytes]]:
    """The size, and the bytes in parts.

    The arrays are copied only as the parts are taken, so that memory need not double.
    """
    arrays = _Arrays()
    body = json.dumps(document, separators=(",", ":"), default=arrays.stand_in_for)
    text = f"{json.dumps(arrays.index(), separators=(',', ':'))}\n{body}\n".encode()
    wholes = [memoryview(text), *(each.reshape(-1).view(np.uint8).data for each in arrays.buffers)]
    return sum(map(len, wholes)), _in_parts(wholes)


def decode(parts: Iterable[bytes]) -> Any:
    whole = bytearray()
    for part in parts:
        whole += part
    index_end = whole.index(b"\n")
    body_end = whole.index(b"\n", index_end + 1)
    index = json.loads(whole[:index_end])
    bounds = list(accumulate(index["buffers"], initial=body_end + 1))
    if bounds[-1] != len(whole):
        raise ValueError(f"a document has {len(whole):,} bytes, in place of {bounds[-1]:,}")
    # Copies, so that each is aligned, and is freed by itself.
    buffers = [whole[start:end] for start, end in pairwise(bounds)]
    types = [descr_to_dtype(each) for each in index["types"]]
    arrays = [
        np.ndarray(each["shape"], types[each["type"]], buffers[each["buffer"]])
        for each in index["arrays"]
    ]
    return json.loads(
        whole[index_end:body_end],
        object_hook=lambda fields: arrays[fields[_ARRAY]] if _ARRAY in fields else fields,
    )


class _Arrays:
    """Those that start at the same address share the longest one's bytes, as they do in memory."""

    def __init__(self) -> None:
        self.buffers: list[NDArray[Any]] = []
        self._entries: list[dict[str, object]] = []
        self._buffer_numbers: dict[int, int] = {}
        self._type_numbers: dict[np.dtype[Any], int] = {}

    def stand_in_for(self, value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a document cannot hold a {type(value).__name__}")
        kind = self._type_numbers.setdefault(value.dtype, len(self._type_numbers))
        buffer = self._buffer_number(np.ascontiguousarray(value))
        self._entries.append({"buffer": buffer, "type": kind, "shape": value.shape})
        return {_ARRAY: len(self._entries) - 1}

    def index(self) -> dict[str, object]:
        return {
            "buffers": [buffer.nbytes for buffer in self.buffers],
            "types": [dtype_to_descr(each) for each in self._type_numbers],
            "arrays": self._entries,
        }

    def _buffer_number(self, array: NDArray[Any]) -> int:
        number = self._buffer_numbers.setdefault(array.ctypes.data, len(self.buffers))
        if number == len(self.buffers):
            self.buffers.append(array)
        elif array.nbytes > self.buffers[number].nbytes:
            self.buffers[number] = array
        return number


def _in_parts(wholes: Iterable[memoryview]) -> Iterator[bytes]:
    pieces, size = [], 0
    for whole in wholes:
        for start in range(0, len(whole), _PART_BYTES):
            pieces.append(whole[start : start + _PART_BYTES])
            if (size := size + len(pieces[-1])) >= _PART_BYTES:
                yield b"".join(pieces)
                pieces, size = [], 0
    yield b"".join(pieces)
