"""Where a replication stands in one metric, and the rules that its next values must keep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from simstop.vocabulary.series import Series, Timing
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError


@dataclass(frozen=True)
class Refusal:
    index: int
    """Where the first bad observation stands in its series."""
    error: InputError


@dataclass
class Cursor:
    count: int = 0
    last_time: float | None = None
    last_value: float = math.nan
    weighted: bool = False
    earlier: int = 0
    """The values of earlier runs."""
    timing: Timing = Timing.LEVEL
    carried: float = 0
    """Amounts that came with no time since the one before, and so count with the next."""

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
        if self.count and len(values) and times is not None and series.timing is not self.timing:
            cause = f"it has had {self.timing}s, and cannot take {series.timing}s"
            return self._refuse(series, 0, cause)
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
            if series.timing is Timing.AMOUNT:
                self.carried = _left_over(self.carried, *self.steps(series))
            self.timing = series.timing
            self.count += len(series)
            self.weighted = series.weights is not None
            self.last_value = float(series.values[-1])
            self.last_time = None if series.times is None else float(series.times[-1])

    def closing(self, metric: str, end_time: float) -> Series | None:
        """What makes its last level hold until then, or takes its rate up to then."""
        if self.last_time is None or self.timing is Timing.SPAN or end_time <= self.last_time:
            return None
        value = self.last_value if self.timing is Timing.LEVEL else 0
        return Series.of(metric, [value], [end_time], timing=self.timing)

    def spans(self, series: Series) -> tuple[Floats, Floats | None]:
        """The values to analyse, and their weights: with times, how long each held."""
        if series.times is None:
            return series.values, series.weights
        values, durations = self.steps(series)
        lasted = durations > 0
        if series.timing is not Timing.AMOUNT:
            return values[lasted], durations[lasted]
        amounts, durations = _gathered(self.carried, values, durations), durations[lasted]
        with np.errstate(over="ignore"):
            return np.nan_to_num(amounts / durations), durations

    def steps(self, series: Series) -> tuple[Floats, Floats]:
        """For each step from one time to the next: its value, and its length, which may be 0."""
        values, times = series.values, series.times
        assert times is not None
        if self.last_time is not None:
            values, times = np.append(self.last_value, values), np.append(self.last_time, times)
        return values[:-1] if series.timing is Timing.LEVEL else values[1:], np.diff(times)

    def _refuse(self, series: Series, index: int, cause: str) -> Refusal:
        position = self.total + index + 1
        return Refusal(index, InputError(f"metric {series.metric!r}, value {position}: {cause}"))


def check_end_time(
    end_time: float, cursors: Mapping[str, Cursor], coming: Sequence[Series] = ()
) -> None:
    """A run cannot end before any of its values, among them those that are still `coming`."""
    if not (isinstance(end_time, Real) and math.isfinite(end_time)):
        raise InputError(f"a run's end time must be a finite number, not {end_time!r}")
    last_times = {name: cursor.last_time for name, cursor in cursors.items()}
    last_times |= {s.metric: float(s.times[-1]) for s in coming if s.times is not None and len(s)}
    for name, time in last_times.items():
        if time is not None and not 0 <= end_time - time < math.inf:
            cause = "before" if end_time < time else "too far beyond"
            raise InputError(
                f"metric {name!r}: the run's end time, {end_time}, is {cause} its last value's "
                f"time, {time}"
            )


def _gathered(carried: float, amounts: Floats, durations: Floats) -> Floats:
    """The sum up to each step that has a length."""
    # They are added in sequence, so that the sums do not depend on how messages cut the values.
    owners = np.append(0, np.cumsum(durations > 0))
    sums = np.bincount(np.append(0, owners[:-1]), np.append(carried, amounts), owners[-1] + 1)
    return np.asarray(sums[:-1], np.float64)


def _left_over(carried: float, amounts: Floats, durations: Floats) -> float:
    """The sum, in sequence too, of those after the last step that has a length."""
    lasting = np.flatnonzero(durations)
    rest = np.append(0, amounts[lasting[-1] + 1 :]) if len(lasting) else np.append(carried, amounts)
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.cumsum(rest)[-1])
