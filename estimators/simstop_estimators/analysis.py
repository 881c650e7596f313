"""What a method concludes about one metric."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

_NEAR_THE_GOAL = 3
_LONGEST_SKIP = 1.5


class Statistic(StrEnum):
    MEAN = "mean"
    QUANTILE = "quantile"
    EXCEEDANCE = "exceedance"


class Decision(StrEnum):
    """Whether a probability lies below the bound that the goal names."""

    UNDECIDED = "undecided"
    BELOW = "below"
    ABOVE = "above"


class MetricStatus(StrEnum):
    CONVERGED = "converged"
    COLLECTING = "collecting"
    NOT_STEADY = "not_steady"
    CONSTANT = "constant"
    NO_DATA = "no_data"

    @property
    def met(self) -> bool:
        return self in (MetricStatus.CONVERGED, MetricStatus.CONSTANT)


@dataclass(frozen=True)
class Estimate:
    """One statistic. `low` and `high` are None when the data supports no interval."""

    statistic: Statistic
    parameter: float | None
    """A quantile's probability, or an exceedance's threshold."""
    estimate: float
    low: float | None = None
    high: float | None = None
    decision: Decision | None = None

    @property
    def half_width(self) -> float | None:
        if self.low is None or self.high is None:
            return None
        return self.high / 2 - self.low / 2

    def holds(self, value: float) -> bool:
        return self.low is not None and self.high is not None and self.low <= value <= self.high

    @property
    def label(self) -> str:
        """A short name such as `mean`, `p99.9` or `P(>20)`."""
        if self.parameter is None:
            return "mean"
        if self.statistic is Statistic.QUANTILE:
            # Six digits of the distance from the nearer end, however close that is.
            digits = 5 - math.floor(math.log10(min(self.parameter, 1 - self.parameter)))
            return f"p{round(100 * self.parameter, digits - 2):.14g}"
        return f"P(>{self.parameter:.12g})"


@dataclass(frozen=True)
class Extrapolation:
    """Quantiles read off a fitted tail, or why there are none."""

    observed_maximum: float
    peaks: int = 0
    shape: float | None = None
    fit: float | None = None
    """The p-value of the goodness-of-fit test."""
    estimates: tuple[Estimate, ...] = ()
    withheld: str | None = None


@dataclass(frozen=True)
class Trace:
    """One run."""

    replication: int
    repetition: int
    count: int
    batch_size: int
    means: tuple[float, ...]
    """Of its batches, from its very start."""
    cut: int
    """The observations dropped as warm-up."""
    mean: Estimate | None
    """From this run alone, after its warm-up."""


@dataclass(frozen=True)
class Analysis:
    status: MetricStatus = MetricStatus.NO_DATA
    observations: int = 0
    discarded: int = 0
    estimates: tuple[Estimate, ...] = ()
    warnings: tuple[str, ...] = ()
    needed: float | None = None
    """A guess at the observations that the goal takes in all, if one can be made."""
    pointwise: bool = False
    """The confidence holds for each interval by itself, not for all at once."""
    next_look: float = 0
    """Rounds with fewer observations than this are not worth analysing."""
    exhausted: bool = False
    """The method can take no more data; a warning says why."""
    extrapolation: Extrapolation | None = None
    runs_agree: bool = False
    """All terminating runs gave the same result, but for rounding."""

    def skipping_far_rounds(self) -> "Analysis":
        """Far from the goal, most rounds would only cost time."""
        near = math.inf if self.needed is None else self.needed / _NEAR_THE_GOAL
        return replace(self, next_look=min(near, _LONGEST_SKIP * self.observations))
