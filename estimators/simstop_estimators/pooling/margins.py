"""How far the truth may lie from an average."""

import math
from dataclasses import dataclass

from scipy.special import ndtri, stdtrit

from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.evidence import (
    MANY_LANES,
    Doubt,
    Evidence,
    doubt_about_correlation,
    doubt_about_length,
    doubt_about_skew,
    lanes_disagree,
)

_SKEW_WIDENING = 1.5
"""The runs that miss are those that have yet to see the long tail, so they understate it."""
_FREEDOM_KEPT = 0.6
"""A run tends to stop when its variance looks small. Claiming less freedom makes up for that."""
_CORRELATION_THAT_LANES_AVOID = 0.2
_INFLATION_THAT_MATTERS = 4


@dataclass(frozen=True)
class Allowances:
    """For what the mean's batches hint at, but do not show in their spread."""

    mean: Average | None = None
    inflation: float = 1
    """Of the mean's variance, by swings that are slower than the run."""
    long_memory: float | None = None
    """The Hurst exponent less a half, where that explains the slow swings."""
    tail: float = 0
    """The standard errors that unseen values may add to the mean; negative for a lower tail."""
    is_boundless: bool = False
    """The slow swings are such that no allowance can be trusted."""

    def inflation_of(self, average: Average) -> float:
        """Another statistic shares in it as far as it moves with the mean."""
        if self.mean is None or self.inflation == 1:
            return 1
        return 1 + (self.inflation - 1) * average.share_explained_by(self.mean)


NO_ALLOWANCES = Allowances()


@dataclass(frozen=True)
class Margins:
    below: float
    above: float
    doubt: Doubt | None

    @property
    def evidence(self) -> Evidence:
        return Evidence.given(self.doubt)


def margins_of(
    average: Average, error_rate: float, allowances: Allowances = NO_ALLOWANCES
) -> Margins:
    tail = allowances.tail if average is allowances.mean else 0
    inflation = allowances.inflation_of(average)
    on_correlation = doubt_about_correlation(average, allowances.long_memory)
    if allowances.is_boundless and inflation > _INFLATION_THAT_MATTERS:
        on_correlation = Doubt.LONG_SWING
    by_lanes = average.lanes >= MANY_LANES and bool(
        on_correlation or inflation > 1 or average.group_correlation > _CORRELATION_THAT_LANES_AVOID
    )
    spread = average.between_lanes if by_lanes else average.across_groups
    doubt = doubt_about_length(average) or (None if by_lanes else on_correlation)
    doubt = doubt or (None if tail else doubt_about_skew(spread))
    if lanes_disagree(average, allowances.long_memory):
        doubt, spread = Doubt.DISAGREEMENT, average.between_lanes
    elif doubt:
        spread = average.slowest
    error, freedom = spread.error, spread.freedom * (1 if doubt else _FREEDOM_KEPT)
    if not by_lanes:
        error = max(error, average.across_groups.error * math.sqrt(inflation))
    below, above = skewed(-float(stdtrit(freedom, error_rate / 2)), spread.skewness, error_rate)
    # The tail's allowance is set for a confidence of 95%.
    tail *= float(ndtri(error_rate / 2) / ndtri(0.025))
    return Margins(error * max(below, -tail), error * max(above, tail), doubt)


def skewed(critical: float, skewness: float, error_rate: float) -> tuple[float, float]:
    """A t statistic's critical values, with the Cornish-Fisher shift on the long tail's side."""
    shift = _SKEW_WIDENING * cornish_fisher(skewness, error_rate)
    return critical - min(shift, 0), critical + max(shift, 0)


def cornish_fisher(skewness: float, error_rate: float) -> float:
    return skewness * (2 * float(ndtri(error_rate / 2)) ** 2 + 1) / 6
