"""The mean of order statistics (section 3.1): sort across replications, and average each rank."""

import math
from dataclasses import replace

import numpy as np

from simstop_estimators.analysis import Analysis, Estimate, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal
from simstop_estimators.options import Options
from simstop_estimators.published.across import AcrossMethod
from simstop_estimators.published.averages import Trace
from simstop_estimators.published.batch_means import DEFAULT_BATCHES, batch_means_estimate
from simstop_estimators.published.intervals import t_interval
from simstop_estimators.published.spectral import spectral_estimate

_BATCHES = 200
_SPECTRAL_POINTS, _SPECTRAL_DEGREE = 25, 2
_RANK_ROUNDING = 1e-9
_BIASED = (
    "The estimates of order-means are biased, most of all in the tails, by an amount that depends "
    "on the number of replications and does not shrink with the run. Its intervals leave that out. "
    "The methods pooled-spaced and auto have no such bias."
)


class OrderMeans(AcrossMethod):
    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._spectral = options.choice("variance", ["spectral", "batch-means"]) == "spectral"
        super().__init__(goal, replications, options)
        for p in goal.quantiles:
            if not self._within_reach(p, replications or 0):
                raise InputError(
                    f"the quantile {p:g} lies beyond the order statistics of {replications} "
                    "replications; give order-means more, or use auto or pooled-spaced"
                )

    def analyse_steady(self, rows: list[Floats], analysis: Analysis, error_rate: float) -> Analysis:
        means = _batch_means_by_rank(rows)
        count = len(rows[0]) // _BATCHES * _BATCHES
        analysis = replace(
            analysis, discarded=analysis.observations - count * len(rows), warnings=(_BIASED,)
        )
        share = error_rate / max(len(self._goal.quantiles), 1)
        named = [self._quantile(means, p, share) for p in self._goal.quantiles]
        ranks = range(1, len(rows) + 1) if self._goal.cdf else ()
        curve = [
            self._quantile(means, self._position.probability(r, len(rows)), error_rate)
            for r in ranks
        ]
        return self._judged(analysis, named, curve, span=float(means[-1].mean() - means[0].mean()))

    def _within_reach(self, p: float, size: int) -> bool:
        return 1 - _RANK_ROUNDING <= self._position.rank(p, size) <= size + _RANK_ROUNDING

    def _quantile(self, means: Floats, p: float, error_rate: float) -> Estimate:
        """Equation 6. A p that falls between two ranks takes a share of each."""
        rank = min(max(self._position.rank(p, len(means)), 1), len(means))
        lower = min(math.floor(rank), len(means) - 1)
        blended = (lower + 1 - rank) * means[lower - 1] + (rank - lower) * means[lower]
        trace = Trace(_BATCHES, blended, np.full(_BATCHES, 1 / _BATCHES))
        if not self._within_reach(p, len(means)):  # after the loss of a replication
            return Estimate(Statistic.QUANTILE, p, trace.mean)
        if np.ptp(blended) == 0:  # a rank that always falls on the same atom
            return Estimate(Statistic.QUANTILE, p, trace.mean, trace.mean, trace.mean)
        if self._spectral:
            found = spectral_estimate(trace, _SPECTRAL_POINTS, _SPECTRAL_DEGREE)
        else:
            found = batch_means_estimate(trace, DEFAULT_BATCHES)
        return t_interval(Statistic.QUANTILE, p, found, error_rate)


def _batch_means_by_rank(rows: list[Floats]) -> Floats:
    """A row for each rank. What is left over at the start joins the warm-up."""
    size = len(rows[0]) // _BATCHES
    starts = range(len(rows[0]) - size * _BATCHES, len(rows[0]), size)
    # A batch at a time, so that sorting needs no second copy of the data.
    batches = (np.stack([row[start : start + size] for row in rows], axis=1) for start in starts)
    return np.stack([(np.sort(batch) / size).sum(axis=0) for batch in batches], axis=1)
