"""A process whose steady state is known."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from simstop_estimators.analysis import Estimate, Statistic

Random = np.random.Generator
_FIRST_CHUNK = 2048
_LARGEST_CHUNK = 32768


class Law(Protocol):
    """A distribution, in the terms of scipy.stats."""

    def mean(self) -> float: ...

    def ppf(self, p: float, /) -> float: ...

    def sf(self, x: float, /) -> float: ...


@dataclass(frozen=True)
class Process:
    description: str
    generate: Callable[[Random], Iterator[Any]]
    """Gives arrays, plain or of the kinds in `vocabulary.arrays`."""
    law: Law | None
    """None when there is no steady state."""
    variance_parameter: float | None = None
    """The limit of n times the variance of the mean of n values."""
    independent: bool = False
    """Its values can stand for the results of a terminating simulation's runs."""
    whole_runs: bool = False
    """Each array is a terminating run, and the law is that of all values of all runs."""
    exceedance_variance: Callable[[float], float] | None = None
    """As `variance_parameter`, for the share of the values above a threshold."""

    def source(self, seed: int | Sequence[int]) -> Iterator[Any]:
        return self.generate(np.random.Generator(np.random.SFC64(seed)))

    def truth(self, estimate: Estimate) -> float:
        assert self.law is not None
        if estimate.parameter is None:
            return float(self.law.mean())
        if estimate.statistic is Statistic.QUANTILE:
            return float(self.law.ppf(estimate.parameter))
        return float(self.law.sf(estimate.parameter))

    def variance_of(self, statistic: Statistic, parameter: float | None) -> float | None:
        """As `variance_parameter`, for any statistic."""
        if parameter is None:
            return self.variance_parameter
        if self.law is None or self.exceedance_variance is None:
            return None
        if statistic is Statistic.EXCEEDANCE:
            return self.exceedance_variance(parameter)
        step = min(parameter, 1 - parameter) / 1000
        slope = (self.law.ppf(parameter + step) - self.law.ppf(parameter - step)) / (2 * step)
        return float(slope**2 * self.exceedance_variance(self.law.ppf(parameter)))


def chunk_sizes() -> Iterator[int]:
    """Small at first, so that a short run wastes little."""
    size = _FIRST_CHUNK
    while True:
        yield size
        size = min(size + _FIRST_CHUNK, _LARGEST_CHUNK)
