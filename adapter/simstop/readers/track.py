"""One metric in one run: checks its numbers, and leaves out those that are missing."""

import math

import numpy as np

from simstop.readers.rows import Locate, Mask
from simstop.vocabulary.series import Series
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError

_FEWEST_SUMMANDS = 20
_ROUNDING = 1e-3


class Track:
    def __init__(self, name: str, time_weighted: bool) -> None:
        self.name = name
        self.time_weighted = time_weighted
        self.count = 0
        self.skipped = 0
        self.first_skipped = ""
        self.sum_at = ""
        """The place of the last value, if it is the sum of those before it."""
        self._sum, self._summands = 0.0, 0
        self._last_time: float | None = None
        self._in_gap = False
        self._time_in_gaps = 0.0
        self._last_time_given = -math.inf

    def clean(self, values: Floats, times: Floats | None, locate: Locate) -> Series:
        present = np.isfinite(values)
        if not (complete := present.all()):
            if (infinite := np.isinf(values)).any():
                row = int(infinite.argmax())
                raise InputError(
                    f"{locate(row)}: {self.name!r} is {values[row]}, which has no mean"
                )
            self.first_skipped = self.first_skipped or locate(int(present.argmin()))
            self.skipped += len(values) - int(np.count_nonzero(present))
        if self.time_weighted:
            assert times is not None
            times = self._without_gaps(times, present, locate)
        series = Series(self.name, values, times if self.time_weighted else None)
        if not complete:
            kept = None if series.times is None else series.times[present]
            series = Series(self.name, values[present], kept)
        self.count += len(series)
        if len(series):
            self._watch_sum(series.values, present, locate)
        return series

    def _watch_sum(self, values: Floats, present: Mask, locate: Locate) -> None:
        with np.errstate(all="ignore"):
            self._sum += float(values.sum())
        self._summands += int(np.count_nonzero(values)) * (self._summands <= _FEWEST_SUMMANDS)
        last, self.sum_at = float(values[-1]), ""
        if self._summands > _FEWEST_SUMMANDS and abs(self._sum - 2 * last) < _ROUNDING * abs(last):
            self.sum_at = locate(int(np.flatnonzero(present)[-1]))

    def _without_gaps(self, times: Floats, present: Mask, locate: Locate) -> Floats:
        """The clock stands still while the level is NaN."""
        if not (finite := np.isfinite(times)).all():
            raise InputError(f"{locate(int(finite.argmin()))}: {self.name!r} has no finite time")
        steps = np.diff(times, prepend=times[0] if self._last_time is None else self._last_time)
        if steps.min() < 0:
            row = int((steps < 0).argmax())
            raise InputError(
                f"{locate(row)}: the time of {self.name!r} runs backwards, to {times[row]}; "
                "if another run begins here, give it a file of its own, or add a `run` column"
            )
        self._last_time = float(times[-1])
        if self.skipped:
            in_gaps = steps * np.append(self._in_gap, ~present[:-1])
            lost = np.cumsum(np.append(self._time_in_gaps, in_gaps))[1:]
            self._in_gap, self._time_in_gaps = not present[-1], float(lost[-1])
            # Rounding must not turn the clock back.
            times = np.maximum.accumulate(np.append(self._last_time_given, times - lost))[1:]
        self._last_time_given = float(times[-1])
        return times
