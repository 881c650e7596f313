"""What remains of all lanes after their warm-ups, laid end to end."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from simstop_estimators.arrays import Floats, Integers
from simstop_estimators.batches import Batches, joined
from simstop_estimators.warmup import after_cut

_MOST_GROUPS = 120


class Pool:
    def __init__(self, lanes: Sequence[Batches], cuts: Sequence[int]) -> None:
        self.cuts = cuts
        kept = after_cut(lanes, cuts)
        self.batches: Batches = joined(kept)
        counts = self.batches["count"]
        self.count = int(counts.sum())
        self.shares: Floats = self.batches["weight"] / self.batches["weight"].sum()
        self.lanes = len(kept)
        self.owners: Integers = np.repeat(np.arange(len(kept)), [len(batches) for batches in kept])
        lengths = np.bincount(self.owners, counts)
        middles = np.cumsum(counts) - counts / 2
        self.positions: Floats = (middles - (np.cumsum(lengths) - lengths)[self.owners]) / lengths[
            self.owners
        ]
        """Where each batch stands in its lane, from 0 to 1."""
        self.group_count = min(_MOST_GROUPS, self.count // int(counts.max()))
        self.groups: Integers = (middles / self.count * self.group_count).astype(np.int64)
        """Each batch's group, when the whole is cut into nearly equal parts."""

    @classmethod
    def whole(cls, lanes: Sequence[Batches]) -> Self:
        return cls(lanes, [0] * len(lanes))

    @property
    def is_timed(self) -> bool:
        return bool((self.batches["weight"] != self.batches["count"]).any())

    @property
    def minimum(self) -> float:
        return float(self.batches["minimum"].min())

    @property
    def maximum(self) -> float:
        return float(self.batches["maximum"].max())
