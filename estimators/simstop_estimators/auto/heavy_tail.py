"""Recognises a tail so heavy that the mean's error has no variance.

A backlog of height h lasts in proportion to h, and so adds h squared to the sum. Heights with a
tail index under 4 are therefore enough, where independent values need one under 2.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from simstop_estimators.arrays import Floats
from simstop_estimators.auto.suspicion import Sign
from simstop_estimators.auto.swings import squared_swings
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.evidence import FEWEST_EFFECTIVE
from simstop_estimators.pooling.pool import Pool

_STEPS, _PEAKS, _TOPMOST = 40, 24, 10
_FEWEST_VALUES = 3000
_WORTH_FOR_PEAKS = 200
_ONE_STEP = 0.45
"""Where a step makes up this much of the highest peak, the steps are judged: they are many more."""
_LASTING = 2.5
"""The correlation time from which peaks count as backlogs."""
_BAR_FOR_STEPS, _BAR_FOR_LONE_VALUES, _BAR_FOR_SPELLS = 0.66, 0.56, 0.45
_BAR_FOR_PEAKS, _BAR_FOR_A_LEVEL = (0.44, 5.2), (0.42, 4)
"""In an endless run, and what a short one adds, times the root of its worth."""
_CLEAR, _CERTAIN = -0.1, 0.3
"""From the bar."""
_SHORT_RUNS, _FAINT = (_FEWEST_VALUES, 24_000), (0.08, _CLEAR)
"""In so many values, an exponential tail often comes so far over the bar."""
_RARE_EVENTS = 30
"""No tail with a mean has its topmost sizes so many times above its lower quartile."""
_UNBLURRED = 1.25
_HEAVIEST = 0.9
_ALLOWANCE = 1.3


@dataclass(frozen=True)
class HeavyTail:
    weight: float = 0
    """One over the tail index of what an excursion adds to the sum; from 1 on, it has no mean."""
    bar: float | None = None
    """What a light tail can seem to have. None while the run is too short to tell."""
    side: int = 1
    is_in_spells: bool = False
    """It lies in how long values hold, or in a rate's amounts, and not in the values themselves."""

    @classmethod
    def of(cls, pool: Pool, mean: Average, is_a_rate: bool) -> Self:
        if pool.count < _FEWEST_VALUES or len(pool.batches) <= _STEPS or mean.flat:
            return cls()
        # The highest rates are those over the shortest gaps, and carry nothing.
        found = [] if is_a_rate else [cls._of_excursions(pool, mean)]
        if pool.is_timed:
            found.append(cls._of_spells(pool, mean, is_a_rate))
        return max(found, key=lambda tail: (tail.sign, tail.weight), default=cls())

    @classmethod
    def _of_excursions(cls, pool: Pool, mean: Average) -> Self:
        batches, worth = pool.batches, mean.effective_count
        if worth < FEWEST_EFFECTIVE:
            return cls()
        above, below = (batches[end] / 2 - mean.value / 2 for end in ("maximum", "minimum"))
        side = 1 if above.max() >= -below.min() else -1
        peaks, steps = (above, batches["rise"]) if side > 0 else (-below, batches["fall"])
        if pool.count < _LASTING * worth:
            return cls(_hill(peaks, _STEPS), _BAR_FOR_LONE_VALUES, side)
        if pool.is_timed:
            # A level's climbs and peaks are both blurred, and so seem lighter than they are.
            both = _hill(steps, _STEPS) + _hill(peaks, _PEAKS)
            return cls(_UNBLURRED * both, _bar(_BAR_FOR_A_LEVEL, worth), side)
        if steps.max() / 2 > _ONE_STEP * peaks.max():
            return cls(2 * _hill(steps, _STEPS), _BAR_FOR_STEPS, side)
        # A busy queue's peaks look heavy too, until it has had many busy periods.
        if worth < _WORTH_FOR_PEAKS:
            return cls()
        return cls(2 * _hill(peaks, _PEAKS), _bar(_BAR_FOR_PEAKS, worth), side)

    @classmethod
    def _of_spells(cls, pool: Pool, mean: Average, is_a_rate: bool) -> Self:
        """One long spell or large amount makes up nearly all of its batch's finest swings."""
        squares = [squared_swings(pool, mean)[:, 0]]
        if not is_a_rate:  # a busy period swings as much, but does not hold one level for long
            squares.append(pool.shares**2 * pool.batches["swings"]["imbalance"][:, -1])
        weight = min(_weight_unless_rare(np.sqrt(each.clip(0))) for each in squares)
        side = -1 if mean.across_groups.skewness < 0 else 1
        return cls(_UNBLURRED * weight, _BAR_FOR_SPELLS, side, is_in_spells=True)

    @property
    def sign(self) -> Sign:
        if self.bar is None:
            return Sign.UNCLEAR
        over = self.weight - self.bar
        if over < 0:
            return Sign.ABSENT if over < _CLEAR else Sign.UNCLEAR
        # The first dozen pauses look heavy, whatever their tail.
        return Sign.CERTAIN if over > _CERTAIN and not self.is_in_spells else Sign.PRESENT

    def is_faint_in(self, count: int) -> bool:
        faint = 0 if self.is_in_spells else float(np.interp(count, _SHORT_RUNS, _FAINT))
        return self.weight - (self.bar or 0) < faint

    @property
    def allowance(self) -> float:
        """What larger excursions than those seen add to the mean, in standard errors."""
        return self.side * _ALLOWANCE / (1 - min(self.weight, _HEAVIEST))


def _bar(terms: tuple[float, float], worth: float) -> float:
    return terms[0] + terms[1] / math.sqrt(worth)


def _weight_unless_rare(sizes: Floats) -> float:
    """A few pauses in even traffic stand out as far, whatever their own tail."""
    ordered = np.sort(sizes)
    is_a_tail = ordered[-_TOPMOST] / _RARE_EVENTS < ordered[len(sizes) // 4]
    return _hill(sizes, _STEPS) if is_a_tail and np.isfinite(ordered[-1]) else 0


def _without_ties(sizes: Floats) -> Floats:
    """In order, with equal ones spread over the gap to the next, as if they had been rounded."""
    distinct, counts = np.unique(sizes, return_counts=True)
    return np.interp(np.arange(len(sizes)), np.cumsum(counts) - counts, distinct)


def _hill(sizes: Floats, count: int) -> float:
    """Hill's estimator, but no more than the topmost sizes bear out, as they may have a limit."""
    largest = _without_ties(sizes)[::-1][: count + 1]
    if largest[-1] <= 0:
        return 0
    logs = np.log(largest)
    of_all, of_the_top = (float(logs[:k].mean() - logs[k]) for k in (count, _TOPMOST))
    return min(of_all, 2.5 * of_the_top)
