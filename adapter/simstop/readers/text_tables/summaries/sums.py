"""Whether a row's value is the sum or the mean of those above it."""

import numpy as np

from simstop.readers.rows import Mask
from simstop_estimators.arrays import Floats

_FEWEST_SUMMANDS = 20
_ROUNDING = 1e-3
_SHARE_OF_A_STEP = 0.02
_STEPS_LOOKED_AT = 1000


class Sums:
    """Follows one column, piece by piece."""

    def __init__(self) -> None:
        self._all = np.zeros(2)
        """The sum and the count of the ordinary rows' values."""
        self._at_a_suspect = np.zeros(2)
        """The same, at the last suspect row."""
        self._summands = 0

    @np.errstate(all="ignore")
    def add(self, values: Floats) -> None:
        """Those of ordinary rows."""
        if np.isnan(total := values.sum()):
            values = values[~np.isnan(values)]
            total = values.sum()
        self._all += total, len(values)
        if self._summands <= _FEWEST_SUMMANDS:
            self._summands += int(np.count_nonzero(values))

    @np.errstate(all="ignore")
    def votes(self, values: Floats, suspect: Mask) -> Floats:
        """For each suspect row: 1 if it sums up all rows above, or those since other suspects.

        Otherwise -1; or 0 if it merely repeats the value above, which any row may do.
        """
        rows, counted = np.flatnonzero(suspect), ~(suspect | np.isnan(values))
        running = np.cumsum([np.where(counted, values, 0), counted], axis=1)
        above = running[:, rows].T + self._all
        _, firsts, groups = np.unique(above[:, 1], return_index=True, return_inverse=True)
        since = above - np.vstack([self._at_a_suspect, above[firsts]])[groups]
        self._at_a_suspect = above[-1]
        own, ordinary = values[rows], values[counted]
        self.add(ordinary)
        steps = np.abs(np.diff(ordinary[:_STEPS_LOOKED_AT]))
        if not (steps := steps[steps > 0]).size:
            return np.zeros(len(rows))
        near, fits = _SHARE_OF_A_STEP * np.median(steps), np.zeros(len(rows), bool)
        for total, count in (above.T, since.T):
            is_the_sum = np.abs(own - total) < np.maximum(near, _ROUNDING * np.abs(own))
            fits |= (count > 1) & (is_the_sum | (np.abs(own - total / count) < near))
        previous = np.append(np.nan, ordinary)[running[1, rows].astype(int)]
        return np.where(np.isnan(own) | (own == previous), 0.0, np.where(fits, 1.0, -1.0))

    def ends_in_its_total(self, last: float) -> bool:
        """So many values that no label is needed. The last is among those that were added."""
        is_the_sum = abs(float(self._all[0]) - 2 * last) < _ROUNDING * abs(last)
        return self._summands > _FEWEST_SUMMANDS and is_the_sum
