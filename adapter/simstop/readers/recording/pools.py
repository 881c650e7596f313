"""Merges the members of a pool, in one run, in the order of their times.

End to end, they would hide their correlation from the batches, and give too narrow an interval.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simstop.readers.spool import Extent, Spool
from simstop_estimators.arrays import Floats

_PIECE_VALUES = 1 << 12
_MERGED_AT_A_TIME = 1 << 18


class _Piece(NamedTuple):
    earliest: float
    times: Extent
    values: Extent


class Pool:
    """The values wait in the spool. Memory holds only the pieces that overlap in time."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._pieces: list[_Piece] = []

    def add(self, times: Floats, values: Floats) -> None:
        order = np.argsort(times, kind="stable")
        for start in range(0, len(order), _PIECE_VALUES):
            part = order[start : start + _PIECE_VALUES]
            extents = self._spool.add(times[part]), self._spool.add(values[part])
            self._pieces.append(_Piece(float(times[part[0]]), *extents))

    def merged(self) -> Iterator[tuple[Floats, Floats]]:
        """Times and values. Those of one member that have equal times keep their order."""
        pieces = sorted(self._pieces, key=lambda piece: piece.earliest)
        horizons = [*(piece.earliest for piece in pieces[1:]), np.inf]
        times, values, fresh = [], [], 0
        for piece, horizon in zip(pieces, horizons, strict=False):
            times.append(self._spool[piece.times])
            values.append(self._spool[piece.values])
            fresh += piece.times.size
            if fresh >= max(_MERGED_AT_A_TIME, len(times[0])) or horizon == np.inf:
                held = np.concatenate(times)
                order = np.argsort(held, kind="stable")
                ordered = held[order], np.concatenate(values)[order]
                due = int(np.searchsorted(ordered[0], horizon, side="right"))
                yield ordered[0][:due], ordered[1][:due]
                times, values, fresh = [ordered[0][due:]], [ordered[1][due:]], 0
