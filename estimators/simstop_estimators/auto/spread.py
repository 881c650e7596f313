"""How far the truth may lie from an average over independent runs, of which there may be few.

Student's interval assumes normal results. Skewed ones break it in one way: a study that has yet to
see the long tail has a low average *and* a small spread, and so stops early. The allowances here
were fitted to normal, exponential and lognormal results, which docs/tails.md measures.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

import numpy as np
from scipy.special import stdtrit

from simstop_estimators.arrays import Floats
from simstop_estimators.pooling.average import skewness_of
from simstop_estimators.pooling.margins import cornish_fisher
from simstop_estimators.pooling.pool import Pool

ERROR_RATE_KEPT = 0.8
"""A study tends to stop when its spread happens to look small."""
_FOR_FEW_RUNS = 3
_FOR_FEW_RECORDED = 2.5, 4
"""For results that look symmetric, and skewed."""
_FOR_A_TAIL = 0.33
_RISKIEST_RUNS = 75
"""With fewer, the allowance for few runs covers an unseen tail. With more, it has mostly shown."""
_MOST_EASED = 0.35
_FULLY_SKEWED = 2.3
_MOST_LEAN = 0.62
_LEAN = 1.5
_LEAN_AT_A_STOP = 20
_SKEW_WIDENING = 1.7
_CUSHION_RUNS = 20


class Look(Enum):
    """What the number of runs has to do with their results."""

    ONLY = auto()
    """Nothing, as they were recorded beforehand."""
    INTERIM = auto()
    """The study would stop if the interval were narrow enough."""
    LAST = auto()
    """It stops for that reason. The interval is as wide as an interim one, but leans further."""


@dataclass(frozen=True)
class RunSpread:
    error: float
    """The average's standard error."""
    skewness: float
    """Of the average itself."""
    runs: float
    """Where they differ in size, they are worth fewer."""
    freedom: float
    easing: float = 0
    """From 0 to 1: how far the allowances for an early stop on a low average can be spared."""

    @classmethod
    def of_results(cls, pool: Pool, average: float) -> Self:
        """Of the mean of one result from each run."""
        halved, deviations = pool.batches["mean"] / 2 - average / 2, pool.batches["deviation"] / 2
        # In this unit, squares can neither overflow nor vanish.
        unit = max(float(np.abs(halved).max()), float(deviations.max())) or 1
        variance = pool.shares @ ((halved / unit) ** 2 + (deviations / unit) ** 2)
        error = 2 * unit * math.sqrt(variance / (pool.count - 1))
        return cls(error, skewness_of(pool.shares * halved / unit), pool.count, pool.count - 1)

    @classmethod
    def of_ratio(cls, pool: Pool, values: Floats) -> Self:
        """Of an average that weighs each batch of runs by its size. It is the jackknife's."""
        shares, batches = pool.shares, len(values)
        halved = values / 2 - shares @ values / 2
        unit = float(np.abs(halved).max()) or 1
        terms = shares * halved / unit / np.maximum(1 - shares, 1e-12)
        terms -= terms.mean()
        error = 2 * unit * math.sqrt(terms @ terms * (batches - 1) / batches)
        runs = effective_runs(pool)
        freedom = max(min(runs, batches) - 1, 1)
        # A large run of an extreme kind counts twice over, and the sample's skewness tells little
        # of it. So the allowance for it is on both sides.
        return cls(error * (1 + runs**-0.5), skewness_of(terms), runs, freedom, easing=1)

    def relative_to(self, average: float) -> Self:
        """For a relative precision, which is harder to meet for a study that lacks the tail."""
        variation = self.error * math.sqrt(self.runs) / (average or math.inf)
        along_the_tail = math.copysign(1, self.skewness) * variation
        return replace(self, easing=min(max(along_the_tail, self.easing), 1))

    def cushion(self, look: Look) -> float:
        """The most by which spare precision should widen the interval. Many runs need little."""
        return 1 + _CUSHION_RUNS / self.runs * (look is Look.LAST)

    def margins(self, error_rate: float, look: Look) -> tuple[float, float]:
        """Below the average, and above it."""
        runs, of_one_run = self.runs, abs(self.skewness) * math.sqrt(self.runs)
        leaning = min(of_one_run, 1)
        risk = 2 / (runs / _RISKIEST_RUNS + _RISKIEST_RUNS / runs)
        tail = min(of_one_run / _FULLY_SKEWED, 1)
        if look is Look.ONLY:
            allowance = float(np.interp(leaning, (0, 1), _FOR_FEW_RECORDED)) / max(runs - 2, 1)
            allowance += _FOR_A_TAIL * risk * tail**2
        else:
            error_rate *= ERROR_RATE_KEPT
            allowance = _FOR_FEW_RUNS / max(runs - 2, 1)
            allowance += _FOR_A_TAIL * risk * tail * (1 - _MOST_EASED * self.easing**2)
        student = -float(stdtrit(self.freedom, error_rate / 2))
        half = student * (1 + allowance)
        lean = leaning * min(_LEAN / math.sqrt(runs), _MOST_LEAN)
        # Where a few runs make up the average, Cornish and Fisher's correction is the larger.
        correction = cornish_fisher(abs(self.skewness), error_rate)
        short = half * (1 - lean)
        long = max(half * (1 + lean), student + _SKEW_WIDENING * correction)
        if look is Look.LAST:
            further = half * max(leaning * min(_LEAN_AT_A_STOP / runs, _MOST_LEAN) - lean, 0)
            further *= 1 - self.easing
            short, long = short - further, long + further
        below, above = (short, long) if self.skewness > 0 else (long, short)
        return self.error * below, self.error * above


def effective_runs(pool: Pool) -> float:
    """So many runs of one size would say as much."""
    even = pool.batches["count"] / pool.count
    return min(pool.count * float(even @ even / (pool.shares @ pool.shares)), pool.count)
