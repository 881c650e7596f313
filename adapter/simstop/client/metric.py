"""The buffer that a simulator appends to."""

import threading
from array import array
from collections.abc import Callable
from math import inf, isfinite

import numpy as np
from numpy.typing import ArrayLike

from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary import limits
from simstop.vocabulary.arrays import Observations, series_of
from simstop.vocabulary.cursor import Cursor
from simstop.vocabulary.series import Series, Timing
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate

FULL = 1 << 16
"""The values at which a buffer leaves at once, whatever its age."""
_LEVEL, _SPAN, _AMOUNT = Timing.LEVEL, Timing.SPAN, Timing.AMOUNT  # quicker to look up


class Metric:
    """One quantity of the model. Get it from `Run.metric`, and feed it from one thread at a time.

    A value or time that cannot be used raises `InputError`, and all before it is kept.
    """

    def __init__(
        self,
        name: str,
        goal: Goal | None,
        flush: Callable[[], None],
        submit: Callable[[pb.LocalEstimate], None],
        managed: bool,
    ) -> None:
        self.name = name
        self._goal = goal
        self._flush = flush
        self._submit = submit
        self._managed = managed
        self._values = array("d")
        self._times = array("d")
        self._weights = array("d")
        self._last_time = inf  # until the metric has times, so that none passes the quick check
        self._plain = self._weighted = False
        self._timing: Timing | None = None
        self._unit = ""
        self._drained = 0
        self._announced_unit: str | None = None
        """None until the metric is announced."""
        self._draining = threading.Lock()

    def observe(self, value: float) -> None:
        """Records one observation, such as a packet's delay."""
        if self._plain and isfinite(value):
            self._values.append(value)
            if len(self._values) >= FULL:
                self._flush()
        else:
            self.observe_many([value])

    def observe_at(self, time: float, value: float) -> None:
        """Records a level, such as a queue's length, that holds from `time` until the next one."""
        self._observe_timed(_LEVEL, time, value)

    def observe_span(self, time: float, value: float) -> None:
        """Records a value that describes the span from the last call's time until `time`.

        The first call of a run only starts the clock.
        """
        self._observe_timed(_SPAN, time, value)

    def observe_amount(self, time: float, amount: float) -> None:
        """Records what came at `time`, such as a packet's bits. The metric's mean is the rate.

        The first call of a run only starts the clock, and an amount of 0 only moves it on.
        """
        self._observe_timed(_AMOUNT, time, amount)

    def observe_weighted(self, value: float, weight: float) -> None:
        """Records an observation from importance sampling, with its likelihood ratio."""
        if self._weighted and weight >= 0 and isfinite(value * weight):
            self._weights.append(weight)
            self._values.append(value)
            if len(self._values) >= FULL:
                self._flush()
        else:
            self.observe_many([value], weights=[weight])

    def observe_many(
        self,
        values: ArrayLike | Observations,
        times: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        """Records an array of observations, of levels with their times, or with their weights.

        It also takes `Amounts` and `Spans`.
        """
        if not isinstance(values, Observations):
            series = Series.of(self.name, values, times, weights)
        elif times is None and weights is None:
            series = series_of(self.name, values)
        else:
            raise InputError(f"{type(values).__name__} takes no further times or weights")
        self._observe_series(series)

    def submit_estimate(
        self, count: int, mean: float, variance_of_mean: float, degrees_of_freedom: float
    ) -> None:
        """Sends the model's own estimate from `count` observations, in place of their values.

        It replaces the one before, and waits for the server. Only the method `spectral` takes it.
        """
        LocalEstimate.checked(self.name, count, mean, variance_of_mean, degrees_of_freedom)
        self._submit(
            pb.LocalEstimate(
                metric=self.name,
                count=int(count),
                mean=mean,
                variance_of_mean=variance_of_mean,
                degrees_of_freedom=degrees_of_freedom,
            )
        )

    def _observe_timed(self, timing: Timing, time: float, value: float) -> None:
        if self._timing is timing and self._last_time <= time < inf and isfinite(value):
            self._last_time = time
            self._times.append(time)
            self._values.append(value)
            if len(self._values) >= FULL:
                self._flush()
        else:
            self._observe_series(Series.of(self.name, [value], [time], timing=timing))

    def _observe_series(self, series: Series) -> None:
        cursor = self._cursor()
        if self._timing and cursor.last_time is None:  # a run may begin at any time
            cursor.last_time = (
                float(series.times[0]) if series.times is not None and series.times.size else 0
            )
        refusal = cursor.check(series)
        good = series[: refusal.index] if refusal else series
        for start in range(0, len(good), FULL):
            self._append(good[start : start + FULL])
        if refusal and self._managed:  # otherwise the model runs as it would without simstop
            raise refusal.error

    def _cursor(self) -> Cursor:
        last_time = None if self._last_time == inf else self._last_time
        timing = self._timing or _LEVEL
        return Cursor(self._count(), last_time, weighted=self._weighted, timing=timing)

    def _count(self) -> int:
        with self._draining:
            return self._drained + len(self._values)

    def _describe(self, called: str, goal: Goal | None, unit: str | None) -> None:
        """It may be `called` by the name of a member."""
        if goal and goal != self._goal:
            raise self._clash(called, "already has another goal; give it in the first call")
        if unit and unit != self._unit:
            limits.check_name(f"the unit of {called!r}", unit, limits.UNIT_BYTES)
            if self._unit:
                raise self._clash(called, f"has the unit {self._unit!r}, and cannot take {unit!r}")
            self._unit = unit

    def _clash(self, called: str, complaint: str) -> InputError:
        pool = f", in the pool {self.name!r}," * (called != self.name)
        return InputError(f"metric {called!r}{pool} {complaint}")

    def _append(self, series: Series) -> None:
        if series.weights is not None:
            self._weighted = True
            self._weights.frombytes(series.weights.tobytes())
        elif series.times is None:
            self._plain = True
        else:
            self._timing, self._last_time = series.timing, float(series.times[-1])
            self._times.frombytes(series.times.tobytes())
        self._values.frombytes(series.values.tobytes())
        if len(self._values) >= FULL:
            self._flush()

    def _restart_clock(self) -> None:
        self._last_time = inf

    def _announcement(self) -> Series | None:
        """What the server has yet to hear of it, apart from values."""
        if (unit := self._unit) == self._announced_unit:
            return None
        goal = self._goal if self._announced_unit is None else None
        self._announced_unit = unit
        return Series(self.name, np.empty(0), goal=goal, unit=unit)

    def _drain(self) -> Series | None:
        """Takes what has gathered. The simulator needs no lock: it only appends, values last."""
        with self._draining:
            if not (count := len(self._values)):
                return None
            buffers = self._values, self._times, self._weights
            values, *beside = [buffer[:count] for buffer in buffers]
            for buffer in buffers:
                del buffer[:count]
            self._drained += count
        times, weights = (np.frombuffer(each) if each else None for each in beside)
        timing = self._timing or _LEVEL
        return Series(self.name, np.frombuffer(values), times, weights, timing=timing)
