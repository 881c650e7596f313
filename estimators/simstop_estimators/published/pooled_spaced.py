"""Pooling spaced data (section 3.2): values far enough apart are one independent sample."""

from dataclasses import replace

import numpy as np

from simstop_estimators.analysis import Analysis, Estimate, MetricStatus, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal
from simstop_estimators.options import Options
from simstop_estimators.published.across import AcrossMethod
from simstop_estimators.published.order_statistics import Ranks, balanced, disjoint
from simstop_estimators.published.spacing import can_reject, find_spacing

_NO_SPACING = "There are too few observations to find a spacing at which they are independent."


class PooledSpaced(AcrossMethod):
    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._permutations = options.whole("permutations", 6, 2, 1000)
        if not can_reject(replications or 0, self._permutations):
            raise InputError(
                f"with {replications} replications, a test with {self._permutations} permutations "
                "could never find a correlation; allow more of either"
            )
        self._fewest_quantiles = options.whole_unless("fewest_quantiles", "none", 1, 10_000)
        if self._fewest_quantiles and (goal.quantiles or not goal.cdf):
            raise InputError(
                "the option fewest_quantiles counts the points of a CDF; ask for --cdf alone"
            )
        super().__init__(goal, replications, options)

    def analyse_steady(self, rows: list[Floats], analysis: Analysis, error_rate: float) -> Analysis:
        spacing = find_spacing(rows, self._permutations)
        if spacing is None:
            return replace(analysis, warnings=(_NO_SPACING,))
        pool = np.concatenate([row[::spacing] for row in rows])
        pool.sort()
        named = [
            self._named(pool, p, error_rate / len(self._goal.quantiles))
            for p in self._goal.quantiles
        ]
        curve = [
            _estimate(pool, self._position.probability(ranks.centre, len(pool)), ranks)
            for ranks in (disjoint(len(pool), self._position, error_rate) if self._goal.cdf else ())
        ]
        analysis = self._judged(analysis, named, curve, span=float(pool[-1]) - float(pool[0]))
        if self._fewest_quantiles is None or not curve:
            return analysis
        shortfall = max(self._fewest_quantiles / len(curve), 1)
        status = MetricStatus.CONVERGED if shortfall == 1 else MetricStatus.COLLECTING
        return replace(analysis, status=status, needed=analysis.observations * shortfall**2)

    def _named(self, pool: Floats, p: float, error_rate: float) -> Estimate:
        centre = min(max(round(self._position.rank(p, len(pool))), 1), len(pool))
        # A p that falls between two ranks has the balance of the nearer one.
        ranks = balanced(
            len(pool), centre, self._position.probability(centre, len(pool)), error_rate
        )
        if ranks is None:
            return Estimate(Statistic.QUANTILE, p, float(pool[centre - 1]))
        return _estimate(pool, p, ranks)


def _estimate(pool: Floats, p: float, ranks: Ranks) -> Estimate:
    value, low, high = (float(pool[rank - 1]) for rank in (ranks.centre, ranks.low, ranks.high))
    return Estimate(Statistic.QUANTILE, p, value, low, high)
