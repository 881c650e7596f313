"""What one run's values of one metric come to."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from simstop.experiment import schema
from simstop.experiment.metrics.methods import Kind
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.runs.fingerprint import Fingerprint
from simstop.vocabulary.cursor import Cursor
from simstop.vocabulary.series import Series, Timing
from simstop_estimators.auto.run_batches import RunForm, RunSketch
from simstop_estimators.batches import Layout
from simstop_estimators.goal import RunResult


@dataclass
class Tally:
    total: float = 0
    duration: float = 0
    """The values' number or, with times, the time that they took."""
    maximum: float = -math.inf
    last: float = math.nan
    weight: float | None = None
    is_closed: bool = False
    """Its last value repeats the one before, as that of a level does which marks the run's end."""
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    sketch: RunSketch | None = None
    """Where all its values count."""

    @property
    def identity(self) -> tuple[object, ...]:
        return self.fingerprint.whole, self.total, self.duration, self.weight

    def add(self, series: Series, cursor: Cursor, metric: Metric) -> None:
        if self.sketch and series.timing is not Timing.AMOUNT:
            self.sketch.add(_layout_of(metric), *cursor.spans(series))
        if series.times is None:
            values, durations = series.values, np.ones(len(series))
        else:
            values, durations = cursor.steps(series)
        counted = series.values if series.timing is Timing.LEVEL else values
        self.maximum = float(counted.max(initial=self.maximum))
        self.fingerprint.add(series.values, self.last)
        previous = float(series.values[-2]) if len(series) > 1 else self.last
        self.last = float(series.values[-1])
        self.is_closed = self.last == previous
        if series.weights is not None:
            self.weight = float(series.weights[-1])
        # In sequence, so that the sums do not depend on how messages cut the values.
        with np.errstate(over="ignore", invalid="ignore"):
            terms = values if series.timing is Timing.AMOUNT else values * durations
            self.total = float(np.cumsum(np.append(self.total, terms))[-1])
        self.duration = float(np.cumsum(np.append(self.duration, durations))[-1])

    def result(self, metric: Metric) -> Series | None:
        """None if the run has nothing to say."""
        if not self.duration and metric.kind is not Kind.LEVELS:
            return None
        mean = self.total / self.duration if self.duration else self.last
        value = {RunResult.MAX: self.maximum, RunResult.LAST: self.last}.get(
            metric.goal.result or RunResult.MEAN, mean
        )
        values = np.nan_to_num([value])
        if not self.sketch:
            weights = None if self.weight is None else np.array([self.weight])
            return Series(metric.name, values, weights=weights)
        if metric.kind is Kind.AMOUNTS:
            self.sketch.add(_layout_of(metric), values, np.array([self.duration]))
        profile = self.sketch.finish(_layout_of(metric))
        return Series(metric.name, profile[0], weights=profile[1]) if profile else None

    def state(self) -> schema.Tally:
        return {
            "total": self.total,
            "duration": self.duration,
            "maximum": self.maximum,
            "last": self.last,
            "weight": self.weight,
            "is_closed": self.is_closed,
            "fingerprint": self.fingerprint.state(),
            "sketch": self.sketch.state() if self.sketch else None,
        }

    @classmethod
    def restored(cls, state: schema.Tally) -> Self:
        fingerprint, sketch = state.get("fingerprint"), state.get("sketch")
        return cls(
            state["total"],
            state["duration"],
            state["maximum"],
            state["last"],
            state["weight"],
            state.get("is_closed", False),
            Fingerprint.restored(fingerprint) if fingerprint else Fingerprint(),
            RunSketch.restored(sketch) if sketch else None,
        )


def _layout_of(metric: Metric) -> Layout:
    form = metric.analyst.method.form
    assert isinstance(form, RunForm)
    return form.of_values
