"""Heidelberger and Welch's spectral method, pooled over replications.

G. Ewing, K. Pawlikowski and D. McNickle, "Spectral analysis for confidence interval estimation
under multiple replications in parallel", section 2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.fft import rfft
from scipy.special import digamma, polygamma

from simstop_estimators.arrays import Floats
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.options import Options
from simstop_estimators.published.averages import AverageMethod, Trace

# The log of an average of two periodogram values falls short by 0.270, with variance 0.645.
_LOG_BIAS = math.log(2) - float(digamma(2))
_LOG_VARIANCE = float(polygamma(1, 2))
_HIGHEST_DEGREE = 3
_SIGNIFICANT = 1.645


@dataclass(frozen=True)
class Fit:
    """The least-squares polynomial through the log periodogram."""

    solver: Floats
    """Maps the points to the coefficients."""

    def variance(self, term: int) -> float:
        return _LOG_VARIANCE * float(self.solver[term] @ self.solver[term])

    @property
    def bias_factor(self) -> float:
        return math.exp(-self.variance(0) / 2)

    @property
    def degrees_of_freedom(self) -> int:
        return round(2 / math.expm1(self.variance(0)))


@cache
def fit(points: int, degree: int) -> Fit:
    frequencies = (4 * np.arange(1, points + 1) - 1) / (4 * points)
    return Fit(np.linalg.pinv(np.vander(frequencies, degree + 1, increasing=True)).astype(float))


def spectral_estimate(trace: Trace, points: int, degree: int | None) -> LocalEstimate:
    """With no degree given, the highest whose last term is significant at 10%, and at least 1."""
    residuals, unit = trace.residuals()
    periodogram = np.abs(rfft(residuals)[1 : 2 * points + 1]) ** 2 / len(residuals)
    if len(residuals) <= 4 * points:
        return LocalEstimate(trace.count, trace.mean, 0, 0)
    averaged = periodogram.reshape(points, 2).mean(axis=1)
    # A replication that has yet to see a rare event has no error of its own, but still counts.
    logs = np.log(averaged.clip(min=1e-30)) + _LOG_BIAS
    if degree is None:
        degree = _HIGHEST_DEGREE
        while degree > 1 and not _last_term_matters(fit(points, degree), logs):
            degree -= 1
    chosen = fit(points, degree)
    at_zero = chosen.bias_factor * math.exp(chosen.solver[0] @ logs)
    error = unit * math.sqrt(at_zero / len(residuals))
    return LocalEstimate(trace.count, trace.mean, error, chosen.degrees_of_freedom)


def _last_term_matters(candidate: Fit, logs: Floats) -> bool:
    return bool(abs(candidate.solver[-1] @ logs) > _SIGNIFICANT * math.sqrt(candidate.variance(-1)))


class Spectral(AverageMethod):
    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._points = int(options.choice("points", ["25", "50"]))
        degree = options.choice("degree", ["2", "1", "3", "auto"])
        self._degree = None if degree == "auto" else int(degree)
        super().__init__(goal, replications, options)

    def estimates(self, traces: Sequence[Trace]) -> list[LocalEstimate]:
        return [spectral_estimate(trace, self._points, self._degree) for trace in traces]
