"""Checks that the values which `--result each` takes for independent results are so."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.special import bdtrc, chdtrc

from simstop.experiment import schema
from simstop_estimators.arrays import Floats

_OPENING = 16
_FALSE_ALARM = 1e-5
"""For one test at one look."""
_LOOKS_APART = 1.25
_HARMLESS_EXCESS = 0.05
_FEWEST_EXPECTED = 1


@dataclass
class _Side:
    """The values on one side of the pivot, here called hits, as sums over runs."""

    hits: float = 0
    after_a_hit: float = 0
    """Values that follow a hit in their run."""
    hits_after_a_hit: float = 0
    squared_hits: float = 0
    hits_by_size: float = 0


@dataclass
class Dependence:
    """It looks only at which side of a pivot each value is on, so heavy tails cannot fool it."""

    opening: Floats = field(default_factory=lambda: np.empty(0))
    """The first values, whose median is the pivot."""
    count: int = 0
    next_look: float = 0
    sums: Floats = field(default_factory=lambda: np.zeros((2, 5)))
    """Above the pivot and below it: the fields of a `_Side`."""
    squared_sizes: float = 0
    open_runs: dict[int, Floats] = field(default_factory=dict)
    """By slot, and for both sides: the hits, the size, and whether the last value was a hit."""

    def add(self, slot: int, values: Floats) -> bool:
        """Returns whether they have now shown to be correlated."""
        if wanted := _OPENING - len(self.opening):
            self.opening, values = np.append(self.opening, values[:wanted]), values[wanted:]
        if not len(values):
            return False
        pivot = np.sort(self.opening)[_OPENING // 2]
        run = self.open_runs.setdefault(slot, np.zeros((2, 3)))
        size = run[0, 1] + len(values)
        self.squared_sizes += size**2 - run[0, 1] ** 2
        for side, is_hit in enumerate((values > pivot, values < pivot)):
            before, size_before, last = run[side].tolist()
            new = np.count_nonzero(is_hit)
            pairs = np.count_nonzero(is_hit[1:] & is_hit[:-1]) + last * is_hit[0]
            hits = before + new
            squares, products = hits**2 - before**2, hits * size - before * size_before
            self.sums[side] += new, new - is_hit[-1] + last, pairs, squares, products
            run[side] = hits, size, is_hit[-1]
        self.count += len(values)
        if self.count < self.next_look:
            return False
        self.next_look = _LOOKS_APART * self.count
        sides = [_Side(*sums) for sums in self.sums.tolist()]
        return any(self._hits_follow_hits(side) or self._runs_differ(side) for side in sides)

    def end_run(self, slot: int) -> None:
        self.open_runs.pop(slot, None)

    def state(self) -> schema.Dependence:
        return {
            "opening": self.opening,
            "count": self.count,
            "next_look": self.next_look,
            "sums": self.sums,
            "squared_sizes": self.squared_sizes,
            "open_runs": [{"slot": slot, "sums": sums} for slot, sums in self.open_runs.items()],
        }

    @classmethod
    def restored(cls, state: schema.Dependence) -> Self:
        return cls(
            state["opening"],
            state["count"],
            state["next_look"],
            state["sums"].copy(),
            state["squared_sizes"],
            {each["slot"]: each["sums"].copy() for each in state["open_runs"]},
        )

    def _hits_follow_hits(self, side: _Side) -> bool:
        share, tries = side.hits / self.count, side.after_a_hit
        if side.hits_after_a_hit <= tries * (share + _HARMLESS_EXCESS * (1 - share)):
            return False
        return bool(bdtrc(side.hits_after_a_hit - 1, int(tries), share) < _FALSE_ALARM)

    def _runs_differ(self, side: _Side) -> bool:
        """A level that a run's values share matters even where neighbours hardly show it."""
        share, usual_size = side.hits / self.count, self.squared_sizes / self.count
        variance = share * (1 - share)
        if (expected := variance * usual_size) < _FEWEST_EXPECTED:
            return False
        scatter = side.squared_hits - 2 * share * side.hits_by_size + share**2 * self.squared_sizes
        excess = scatter / (variance * self.count)
        # Small counts scatter more widely than normal values do.
        freedom = self.count / usual_size / (1 + 1 / expected)
        return excess > 1 + _HARMLESS_EXCESS and bool(
            chdtrc(freedom, freedom * excess) < _FALSE_ALARM
        )
