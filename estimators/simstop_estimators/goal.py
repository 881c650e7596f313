"""What to estimate for one metric, and how well."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from simstop_estimators.errors import InputError, LimitError

DEFAULT_PRECISION = 0.05
DEFAULT_CONFIDENCE = 0.95
DEFAULT_MAX_OBSERVATIONS = 10**9
MAX_STATISTICS = 200


class Statistic(StrEnum):
    MEAN = "mean"
    QUANTILE = "quantile"
    EXCEEDANCE = "exceedance"


@dataclass(frozen=True)
class Goal:
    """A checked goal with its defaults filled in. Make one with `Goal.of`."""

    mean: bool
    quantiles: tuple[float, ...]
    exceeds: tuple[float, ...]
    precision: float | None
    abs_precision: float | None
    confidence: float
    max_observations: int

    @classmethod
    def of(
        cls,
        *,
        mean: bool = False,
        quantiles: Iterable[float] | float | None = None,
        exceeds: Iterable[float] | float | None = None,
        precision: float | None = None,
        abs_precision: float | None = None,
        confidence: float | None = None,
        max_observations: float | None = None,
    ) -> Self:
        if mean not in (True, False):
            raise InputError(f"mean must be true or false, not {mean!r}")
        probabilities = {_fraction("a quantile", p, example=0.99) for p in _listed(quantiles)}
        thresholds = {_number("a threshold to exceed", x) for x in _listed(exceeds)}
        if len(probabilities) + len(thresholds) > MAX_STATISTICS:
            raise LimitError(f"a metric takes at most {MAX_STATISTICS} quantiles and thresholds")
        if abs_precision is not None:
            abs_precision = positive("the absolute precision", abs_precision)
        elif precision is None:
            precision = DEFAULT_PRECISION
        if precision is not None:
            precision = _fraction("the precision", precision, example=0.05)
        if confidence is None:
            confidence = DEFAULT_CONFIDENCE
        if max_observations is None:
            max_observations = DEFAULT_MAX_OBSERVATIONS
        return cls(
            mean=bool(mean) or not (probabilities or thresholds),
            quantiles=tuple(sorted(probabilities)),
            exceeds=tuple(sorted(thresholds)),
            precision=precision,
            abs_precision=abs_precision,
            confidence=_confidence(confidence),
            max_observations=_budget(max_observations),
        )

    @property
    def statistics(self) -> list[tuple[Statistic, float | None]]:
        """Each statistic with its parameter, in the order of a report."""
        return [
            *([(Statistic.MEAN, None)] if self.mean else []),
            *((Statistic.QUANTILE, p) for p in self.quantiles),
            *((Statistic.EXCEEDANCE, x) for x in self.exceeds),
        ]

    def half_width_wanted(self, estimate: float) -> float:
        return max((self.precision or 0) * abs(estimate), self.abs_precision or 0)


def positive(what: str, value: object) -> float:
    number = _number(what, value)
    if number <= 0:
        raise InputError(f"{what} must be greater than 0, not {number:g}")
    return number


def _listed(values: Iterable[float] | float | None) -> Iterable[object]:
    if values is None:
        return ()
    return values if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _number(what: str, value: object) -> float:
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"{what} must be a number, not {value!r}")
    with suppress(OverflowError):
        if math.isfinite(value):
            return float(value)
    raise InputError(f"{what} must be a finite number, not {value}")


def _fraction(what: str, value: object, example: float) -> float:
    number = _number(what, value)
    if not 0 < number < 1:
        raise InputError(
            f"{what} must lie strictly between 0 and 1, such as {example} for {example:.0%}; "
            f"got {number:g}"
        )
    return number


def _confidence(value: object) -> float:
    number = _fraction("the confidence", value, example=0.95)
    if number < 0.5:
        raise InputError(
            f"the confidence must be at least 0.5, not {number:g}; "
            f"for an error rate of {number:g}, ask for {1 - number:g}"
        )
    return number


def _budget(value: object) -> int:
    number = _number("the budget of observations", value)
    if not (number.is_integer() and 1 <= number <= 1e15):
        raise InputError(
            f"the budget of observations must be a whole number from 1 to 1e15, not {number:g}"
        )
    return int(number)
