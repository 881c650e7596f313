"""What to estimate for one metric, and how well."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, Self

from simstop_estimators.analysis import Decision, Estimate, Statistic
from simstop_estimators.errors import InputError, LimitError

DEFAULT_PRECISION = 0.05
DEFAULT_CONFIDENCE = 0.95
DEFAULT_MAX_OBSERVATIONS = 10**9
MAX_STATISTICS = 200
_STATISTICS = {"mean", "quantiles", "quantile_precisions", "exceeds", "below", "cdf", "extrapolate"}
_PRECISIONS = {"precision", "abs_precision"}
_SET_TOGETHER = [_STATISTICS, _PRECISIONS]
_CDF_POINTS = (0.01, 0.02, *(step / 20 for step in range(1, 20)), 0.98, 0.99)
_MOST_EXTRAPOLATIONS = 10


class RunResult(StrEnum):
    """What one run of a terminating simulation comes to."""

    MEAN = "mean"
    MAX = "max"
    LAST = "last"
    EACH = "each"
    """Each value is already the result of a run."""
    ALL = "all"
    """All its values, which join those of the other runs. The runs are the independent units."""


@dataclass(frozen=True)
class Goal:
    """A checked goal with its defaults filled in. Make one with `Goal.of`."""

    mean: bool
    quantiles: tuple[float, ...]
    exceeds: tuple[float, ...]
    cdf: bool
    precision: float | None
    quantile_precisions: tuple[float, ...]
    """Empty, or a precision of its own for each quantile."""
    abs_precision: float | None
    confidence: float
    max_observations: int
    min_observations: int | None
    """No stop before so many; in a terminating experiment, so many runs."""
    below: float | None
    """Asks whether each exceedance probability is below this, in place of its precision."""
    extrapolate: tuple[float, ...]
    result: RunResult | None
    defaulted: frozenset[str] = field(compare=False)
    """The settings that nobody gave."""

    @classmethod
    def of(
        cls,
        *,
        mean: bool = False,
        quantiles: Iterable[float] | float | None = None,
        exceeds: Iterable[float] | float | None = None,
        cdf: bool = False,
        precision: float | None = None,
        quantile_precisions: Iterable[float] | None = None,
        abs_precision: float | None = None,
        confidence: float | None = None,
        max_observations: float | None = None,
        min_observations: float | None = None,
        below: float | None = None,
        extrapolate: Iterable[float] | float | None = None,
        result: str | None = None,
    ) -> Self:
        for name, flag in (("mean", mean), ("cdf", cdf)):
            if flag not in (True, False):
                raise InputError(f"{name} must be true or false, not {flag!r}")
        asked = [_fraction("a quantile", p, example=0.99) for p in _listed(quantiles)]
        probabilities = set(asked)
        thresholds = {_number("a threshold to exceed", x) for x in _listed(exceeds)}
        if len(probabilities) + len(thresholds) > MAX_STATISTICS:
            raise LimitError(f"a metric takes at most {MAX_STATISTICS} quantiles and thresholds")
        beyond = {_fraction("a quantile", p, example=0.99) for p in _listed(extrapolate)}
        if len(beyond) > _MOST_EXTRAPOLATIONS:
            raise LimitError(f"a metric takes at most {_MOST_EXTRAPOLATIONS} extrapolations")
        if below is not None and not thresholds:
            raise InputError(
                "--below bounds the probability of a miss; name the deadline with --exceeds"
            )
        if result not in (None, *RunResult):
            raise InputError(f"a run's result is {', '.join(RunResult)}; got {result!r}")
        defaults = [
            (_STATISTICS, not (mean or probabilities or thresholds or cdf or beyond)),
            (_PRECISIONS, precision is None and abs_precision is None),
            ({"confidence"}, confidence is None),
            ({"max_observations"}, max_observations is None),
            ({"min_observations"}, min_observations is None),
            ({"result"}, result is None),
        ]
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
        budget = _count("the budget of observations", max_observations)
        return cls(
            mean=bool(mean) or not (probabilities or thresholds or cdf),
            quantiles=tuple(sorted(probabilities)),
            exceeds=tuple(sorted(thresholds)),
            cdf=bool(cdf),
            precision=precision,
            quantile_precisions=_sorted_precisions(asked, quantile_precisions),
            abs_precision=abs_precision,
            confidence=_confidence(confidence),
            max_observations=budget,
            min_observations=_minimum(min_observations, budget),
            below=None if below is None else _fraction("the bound", below, example=0.01),
            extrapolate=tuple(sorted(beyond)),
            result=None if result is None else RunResult(result),
            defaulted=frozenset(key for keys, unset in defaults if unset for key in keys),
        )

    @property
    def settings(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in GOAL_KEYS}

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if key not in self.defaulted}

    def over(self, fallback: "Goal") -> "Goal":
        """This goal, with the fallback's settings in place of its defaults."""
        return Goal.of(**overlaid(fallback.given, self.given))

    @property
    def statistics(self) -> list[tuple[Statistic, float | None]]:
        """Each named statistic with its parameter, in the order of a report."""
        return [
            *([(Statistic.MEAN, None)] if self.mean else []),
            *((Statistic.QUANTILE, p) for p in self.quantiles),
            *((Statistic.EXCEEDANCE, x) for x in self.exceeds),
        ]

    @property
    def all_quantiles(self) -> list[float]:
        """With the points that `auto` gives a CDF."""
        return sorted({*self.quantiles, *(_CDF_POINTS if self.cdf else ())})

    @property
    def no_decision(self) -> Decision | None:
        return None if self.below is None else Decision.UNDECIDED

    def is_lost_near_zero(self, estimate: Estimate) -> bool:
        """Whether its interval is so wide, for its size, that no relative precision may be met."""
        if self.abs_precision or estimate.statistic is Statistic.EXCEEDANCE:
            return False
        return not self.is_cdf_point(estimate) and abs(estimate.estimate) < 2 * (
            estimate.half_width or 0
        )

    def precision_for(self, estimate: Estimate) -> float | None:
        if self.quantile_precisions and self._names(estimate):
            return self.quantile_precisions[self.quantiles.index(estimate.parameter)]
        return self.precision

    def half_widths_wanted(
        self, estimates: Sequence[Estimate], span: float | None = None
    ) -> list[float]:
        """A CDF's points, some of which may lie near 0, are measured against its whole `span`.

        That is by default the distance between the outermost quantiles.
        """
        if span is None:
            quantiles = [e.estimate for e in estimates if e.statistic is Statistic.QUANTILE]
            span = max(quantiles, default=0) - min(quantiles, default=0)
        return [
            max(
                (self.precision_for(estimate) or 0)
                * (span if self.is_cdf_point(estimate) else abs(estimate.estimate)),
                self.abs_precision or 0,
            )
            for estimate in estimates
        ]

    def shortfalls(self, estimates: Sequence[Estimate], span: float | None = None) -> list[float]:
        """Each half-width as a multiple of the one wanted."""
        widths = self.half_widths_wanted(estimates, span)
        return [self._shortfall(*pair) for pair in zip(estimates, widths, strict=True)]

    def _shortfall(self, estimate: Estimate, wanted: float) -> float:
        reached = estimate.half_width
        if estimate.decision in (Decision.BELOW, Decision.ABOVE):
            return 0
        if estimate.decision and self.below:
            wanted = min(abs(estimate.estimate - self.below), 0.99 * (reached or 0))
        if reached is None or (reached and not wanted):
            return math.inf
        return reached and reached / wanted

    def is_cdf_point(self, estimate: Estimate) -> bool:
        return estimate.statistic is Statistic.QUANTILE and not self._names(estimate)

    def _names(self, estimate: Estimate) -> bool:
        return estimate.statistic is Statistic.QUANTILE and estimate.parameter in self.quantiles


GOAL_KEYS = [each.name for each in fields(Goal) if each.compare]


def overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Settings on top of others. The statistics are replaced as a group; so are the precisions."""
    replaced = set().union(*(group for group in _SET_TOGETHER if group & above.keys()))
    return {**{key: value for key, value in below.items() if key not in replaced}, **above}


def _sorted_precisions(quantiles: list[float], given: Iterable[float] | None) -> tuple[float, ...]:
    precisions = [_fraction("a precision", entry, example=0.05) for entry in _listed(given)]
    if precisions and not len(precisions) == len(quantiles) == len(set(quantiles)):
        raise InputError(
            f"there are {len(precisions)} quantile precisions for {len(set(quantiles))} distinct "
            "quantiles; give one for each, in the same place"
        )
    return tuple(precision for _, precision in sorted(zip(quantiles, precisions, strict=False)))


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


def _count(what: str, value: object) -> int:
    number = _number(what, value)
    if not (number.is_integer() and 1 <= number <= 1e15):
        raise InputError(f"{what} must be a whole number from 1 to 1e15, not {number:g}")
    return int(number)


def _minimum(value: object, budget: int) -> int | None:
    if value is None:
        return None
    minimum = _count("the minimum of observations", value)
    if minimum > budget:
        raise InputError(
            f"the minimum of {minimum:,} observations is above the budget of {budget:,}; "
            "lower --min-observations, or raise --max-observations"
        )
    return minimum
