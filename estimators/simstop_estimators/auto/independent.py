"""`auto` for a terminating simulation that gives one independent result from each run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import bdtrik

from simstop_estimators import proportion
from simstop_estimators.analysis import Estimate, Extrapolation, Statistic
from simstop_estimators.auto.extremes import Peaks
from simstop_estimators.auto.spread import ERROR_RATE_KEPT, RunSpread
from simstop_estimators.auto.terminating import Finding, Terminating, batches_in_a_lane
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Batches, Layout
from simstop_estimators.goal import Goal, RunResult
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import TIE_CAUTION

_FEWEST_IN_A_TAIL = 15
_SHORTEST_BLOCK = 16


class Independent(Terminating):
    def __init__(self, goal: Goal, replications: int | None, drawn: bool, recorded: bool) -> None:
        super().__init__(goal, Layout.for_goal(goal, correlated=False, drawn=drawn), recorded)
        self.form = BatchForm(self._layout, batches_in_a_lane(replications))

    def extrapolate(self, summaries: Sequence[Batches], error_rate: float) -> Extrapolation:
        peaks = self._peaks(Pool.whole(summaries))
        return peaks.extrapolate(self._goal.extrapolate, error_rate, self._shortest_block)

    def _findings(self, pool: Pool, error_rate: float) -> list[Finding]:
        """But for the mean's, the intervals are exact at any number of runs that is fixed."""
        goal, distribution = self._goal, Distribution(pool, self._layout)
        findings = []
        if goal.mean:
            findings.append(self._mean(pool, partial(RunSpread.of_results, pool), error_rate))
        for p in self._layout.quantiles:
            fewest = self._stops * _FEWEST_IN_A_TAIL / min(p, 1 - p)
            findings.append(Finding(_quantile(distribution, p, error_rate), fewest))
        for x, fractions in zip(goal.exceeds, pool.batches["exceedance"].T, strict=True):
            share = float(np.round(pool.shares @ fractions * pool.count)) / pool.count
            found = proportion.exceedance(x, share, pool.count, error_rate, goal.below)
            findings.append(Finding(found))
        return findings

    def _runs_agree(self, pool: Pool) -> bool:
        low, high = pool.minimum, pool.maximum
        divided = any(low <= x < high for x in self._goal.exceeds)
        return high - low <= self._rounding(high) and not divided

    def _is_ready(self, pool: Pool) -> bool:
        return not self._goal.extrapolate or self._peaks(pool).are_enough(self._shortest_block)

    @property
    def _shortest_block(self) -> int:
        """A run's maximum is already that of a block."""
        return 1 if self._goal.result is RunResult.MAX else _SHORTEST_BLOCK

    def _peaks(self, pool: Pool) -> Peaks:
        return Peaks(Distribution(pool, self._layout), independent=True)


def _quantile(distribution: Distribution, p: float, error_rate: float) -> Estimate:
    """Between the order statistics that the binomial law picks."""
    count = distribution.pool.count
    estimate = Estimate(Statistic.QUANTILE, p, distribution.quantile(p))
    # An interval that has shrunk to one tied value is looked at again, more strictly.
    for rate in (error_rate * ERROR_RATE_KEPT, error_rate / TIE_CAUTION):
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
