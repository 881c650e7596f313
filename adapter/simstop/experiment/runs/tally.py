"""What one run's values of one metric come to."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from simstop.experiment import schema
from simstop.vocabulary.cursor import Cursor
from simstop.vocabulary.series import Series, Timing
from simstop_estimators.goal import RunResult


@dataclass
class Tally:
    total: float = 0
    duration: float = 0
    """The values' number or, with times, the time that they took."""
    maximum: float = -math.inf
    last: float = math.nan
    weight: float | None = None

    def add(self, series: Series, cursor: Cursor) -> None:
        if series.times is None:
            values, durations = series.values, np.ones(len(series))
        else:
            values, durations = cursor.steps(series)
        counted = series.values if series.timing is Timing.LEVEL else values
        self.maximum = float(counted.max(initial=self.maximum))
        self.last = float(series.values[-1])
        if series.weights is not None:
            self.weight = float(series.weights[-1])
        # In sequence, so that the sums do not depend on how messages cut the values.
        with np.errstate(over="ignore", invalid="ignore"):
            terms = values if series.timing is Timing.AMOUNT else values * durations
            self.total = float(np.cumsum(np.append(self.total, terms))[-1])
        self.duration = float(np.cumsum(np.append(self.duration, durations))[-1])

    def result(self, name: str, kind: RunResult | None) -> Series:
        mean = self.total / self.duration if self.duration else self.last
        value = {RunResult.MAX: self.maximum, RunResult.LAST: self.last}.get(
            kind or RunResult.MEAN, mean
        )
        weights = None if self.weight is None else np.array([self.weight])
        return Series(name, np.nan_to_num([value]), weights=weights)

    def state(self) -> schema.Tally:
        return {
            "total": self.total,
            "duration": self.duration,
            "maximum": self.maximum,
            "last": self.last,
            "weight": self.weight,
        }

    @classmethod
    def restored(cls, state: schema.Tally) -> Self:
        return cls(
            state["total"], state["duration"], state["maximum"], state["last"], state["weight"]
        )
