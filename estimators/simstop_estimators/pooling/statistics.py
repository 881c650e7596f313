"""Each kind of statistic as an average over batches, with its interval."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

import numpy as np

from simstop_estimators.analysis import Estimate, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.batches import FRACTION_RESOLUTION, resolution_of
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.evidence import Doubt, Evidence
from simstop_estimators.pooling.margins import NO_ALLOWANCES, Allowances, margins_of
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.special_cases import FEWEST_EVENTS, FEWEST_VALUES

SOUND_EVENTS = 40
_SOUND_EVENTS_FOR_A_QUANTILE = 15
"""Values beyond a quantile or threshold for a sound interval; correlated ones count as fewer."""
TIE_CAUTION = 10
_FEWEST_EXCURSIONS = 5


class Obstacle(Enum):
    TOO_FEW_VALUES = auto()
    TOO_FEW_EVENTS = auto()
    ON_A_JUMP = auto()


@dataclass(frozen=True)
class Finding:
    estimate: Estimate
    evidence: Evidence = Evidence.THIN
    obstacle: Obstacle | None = None
    assumed_burst: int | None = None
    """The values in a burst of misses, where too few have been seen to tell."""
    doubt: Doubt | None = None

    @classmethod
    def given(
        cls, estimate: Estimate, *doubts: Doubt | None, obstacle: Obstacle | None = None
    ) -> Self:
        doubt = max(doubts, key=Evidence.given)
        return cls(estimate, Evidence.given(doubt), obstacle, doubt=doubt)

    def doubted(self, doubt: Doubt) -> Self:
        sound = self.evidence is Evidence.SOUND
        return replace(self, evidence=Evidence.THIN, doubt=doubt) if sound else self


def mean_average(pool: Pool) -> Average:
    batches = pool.batches
    return Average(pool, batches["mean"], batches["deviation"], resolution_of(batches))


def find_mean(
    pool: Pool, average: Average, error_rate: float, allowances: Allowances = NO_ALLOWANCES
) -> Finding:
    if pool.count < FEWEST_VALUES:
        return Finding(
            Estimate(Statistic.MEAN, None, average.value), obstacle=Obstacle.TOO_FEW_VALUES
        )
    margins = margins_of(average, error_rate, allowances)
    rounding = resolution_of(pool.batches) if average.flat else 0
    low, high = average.value - margins.below - rounding, average.value + margins.above + rounding
    if not (math.isfinite(low) and math.isfinite(high)):
        return Finding(Estimate(Statistic.MEAN, None, average.value))
    return Finding.given(Estimate(Statistic.MEAN, None, average.value, low, high), margins.doubt)


def find_quantile(
    pool: Pool,
    distribution: Distribution,
    p: float,
    error_rate: float,
    allowances: Allowances = NO_ALLOWANCES,
) -> Finding:
    """The interval of a fraction, mapped back through the CDF. That needs no density."""
    value = distribution.quantile(p)
    bare = Estimate(Statistic.QUANTILE, p, value)
    if obstacle := _shortage(pool, p):
        return Finding(bare, obstacle=obstacle)
    # The quantile is lower if too much lies below the estimate, and higher if too little lies
    # at or below it. With ties, those are two different fractions.
    fractions = distribution.fractions_below(value), distribution.fractions_up_to(value)
    below = up_to = fraction_average(pool, (fractions[0] + fractions[1]) / 2)
    tie = pool.shares @ (fractions[1] - fractions[0])
    if tied := tie > max(up_to.across_groups.error / 2, 2 / pool.count):
        below, up_to = (fraction_average(pool, each) for each in fractions)
        # One chance crossing can shrink the interval to a point and end the run, and every round
        # is another chance.
        error_rate /= TIE_CAUTION
    upper = margins_of(up_to, error_rate, allowances)
    lower = margins_of(below, error_rate, allowances) if tied else upper
    scarce = (doubt_about_events(each, p, _SOUND_EVENTS_FOR_A_QUANTILE) for each in (below, up_to))
    doubts = *scarce, lower.doubt, upper.doubt
    p_low, p_high = p - lower.above, p + upper.below
    if p_low <= 0 or p_high >= 1:
        return Finding.given(bare, *doubts, obstacle=Obstacle.TOO_FEW_EVENTS)
    low, high = distribution.quantile(p_low), distribution.quantile(p_high)
    obstacle = Obstacle.ON_A_JUMP if tied and distribution.value_after(low) == high else None
    return Finding.given(replace(bare, low=low, high=high), *doubts, obstacle=obstacle)


def without_thin_tails(pool: Pool, finding: Finding) -> Finding:
    """A quantile has no interval while all that lies beyond it comes from a few excursions."""
    estimate, batches = finding.estimate, pool.batches
    if estimate.statistic is not Statistic.QUANTILE or finding.obstacle:
        return finding
    sides = batches["maximum"] >= estimate.estimate, batches["minimum"] <= estimate.estimate
    if min(map(np.count_nonzero, sides)) >= _FEWEST_EXCURSIONS:
        return finding
    return Finding(replace(estimate, low=None, high=None), obstacle=Obstacle.TOO_FEW_EVENTS)


def fraction_average(pool: Pool, fractions: Floats) -> Average:
    fractions = fractions.clip(0, 1)
    return Average(pool, fractions, np.sqrt(fractions * (1 - fractions)), FRACTION_RESOLUTION)


def _shortage(pool: Pool, fraction: float) -> Obstacle | None:
    if pool.count < FEWEST_VALUES:
        return Obstacle.TOO_FEW_VALUES
    if pool.count * min(fraction, 1 - fraction) < FEWEST_EVENTS:
        return Obstacle.TOO_FEW_EVENTS
    return None


def doubt_about_events(average: Average, fraction: float, enough: int) -> Doubt | None:
    events = average.effective_count * min(fraction, 1 - fraction)
    return None if events >= enough else Doubt.FEW_EVENTS
