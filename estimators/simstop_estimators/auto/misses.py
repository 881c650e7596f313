"""The probability of a value above a threshold, when such misses may be rare and come in bursts."""

import math
from dataclasses import replace

import numpy as np

from simstop_estimators import proportion
from simstop_estimators.analysis import Decision, Estimate, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.batches import FRACTION_RESOLUTION
from simstop_estimators.goal import Goal
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.evidence import Evidence
from simstop_estimators.pooling.margins import Allowances, margins_of
from simstop_estimators.pooling.statistics import (
    SOUND_EVENTS,
    Finding,
    Obstacle,
    doubt_about_events,
    fraction_average,
)
from simstop_estimators.special_cases import FEWEST_VALUES

_ENOUGH_BATCHES = 24
"""With a miss in so many, the bursts that were seen speak for themselves."""
_FEWEST_TRIALS = 200
_CAUTION = 1.5
"""A burst's size is itself estimated, and a quiet spell understates it."""


def find_exceedance(
    distribution: Distribution,
    fractions: Floats,
    threshold: float,
    error_rate: float,
    goal: Goal,
    least_burst: int,
    allowances: Allowances,
) -> Finding:
    pool = distribution.pool
    average = fraction_average(pool, fractions)
    bare = Estimate(Statistic.EXCEEDANCE, threshold, average.value, decision=goal.no_decision)
    if pool.count < FEWEST_VALUES:
        return Finding(bare, obstacle=Obstacle.TOO_FEW_VALUES)
    scarce = min(np.count_nonzero(fractions > 0), np.count_nonzero(fractions < 1)) < _ENOUGH_BATCHES
    effective = average.effective_count
    if scarce:
        reference = _highest_level(distribution).effective_count
        effective = min(effective, reference, pool.count / least_burst)
    trials = effective / _CAUTION / allowances.inflation_of(average)
    # Many single misses do not rule out a kind of long burst that has yet to come.
    unseen = 0 if scarce else -math.log(error_rate / 2) * least_burst / pool.count
    if not scarce and goal.below is None:
        return _from_the_batches(average, bare, trials, error_rate, unseen, allowances)
    estimate = proportion.exceedance(
        threshold, average.value, trials, error_rate, goal.below, unseen * _CAUTION
    )
    burst = _rounded_down(pool.count / effective) if scarce else None
    if estimate.decision is Decision.BELOW:
        burst = burst or least_burst
    if trials < _FEWEST_TRIALS:
        return Finding(replace(estimate, decision=goal.no_decision), assumed_burst=burst)
    # Being narrow enough is what vouches for it; otherwise it would start the confirmation early.
    done = estimate.decision is not Decision.UNDECIDED and goal.shortfalls([estimate])[0] <= 1
    return Finding(estimate, Evidence.SOUND if done else Evidence.THIN, assumed_burst=burst)


def _highest_level(distribution: Distribution) -> Average:
    """The share of values at the highest level that enough batches reach."""
    maxima = np.sort(distribution.pool.batches["maximum"])
    level = float(maxima[-min(_ENOUGH_BATCHES, len(maxima))])
    return fraction_average(distribution.pool, 1 - distribution.fractions_below(level))


def _rounded_down(burst: float) -> int:
    """To one digit, so that the warning that names it seldom changes."""
    whole = max(round(burst), 1)
    step: int = 10 ** (len(str(whole)) - 1)
    return whole // step * step


def _from_the_batches(
    average: Average,
    bare: Estimate,
    trials: float,
    error_rate: float,
    unseen: float,
    allowances: Allowances,
) -> Finding:
    value, margins = average.value, margins_of(average, error_rate, allowances)
    rounding = FRACTION_RESOLUTION * average.flat
    low, high = (
        max(value - margins.below - rounding, 0),
        min(value + math.hypot(margins.above, unseen), 1),
    )
    doubts = doubt_about_events(average, value, SOUND_EVENTS), margins.doubt
    if any(doubts):
        floor, ceiling = proportion.exact_interval(value * trials, trials, error_rate)
        low, high = min(low, floor), max(high, ceiling)
    return Finding.given(replace(bare, low=low, high=high), *doubts)
