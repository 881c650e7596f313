"""`auto` for a terminating simulation: one independent result from each run, and no warm-up."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import bdtrik, stdtrit

from simstop_estimators import proportion, special_cases
from simstop_estimators.analysis import (
    Analysis,
    Decision,
    Estimate,
    Extrapolation,
    MetricStatus,
    Statistic,
)
from simstop_estimators.auto.extremes import Peaks
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Batched, Batches, Layout
from simstop_estimators.goal import Goal, RunResult
from simstop_estimators.method import Method
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.margins import skewed
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import TIE_CAUTION, mean_average

_FEWEST_FOR_AN_INTERVAL = 5
_FEWEST_RUNS = 100
_FEWEST_IN_A_TAIL = 15
_MOST_SKEWNESS = 0.25
_CONSTANT_AFTER = 1000
_ERROR_RATE_KEPT = 0.8
"""A study tends to stop when its spread happens to look small."""
_SHORTEST_BLOCK = 16
_PROVISIONAL = (
    "The intervals are provisional: the runs are few, given how skewed their results are."
)
_TOO_FEW = "There are too few runs for every interval."
_SAME = "Every run has given the same result: others are rare, or the model ignores its seed."
_NO_MISS = (
    "No miss was seen for {}. Its bound assumes only that the runs are independent. No relative "
    "precision can be met until one comes; --below or --abs-precision can."
)


class Independent(Method[Batches]):
    def __init__(self, goal: Goal, replications: int | None, drawn: bool) -> None:
        self._goal = goal
        self._layout = Layout.for_goal(goal, correlated=False, drawn=drawn)
        self.form = BatchForm(self._layout, max(256 // (replications or 1), 16))

    def analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        goal, pool = self._goal, Pool.whole(summaries)
        distribution = Distribution(pool, self._layout)
        error_rate /= goal.mean + len(self._layout.quantiles) + len(goal.exceeds)
        mean, skewness = _mean(pool, error_rate * _ERROR_RATE_KEPT)
        estimates = [mean] * goal.mean
        estimates += [_quantile(distribution, p, error_rate) for p in self._layout.quantiles]
        for x, fractions in zip(goal.exceeds, pool.batches["exceedance"].T, strict=True):
            share = float(np.round(pool.shares @ fractions * pool.count)) / pool.count
            estimates.append(proportion.exceedance(x, share, pool.count, error_rate, goal.below))
        analysis = Analysis(MetricStatus.COLLECTING, pool.count, 0, tuple(estimates))
        if pool.minimum == pool.maximum and len(estimates) > len(goal.exceeds):
            return self._constant(analysis, pool.minimum)
        shortfall = max(goal.shortfalls(estimates))
        fewest = self._fewest_runs(skewness, pool.count)
        ready = not goal.extrapolate or self._peaks(pool).are_enough(self._shortest_block)
        if shortfall <= 1 and pool.count >= fewest and ready:
            return replace(analysis, status=MetricStatus.CONVERGED)
        return replace(
            analysis,
            warnings=self._warnings(estimates, pool, provisional=pool.count < fewest),
            needed=max(pool.count * shortfall**2, fewest) if shortfall < 1e100 else None,
        )

    def batched(self, summaries: Sequence[Batches]) -> Batched:
        return Batched(summaries, [0] * len(summaries), self._layout)

    def extrapolate(self, summaries: Sequence[Batches], error_rate: float) -> Extrapolation:
        peaks = self._peaks(Pool.whole(summaries))
        return peaks.extrapolate(self._goal.extrapolate, error_rate, self._shortest_block)

    @property
    def _shortest_block(self) -> int:
        """A run's maximum is already that of a block."""
        return 1 if self._goal.result is RunResult.MAX else _SHORTEST_BLOCK

    def _peaks(self, pool: Pool) -> Peaks:
        return Peaks(Distribution(pool, self._layout), independent=True)

    def _fewest_runs(self, skewness: float, count: int) -> float:
        """A probability's interval is exact, and needs no least number."""
        needs = [_FEWEST_IN_A_TAIL / min(p, 1 - p) for p in self._layout.quantiles]
        if self._goal.mean:
            needs += [_FEWEST_RUNS, count * (skewness / _MOST_SKEWNESS) ** 2]
        return max(needs, default=0)

    def _constant(self, analysis: Analysis, value: float) -> Analysis:
        """Equal results give a mean or a quantile no interval, since another may yet come."""
        estimates = tuple(
            e if e.statistic is Statistic.EXCEEDANCE else replace(e, low=None, high=None)
            for e in analysis.estimates
        )
        # A 0 or a 1 is most likely the flag of a rare event.
        enough = special_cases.CONSTANT_AFTER if value in (0, 1) else _CONSTANT_AFTER
        undecided = any(e.decision is Decision.UNDECIDED for e in estimates)
        if undecided or analysis.observations < enough:
            return replace(
                analysis, estimates=estimates, warnings=(_SAME,) * (analysis.observations > 1)
            )
        chance = f"A different one may still have a chance of {3 / analysis.observations:.1g}."
        return replace(
            analysis,
            status=MetricStatus.CONSTANT,
            estimates=estimates,
            warnings=(f"{_SAME} {chance}",),
        )

    def _warnings(
        self, estimates: Sequence[Estimate], pool: Pool, provisional: bool
    ) -> tuple[str, ...]:
        if any(estimate.low is None for estimate in estimates):
            return (_TOO_FEW,)
        unseen = [
            e.label for e in estimates if e.statistic is Statistic.EXCEEDANCE and not e.estimate
        ]
        if unseen and not self._goal.below:
            return (_NO_MISS.format(", ".join(unseen)),)
        near = [e.label for e in estimates if self._goal.is_lost_near_zero(e)]
        if near and pool.minimum < 0 < pool.maximum and not provisional:
            return (special_cases.near_zero(", ".join(near)),)
        return (_PROVISIONAL,) * (provisional and self._goal.mean)


def _mean(pool: Pool, error_rate: float) -> tuple[Estimate, float]:
    """Also returns the skewness of the average."""
    value, batches = mean_average(pool).value, pool.batches
    bare = Estimate(Statistic.MEAN, None, value)
    halved = batches["mean"] / 2 - value / 2
    unit = max(float(np.abs(halved).max()), float(batches["deviation"].max()) / 2)
    if pool.count < _FEWEST_FOR_AN_INTERVAL or not unit:
        return bare, 0
    spread = pool.shares @ ((halved / unit) ** 2 + (batches["deviation"] / 2 / unit) ** 2)
    terms = pool.shares * halved / unit
    skewness = float((terms**3).sum() / ((terms @ terms) ** 1.5 or 1))
    error = 2 * unit * math.sqrt(spread / (pool.count - 1))
    below, above = skewed(-float(stdtrit(pool.count - 1, error_rate / 2)), skewness, error_rate)
    low, high = value - error * below, value + error * above
    return replace(bare, low=low, high=high) if math.isfinite(high - low) else bare, skewness


def _quantile(distribution: Distribution, p: float, error_rate: float) -> Estimate:
    """Between the order statistics that the binomial law picks."""
    count = distribution.pool.count
    estimate = Estimate(Statistic.QUANTILE, p, distribution.quantile(p))
    # An interval that has shrunk to one tied value is looked at again, more strictly.
    for rate in (error_rate * _ERROR_RATE_KEPT, error_rate / TIE_CAUTION):
        if max(p, 1 - p) ** count > rate / 2:
            return replace(estimate, low=None, high=None)
        under, over = (math.floor(bdtrik(rate / 2, count, each)) for each in (p, 1 - p))
        low, high = (
            distribution.quantile(rank / count) for rank in (under + 0.5, count - over - 0.5)
        )
        estimate = replace(estimate, low=low, high=high)
        if low < high:
            break
    return estimate
