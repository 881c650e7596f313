"""Quantiles beyond the data, from the law of the batches' maxima.

That law says how often separate peaks pass a level. Each peak is a burst of several values, so the
share of values above the level is the peaks' rate times a burst's size (1 / the extremal index).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simstop_estimators.analysis import Estimate, Extrapolation, Statistic
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.statistics import fraction_average, mean_average

if TYPE_CHECKING:
    from simstop_estimators.auto import gev

_FEWEST_BLOCKS = 100
_BURSTS_IN_A_BLOCK = 64
_LONGEST_LONE_PEAK = 2
_LENGTHENING_STEPS = 4
_POOR_FIT = 0.05
_SHAPES = -0.5, 0.9
"""Below, the likelihood gives no valid interval; above, there is hardly a mean."""
_MOST_BURST_CHANGE = 2.0
_FARTHEST_BEYOND = 1e4
"""Times the run's length."""


class Peaks:
    def __init__(self, distribution: Distribution, independent: bool) -> None:
        self._distribution = distribution
        self._independent = independent
        batches = distribution.pool.batches
        sizes, frequencies = np.unique(batches["count"], return_counts=True)
        self._block = int(sizes[np.argmax(sizes * frequencies)])
        self._maxima = batches["maximum"][batches["count"] == self._block]

    def are_enough(self, shortest_block: int = _BURSTS_IN_A_BLOCK) -> bool:
        """Whether the blocks are many, and long enough for their maxima to follow the law."""
        if len(self._maxima) < _FEWEST_BLOCKS:
            return False
        if self._independent or self._are_tied():
            return self._block >= shortest_block
        return self._share_a_peak(0.5)[0] * shortest_block <= 1

    def extrapolate(
        self,
        quantiles: Sequence[float],
        error_rate: float,
        shortest_block: int = _BURSTS_IN_A_BLOCK,
    ) -> Extrapolation:
        from simstop_estimators.auto import gev  # scipy.optimize is slow to load, and rarely needed

        found = Extrapolation(self._distribution.pool.maximum, len(self._maxima))
        if not self.are_enough(shortest_block):
            return replace(found, withheld="The run is too short to hold enough separate peaks.")
        if self._are_tied():
            return replace(
                found, withheld="The largest values repeat, so no smooth tail fits them."
            )
        centre = float(np.median(self._maxima))
        unit = float(np.subtract(*np.quantile(self._maxima, [0.75, 0.25])))
        fit = gev.fit((self._maxima - centre) / unit)
        found = replace(found, shape=fit.shape, fit=gev.goodness(fit.maxima, fit.shape))
        share, doubt = self._share_a_peak(0.5)
        rates = [(1 - p) / share for p in quantiles]
        if objection := self._objection(found, share, rates):
            return replace(found, withheld=objection)
        estimates, error_rate = [], error_rate / len(quantiles)
        mean = mean_average(self._distribution.pool).value
        for p, rate in zip(quantiles, rates, strict=True):
            rarer = rate / doubt / self._lengthening(fit, rate, share, (centre - mean) / unit)
            low, high = fit.bound(rate * doubt, error_rate, -1), fit.bound(rarer, error_rate, 1)
            # Short blocks of a light tail, such as a normal one, look more bounded than it is.
            high = max(high, gev.exponential_level(fit.maxima, rate))
            value, low, high = (centre + unit * level for level in (fit.level(rate), low, high))
            estimates.append(Estimate(Statistic.QUANTILE, p, value, low, high))
        if not all(math.isfinite(estimate.half_width or math.inf) for estimate in estimates):
            return replace(found, withheld="The peaks put no upper bound on so far a quantile.")
        return replace(found, estimates=tuple(estimates))

    def _objection(self, found: Extrapolation, share: float, rates: list[float]) -> str | None:
        if (found.fit or 0) < _POOR_FIT:
            return "The peaks do not follow an extreme-value law."
        if not _SHAPES[0] < (found.shape or 0) < _SHAPES[1]:
            return "The tail is too sharply cut off, or too heavy, for the fit to be trusted."
        if not 1 / _MOST_BURST_CHANGE < self._share_a_peak(0.85)[0] / share < _MOST_BURST_CHANGE:
            return "The peaks' length changes with their height, so it is unknown beyond the data."
        if max(rates) > 0.2:
            return "That quantile lies well within the data; ask for it with --quantiles."
        if min(rates) * len(self._maxima) < 1 / _FARTHEST_BEYOND:
            return (
                f"That quantile is over {_FARTHEST_BEYOND:,.0f} times rarer than the run is long."
            )
        return None

    def _lengthening(self, fit: "gev.Fit", rate: float, share: float, height: float) -> float:
        """How much longer than the median peak, of that height, a far one may last.

        A backlog takes time to drain in proportion to its height, and the run cannot rule that out.
        """
        factor = 1.0
        if share * self._block > _LONGEST_LONE_PEAK and height > 0:
            for _ in range(_LENGTHENING_STEPS):
                factor = max(1 + fit.level(rate / factor) / height, 1)
        return factor

    def _are_tied(self) -> bool:
        return len(np.unique(self._maxima)) < 0.9 * len(self._maxima)

    def _share_a_peak(self, rank: float) -> tuple[float, float]:
        """The share of values above a level, for one peak a block; and its error as a factor."""
        if self._independent:
            return 1 / self._block, 1
        level = float(np.quantile(self._maxima, rank, method="lower"))
        above = fraction_average(
            self._distribution.pool, 1 - self._distribution.fractions_up_to(level)
        )
        share = above.value / -math.log(np.mean(self._maxima <= level)) or math.inf
        return share, math.exp(above.across_groups.error / (above.value or 1))
