"""Drops the warm-up, and tells whether what is left has settled, is too short to say, or drifts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from simstop_estimators.analysis import MetricStatus
from simstop_estimators.arrays import Floats
from simstop_estimators.batches import Batches, Layout
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.evidence import FEWEST_EFFECTIVE
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import mean_average
from simstop_estimators.special_cases import LONG_RUN
from simstop_estimators.warmup import find_warm_up

_CORRELATION_TIMES_DROPPED = 2
_WANDERING_CORRELATION = 0.6
_LANES_FOR_AN_INTERVAL = 5
_LANES_TO_SHOW_A_START = 16
_BEYOND_CHANCE, _NEARLY_ALIKE = 3, 0.9
_SHARE_OF_LATE_LANES = 1 / 20
_WORTH_OF_A_COLD_LANE = 6
_REASONS = (
    "Either the run is far too short, or the model has no steady state, like a queue at load 1 or "
    "more."
)
_TREND = f"The values still drift: they {{}} throughout, so there is no interval. {_REASONS}"
_LONG_WARM_UP = (
    "The values still drift: the start differs from the rest for over half of the run, so there is "
    f"no interval. {_REASONS}"
)
_WANDERING = (
    "The values still drift: they wander, with swings as long as the run, so there is no interval. "
    + _REASONS
)
_TOO_SHORT = (
    "The run is too short for an interval: the values stay correlated over much of it. Run for "
    f"longer, or use {_LANES_FOR_AN_INTERVAL} or more replications."
)


@dataclass(frozen=True)
class Unsettled:
    status: MetricStatus
    warning: str


@dataclass(frozen=True)
class Settled:
    pool: Pool
    mean: Average
    unsettled: Unsettled | None
    may_be_warming_up: bool
    """The lanes start alike, and are too short to lose all trace of that."""

    @classmethod
    def of(cls, lanes: Sequence[Batches], layout: Layout) -> Self:
        longest = max(int(batches["count"].sum()) for batches in lanes)
        warm_up = find_warm_up(lanes, layout)
        cuts = [min(cut, longest // 2) for cut in warm_up.cuts]
        pool = Pool(lanes, cuts)
        mean = mean_average(pool)
        # Short lanes share a bias that is too faint for a test, but does not average out.
        memory = min(
            int(_CORRELATION_TIMES_DROPPED * pool.count / mean.effective_count), longest // 4
        )
        if memory > max(min(cuts), _CORRELATION_TIMES_DROPPED):
            pool = Pool(lanes, [max(cut, memory) for cut in cuts])
            mean = mean_average(pool)
        lengths = np.array([batches["count"].sum() for batches in lanes])
        late = (2 * np.array(warm_up.cuts) > lengths)[2 * lengths > longest]
        # Among many lanes, one will begin with a long busy spell.
        warmed_up = bool(late.mean() <= _SHARE_OF_LATE_LANES) or _is_chance(lanes, mean)
        is_short = mean.effective_count < _WORTH_OF_A_COLD_LANE * mean.lanes
        unsettled = _unsettled(pool, mean, warmed_up, longest)
        return cls(pool, mean, unsettled, is_short and _starts_cold(lanes, mean))


def _unsettled(pool: Pool, mean: Average, warmed_up: bool, longest: int) -> Unsettled | None:
    wanders = _wanders(mean)
    if wanders and abs(climb := _climb(pool)) > _BEYOND_CHANCE:
        return _trend(rises=climb > 0)
    if wanders and mean.lanes < _LANES_FOR_AN_INTERVAL:
        if longest < LONG_RUN:
            return Unsettled(MetricStatus.COLLECTING, _TOO_SHORT)
        return Unsettled(MetricStatus.NOT_STEADY, _WANDERING)
    if mean.drifts:
        return _trend(mean.rises)
    return None if warmed_up else Unsettled(MetricStatus.NOT_STEADY, _LONG_WARM_UP)


def _is_chance(lanes: Sequence[Batches], mean: Average) -> bool:
    """In short lanes, a swing passes for a warm-up. Many of them show if there is one."""
    if mean.lanes >= _LANES_TO_SHOW_A_START:
        are_short = _wanders(mean)
    else:  # too short to end the run, so only a provisional interval is at stake
        are_short = mean.lanes >= _LANES_FOR_AN_INTERVAL and mean.effective_count < FEWEST_EFFECTIVE
    # Few starts cannot lean beyond chance, even if they are all alike.
    bar = min(_BEYOND_CHANCE, _NEARLY_ALIKE * math.sqrt(len(lanes)))
    return are_short and not _starts_cold(lanes, mean, bar)


def _wanders(mean: Average) -> bool:
    return mean.batch_correlation > _WANDERING_CORRELATION


def _trend(rises: bool) -> Unsettled:
    return Unsettled(MetricStatus.NOT_STEADY, _TREND.format("rise" if rises else "fall"))


def _climb(pool: Pool) -> float:
    """The lanes' net rise, in standard errors of a random walk with the same steps."""
    return _lean(np.diff(pool.batches["mean"] / 2)[pool.owners[1:] == pool.owners[:-1]])


def _starts_cold(lanes: Sequence[Batches], mean: Average, bar: float = _BEYOND_CHANCE) -> bool:
    starts = np.array([batches["mean"][0] for batches in lanes]) / 2
    return abs(_lean(starts - mean.value / 2)) > bar


def _lean(terms: Floats) -> float:
    """Their sum, in standard errors of one whose terms have random signs."""
    if not (largest := np.abs(terms).max(initial=0)):
        return 0
    terms = terms / largest
    return float(terms.sum()) / math.sqrt(terms @ terms)
