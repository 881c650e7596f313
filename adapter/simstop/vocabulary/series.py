"""Consecutive observations of one metric."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from simstop_estimators.arrays import Floats, Integers
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal

UNNAMED = "value"
"""The name of a metric that was given none."""


class Timing(StrEnum):
    """What a value's time means."""

    LEVEL = "level"
    """It holds from then on."""
    SPAN = "span"
    """It describes the span until then."""
    AMOUNT = "amount"
    """It came then."""


@dataclass(frozen=True)
class Series:
    metric: str
    values: Floats
    times: Floats | None = None
    weights: Floats | None = None
    """Likelihood ratios."""
    goal: Goal | None = None
    """The model's own, which counts only the first time that it names the metric."""
    timing: Timing = Timing.LEVEL
    """It counts only with times."""
    unit: str = ""
    wildcard: str = ""
    """The pattern by which the model picked the metric."""

    @classmethod
    def of(
        cls,
        metric: str,
        values: ArrayLike,
        times: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        timing: Timing = Timing.LEVEL,
    ) -> Self:
        clock, ratios = (
            None if each is None else _floats(metric, each) for each in (times, weights)
        )
        if clock is None and timing is not Timing.LEVEL:
            raise InputError(f"metric {metric!r}: {timing}s need their times")
        return cls(metric, _floats(metric, values), clock, ratios, timing=timing)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, span: slice | Integers) -> "Series":
        times = None if self.times is None else self.times[span]
        weights = None if self.weights is None else self.weights[span]
        return replace(self, values=self.values[span], times=times, weights=weights)


class Parcel(NamedTuple):
    """What an engine sends at a time. The protocol calls it a `Batch`."""

    series: Sequence[Series]
    ends_run: bool = False
    end_time: float | None = None
    """Of the run that it ends."""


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
