"""Each kind of statistic as an average over batches, with its interval."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from simstop_estimators.analysis import Estimate
from simstop_estimators.arrays import Floats
from simstop_estimators.auto.average import Average
from simstop_estimators.auto.batches import FRACTION_RESOLUTION, resolution_of
from simstop_estimators.auto.margins import Evidence, margins_of
from simstop_estimators.auto.pool import Pool
from simstop_estimators.auto.sketch import Cells
from simstop_estimators.goal import Statistic

FEWEST_VALUES = 64
_FEWEST_EVENTS = 10
"""Values on each side of a quantile or threshold, without which there is no interval."""
_SOUND_EVENTS = 40
"""Likewise for a sound interval, with correlated ones counted as fewer."""
_TIE_CAUTION = 10


class Obstacle(Enum):
    TOO_FEW_VALUES = auto()
    TOO_FEW_EVENTS = auto()
    ON_A_JUMP = auto()


@dataclass(frozen=True)
class Finding:
    estimate: Estimate
    evidence: Evidence = Evidence.THIN
    obstacle: Obstacle | None = None


def mean_average(pool: Pool) -> Average:
    batches = pool.batches
    return Average(pool, batches["mean"], batches["deviation"], resolution_of(batches))


def find_mean(pool: Pool, average: Average, error_rate: float) -> Finding:
    if pool.count < FEWEST_VALUES or pool.minimum == pool.maximum:
        return Finding(
            Estimate(Statistic.MEAN, None, average.value), obstacle=Obstacle.TOO_FEW_VALUES
        )
    margins = margins_of(average, error_rate)
    rounding = resolution_of(pool.batches) if average.flat else 0
    low, high = average.value - margins.below - rounding, average.value + margins.above + rounding
    if not (math.isfinite(low) and math.isfinite(high)):
        return Finding(Estimate(Statistic.MEAN, None, average.value))
    return Finding(Estimate(Statistic.MEAN, None, average.value, low, high), margins.evidence)


def find_exceedance(pool: Pool, fractions: Floats, threshold: float, error_rate: float) -> Finding:
    average = _fraction_average(pool, fractions)
    value = average.value
    if obstacle := _shortage(pool, value):
        return Finding(Estimate(Statistic.EXCEEDANCE, threshold, value), obstacle=obstacle)
    margins = margins_of(average, error_rate)
    rounding = FRACTION_RESOLUTION * average.flat
    low, high = max(value - margins.below - rounding, 0), min(value + margins.above + rounding, 1)
    evidence = max(margins.evidence, _tail_evidence(average, value))
    return Finding(Estimate(Statistic.EXCEEDANCE, threshold, value, low, high), evidence)


class Distribution:
    """The pooled CDF. A quantile's interval is that of a fraction, mapped back through it
    (Woodruff, 1952), which needs no density and so works for discrete values too."""

    def __init__(self, pool: Pool, cells: Cells) -> None:
        self._pool = pool
        self._widths = cells.widths
        self._sketches = np.ascontiguousarray(pool.batches["sketch"])
        order = np.argsort(self._sketches, axis=None)
        self._sorted = self._sketches.ravel()[order]
        self._cdf = np.cumsum(np.outer(pool.shares, cells.widths).ravel()[order])

    def quantile(self, p: float) -> float:
        index = int(np.searchsorted(self._cdf, p - FRACTION_RESOLUTION))
        return float(self._sorted[min(index, len(self._sorted) - 1)])

    def find_quantile(self, p: float, error_rate: float) -> Finding:
        pool, value = self._pool, self.quantile(p)
        if obstacle := _shortage(pool, p):
            return Finding(Estimate(Statistic.QUANTILE, p, value), obstacle=obstacle)
        # The quantile is lower if too much lies below the estimate, and higher if too little lies
        # at or below it. With ties, those are two different series.
        below = _fraction_average(pool, (self._sketches < value) @ self._widths)
        up_to = _fraction_average(pool, (self._sketches <= value) @ self._widths)
        if pool.minimum == pool.maximum:
            return Finding(Estimate(Statistic.QUANTILE, p, value), obstacle=Obstacle.TOO_FEW_VALUES)
        tied = up_to.value - below.value > max(
            up_to.standard_error, below.standard_error, 2 / pool.count
        )
        if tied:
            # One chance crossing can shrink the interval to a point and end the run, and every
            # round is another chance.
            error_rate /= _TIE_CAUTION
        lower, upper = margins_of(below, error_rate), margins_of(up_to, error_rate)
        evidence = max(
            lower.evidence, upper.evidence, _tail_evidence(below, p), _tail_evidence(up_to, p)
        )
        p_low, p_high = p - lower.above, p + upper.below
        if p_low <= 0 or p_high >= 1:
            return Finding(
                Estimate(Statistic.QUANTILE, p, value), evidence, Obstacle.TOO_FEW_EVENTS
            )
        low, high = self.quantile(p_low), self.quantile(p_high)
        jumps = tied and low < high and not ((self._sorted > low) & (self._sorted < high)).any()
        obstacle = Obstacle.ON_A_JUMP if jumps else None
        return Finding(Estimate(Statistic.QUANTILE, p, value, low, high), evidence, obstacle)


def _fraction_average(pool: Pool, fractions: Floats) -> Average:
    fractions = fractions.clip(0, 1)
    return Average(pool, fractions, np.sqrt(fractions * (1 - fractions)), FRACTION_RESOLUTION)


def _shortage(pool: Pool, fraction: float) -> Obstacle | None:
    if pool.count < FEWEST_VALUES:
        return Obstacle.TOO_FEW_VALUES
    if pool.count * min(fraction, 1 - fraction) < _FEWEST_EVENTS:
        return Obstacle.TOO_FEW_EVENTS
    return None


def _tail_evidence(average: Average, fraction: float) -> Evidence:
    events = average.effective_count * min(fraction, 1 - fraction)
    return Evidence.SOUND if events >= _SOUND_EVENTS else Evidence.THIN
