"""One metric in one run: checks its numbers, and leaves out those that are missing."""

import math
from dataclasses import dataclass

import numpy as np

from simstop.readers.rows import Locate, Mask
from simstop.vocabulary.series import Timing
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError

_FEWEST_SUMMANDS = 20
_ROUNDING = 1e-3
_RISES_OF_A_TOTAL = 20
UNTIL_THE_END = Timing.LEVEL, Timing.AMOUNT
"""The mean of such values depends on when their run ends."""
SINCE_THE_ONE_BEFORE = Timing.SPAN, Timing.AMOUNT
"""The first of such values only starts the clock."""


@dataclass(frozen=True)
class Measure:
    """What a column or a vector holds."""

    name: str
    timing: Timing | None = None
    unit: str = ""
    """That of its mean."""
    unit_in_cells: bool = False
    """Each number bears it, so numbers without it are likely in another."""
    may_hold: bool = True
    """False if its values are known to hold for no time, or have no times but their rows'."""
    guessed_clock: str = ""
    """The column of its times, if it would take `--time` to make that sure."""


class InfinityError(InputError):
    """A value that leaves its metric without a mean."""


class Track:
    def __init__(self, measure: Measure, pooled: bool, skips_infinity: bool = False) -> None:
        self.measure = measure
        self.skips_infinity = skips_infinity
        """It is left out as NaN is."""
        self.has_gaps = not pooled and measure.timing is not None
        """The clock stands still for a NaN. The members of a pool share theirs, and so cannot."""
        self.count = 0
        self.skipped = 0
        self.first_skipped = ""
        self.sum_at = ""
        """The place of the last value, if it is the sum of those before it."""
        self.instant_at = ""
        """The place of the first span that has no length and is infinite."""
        self._needs_times = pooled or measure.timing is not None
        self._sum, self._summands = 0.0, 0
        self._last_amount, self._rises, self._has_fallen = -math.inf, 0, False
        self.last_time: float | None = None
        self._last_value = math.nan
        self._in_gap = False
        self._time_in_gaps = 0.0
        self._last_time_given = -math.inf

    @property
    def is_cumulative(self) -> bool:
        return self._rises > _RISES_OF_A_TOTAL and not self._has_fallen

    def clean(
        self, values: Floats, times: Floats | None, locate: Locate
    ) -> tuple[Floats, Floats | None]:
        timing, present = self.measure.timing, np.isfinite(values)
        times = self._checked(times, locate) if self._needs_times else None
        steps = self._steps(times, locate) if timing and times is not None else None
        if not (complete := present.all()):
            self._note_missing(values, steps, locate)
        if times is not None and steps is not None:
            times = self._without_gaps(times, steps, present)
        if not complete:
            values, times = values[present], None if times is None else times[present]
        self.count += len(values)
        if len(values):
            self._last_value = float(values[-1])
            self._watch_sum(values, present, locate)
            if timing is Timing.AMOUNT:
                self._watch_rises(values)
        return values, times

    def mark(self, time: float) -> tuple[Floats, Floats]:
        """The value that says no more than that this time has come, and the time on its clock.

        That starts then if it has not yet. A level without a number so far has nothing to say.
        """
        is_level = self.measure.timing is Timing.LEVEL
        if is_level and not self.count:
            return np.empty(0), np.empty(0)
        before = time if self.last_time is None else self.last_time
        self.last_time = max(before, time)
        self._time_in_gaps += (self.last_time - before) * (is_level and self._in_gap)
        given = max(time - self._time_in_gaps, self._last_time_given)
        return np.array([self._last_value if is_level else 0.0]), np.array([given])

    def _note_missing(self, values: Floats, steps: Floats | None, locate: Locate) -> None:
        infinite, missing = np.isinf(values), np.isnan(values)
        if self.measure.timing is Timing.SPAN:
            # A rate over no time at all is a division by zero, and has no weight.
            if (instant := infinite & (steps == 0)).any():
                self.instant_at = self.instant_at or locate(int(instant.argmax()))
            infinite &= steps != 0
        if self.skips_infinity:
            missing |= infinite
        elif infinite.any():
            row, name = int(infinite.argmax()), self.measure.name
            raise InfinityError(f"{locate(row)}: {name!r} is {values[row]}, which has no mean")
        if missing.any():
            self.first_skipped = self.first_skipped or locate(int(missing.argmax()))
            self.skipped += int(np.count_nonzero(missing))

    def _watch_sum(self, values: Floats, present: Mask, locate: Locate) -> None:
        with np.errstate(all="ignore"):
            self._sum += float(values.sum())
        self._summands += int(np.count_nonzero(values)) * (self._summands <= _FEWEST_SUMMANDS)
        last, self.sum_at = float(values[-1]), ""
        if self._summands > _FEWEST_SUMMANDS and abs(self._sum - 2 * last) < _ROUNDING * abs(last):
            self.sum_at = locate(int(np.flatnonzero(present)[-1]))

    def _watch_rises(self, amounts: Floats) -> None:
        before = np.append(self._last_amount, amounts[:-1])
        self._rises += int(np.count_nonzero(amounts > before))
        self._has_fallen |= bool((amounts < before).any())
        self._last_amount = float(amounts[-1])

    def _checked(self, times: Floats | None, locate: Locate) -> Floats:
        assert times is not None
        if not (finite := np.isfinite(times)).all():
            place = locate(int(finite.argmin()))
            raise InputError(f"{place}: {self.measure.name!r} has no finite time")
        return times

    def _steps(self, times: Floats, locate: Locate) -> Floats:
        name = self.measure.name
        steps = np.diff(times, prepend=times[0] if self.last_time is None else self.last_time)
        if steps.min() < 0:
            row = int((steps < 0).argmax())
            raise InputError(
                f"{locate(row)}: the time of {name!r} runs backwards, to {times[row]}; "
                "if another run begins here, give it a file of its own, or add a `run` column. "
                "If a column tells systems or metrics apart, name it with --scenario or --by"
            )
        self.last_time = float(times[-1])
        return steps

    def _without_gaps(self, times: Floats, steps: Floats, present: Mask) -> Floats:
        """A level's NaN stands for the time after it; any other, for the time before."""
        if self.skipped and self.has_gaps:
            is_level = self.measure.timing is Timing.LEVEL
            in_gaps = steps * (np.append(self._in_gap, ~present[:-1]) if is_level else ~present)
            lost = np.cumsum(np.append(self._time_in_gaps, in_gaps))[1:]
            self._in_gap, self._time_in_gaps = not present[-1], float(lost[-1])
            # Rounding must not turn the clock back.
            times = np.maximum.accumulate(np.append(self._last_time_given, times - lost))[1:]
        self._last_time_given = float(times[-1])
        return times
