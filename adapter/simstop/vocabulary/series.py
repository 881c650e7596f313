"""Consecutive observations of one metric, and the rules that they must keep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal

UNNAMED = "value"
"""The name of a metric that was given none."""


@dataclass(frozen=True)
class Series:
    metric: str
    values: Floats
    times: Floats | None = None
    """With times, each value is a level that holds until the next time."""
    weights: Floats | None = None
    """Likelihood ratios."""
    goal: Goal | None = None
    """The model's own, which counts only the first time that it names the metric."""

    @classmethod
    def of(
        cls,
        metric: str,
        values: ArrayLike,
        times: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Self:
        timing, weighting = (
            None if each is None else _floats(metric, each) for each in (times, weights)
        )
        return cls(metric, _floats(metric, values), timing, weighting)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, span: slice) -> "Series":
        times = None if self.times is None else self.times[span]
        weights = None if self.weights is None else self.weights[span]
        return replace(self, values=self.values[span], times=times, weights=weights)


class Parcel(NamedTuple):
    """What an engine sends at a time. The protocol calls it a `Batch`."""

    series: Sequence[Series]
    ends_run: bool = False


@dataclass(frozen=True)
class Refusal:
    index: int
    """Where the first bad observation stands in its series."""
    error: InputError


@dataclass
class Cursor:
    """Where one replication stands in one metric's sequence."""

    count: int = 0
    last_time: float | None = None
    last_value: float = math.nan
    weighted: bool = False
    earlier: int = 0
    """The values of earlier runs."""

    @property
    def total(self) -> int:
        return self.earlier + self.count

    def check(self, series: Series) -> Refusal | None:
        """Finds the first observation that cannot follow those before it."""
        values, times, weights = series.values, series.times, series.weights
        for name, beside in (("times", times), ("weights", weights)):
            if beside is not None and len(beside) != len(values):
                return self._refuse(
                    series, 0, f"it has {len(values)} values and {len(beside)} {name}"
                )
        if times is not None and weights is not None:
            return self._refuse(series, 0, "a metric cannot have both times and weights")
        if self.count and len(values) and self.weighted != (weights is not None):
            return self._refuse(series, 0, "a metric must have weights always or never")
        if self.count and len(values) and (times is None) != (self.last_time is None):
            return self._refuse(series, 0, "a metric must have times always or never")
        good = np.isfinite(values)
        if times is not None and len(times):
            first = times[0] if self.last_time is None else self.last_time
            with np.errstate(invalid="ignore", over="ignore"):
                steps = np.diff(times, prepend=first)
            good &= np.isfinite(steps) & (steps >= 0)
        if weights is not None:
            with np.errstate(invalid="ignore", over="ignore"):
                good &= (weights >= 0) & np.isfinite(weights * values)
        if good.all():
            return None
        index = int(good.argmin())
        if weights is not None and math.isfinite(values[index]):
            cause = f"the weight {weights[index]} is negative, not finite, or too large"
            return self._refuse(series, index, cause)
        if times is None or not math.isfinite(values[index]):
            return self._refuse(series, index, f"{values[index]} is not a finite number")
        before = times[index - 1] if index else first
        if times[index] < before and math.isfinite(times[index]):
            return self._refuse(
                series, index, f"time runs backwards, from {before} to {times[index]}"
            )
        return self._refuse(series, index, f"the time {times[index]} is not finite, or too far on")

    def advance(self, series: Series) -> None:
        if len(series):
            self.count += len(series)
            self.weighted = series.weights is not None
            self.last_value = float(series.values[-1])
            self.last_time = None if series.times is None else float(series.times[-1])

    def spans(self, series: Series) -> tuple[Floats, Floats | None]:
        """The values to analyse, and their weights: for levels, how long each held."""
        if series.times is None:
            return series.values, series.weights
        levels, times = series.values, series.times
        if self.last_time is not None:
            levels, times = np.append(self.last_value, levels), np.append(self.last_time, times)
        durations = np.diff(times)
        lasted = durations > 0
        return levels[:-1][lasted], durations[lasted]

    def _refuse(self, series: Series, index: int, cause: str) -> Refusal:
        position = self.total + index + 1
        return Refusal(index, InputError(f"metric {series.metric!r}, value {position}: {cause}"))


def _floats(metric: str, numbers: ArrayLike) -> Floats:
    try:
        if np.ma.is_masked(numbers):
            raise ValueError("some are masked")
        array = np.asarray(numbers)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"got values of type {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"metric {metric!r} takes real numbers: {error}") from None
    if array.ndim > 1:
        raise InputError(f"metric {metric!r} takes a flat array, not one of shape {array.shape}")
    return np.ascontiguousarray(array)
