"""Merges the members of a pool, in one run, in the order of their times.

End to end, they would hide their correlation from the batches, and give too narrow an interval.
For the same reason, members take turns where times are equal. So a value's key is its time and its
turn, as the two parts of a complex number: NumPy sorts those by the real part first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstop.readers.spool import Extent, Spool
from simstop_estimators.arrays import Floats

_PIECE_VALUES = 1 << 12
_MERGED_AT_A_TIME = 1 << 18


class _Piece(NamedTuple):
    first_key: tuple[float, float]
    keys: Extent
    values: Extent


class Pool:
    """The values wait in the spool. Memory holds only the pieces that overlap in time."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._pieces: list[_Piece] = []
        self._last_keys: dict[str, complex] = {}

    def add(self, member: str, times: Floats, values: Floats) -> None:
        order = np.argsort(times, kind="stable")
        for start in range(0, len(order), _PIECE_VALUES):
            part = order[start : start + _PIECE_VALUES]
            keys = self._keys(member, times[part])
            extents = self._spool.add(keys.view(np.float64)), self._spool.add(values[part])
            self._pieces.append(_Piece((keys[0].real, keys[0].imag), *extents))

    def merged(self) -> Iterator[tuple[Floats, Floats]]:
        """Times and values."""
        pieces = sorted(self._pieces)
        horizons = [*(complex(*piece.first_key) for piece in pieces[1:]), np.inf]
        keys, values, fresh = [], [], 0
        for piece, horizon in zip(pieces, horizons, strict=False):
            keys.append(self._spool[piece.keys].view(np.complex128))
            values.append(self._spool[piece.values])
            fresh += piece.values.size
            if fresh >= max(_MERGED_AT_A_TIME, len(keys[0])) or piece is pieces[-1]:
                held = np.concatenate(keys)
                order = np.argsort(held, kind="stable")
                held, ordered = held[order], np.concatenate(values)[order]
                due = int(np.searchsorted(held, horizon, side="right"))
                yield held.real[:due].copy(), ordered[:due]
                keys, values, fresh = [held[due:]], [ordered[due:]], 0

    def _keys(self, member: str, times: Floats) -> NDArray[np.complex128]:
        turns = np.arange(len(times)) - np.searchsorted(times, times)
        keys = np.asarray(times + 1j * turns, np.complex128)
        if (last := self._last_keys.get(member)) is not None:
            keys.imag[times == last.real] += last.imag + 1
        self._last_keys[member] = keys[-1]
        return keys
