"""Guesses at a table's time, only to see whether a level was averaged by row."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from simstop.readers.columns import dates, headings
from simstop.readers.columns.roles import Column, Kind, Roles
from simstop.readers.recording.time_averages import seems_a_level
from simstop.readers.rows import labelled
from simstop_estimators.arrays import Floats

_JITTER = 0.1


class LevelClock:
    """For where the times are dates, or could be in any of several columns."""

    def __init__(self, columns: Sequence[Column], roles: Roles, is_given: bool) -> None:
        self._columns, self._roles = columns, roles
        kinds = [roles.set_aside.get(index) for index in roles.clocks]
        self._is_needed = not is_given and (len(kinds) != 1 or kinds == [Kind.INDEX])

    def of(self, column: int, name: str) -> int | None:
        """None unless it seems to be a level: dates are slow, and customers have several times."""
        values = self._columns[column].values
        is_wanted = self._is_needed and values is not None and seems_a_level(name, values)
        return self._likeliest if is_wanted else None

    def of_any_label(self) -> set[int | None]:
        """Under `--by`, the first rows stand for the labels still to come."""
        roles = self._roles
        labels = set(self._columns[roles.by].texts) if roles.by is not None and roles.bare else ()
        return {self.of(i, name) for i in roles.metrics for name in labels or [roles.names[i]]}

    @cached_property
    def _likeliest(self) -> int | None:
        likelihoods = {}
        for index in self._roles.set_aside:
            column = self._columns[index]
            if _are_uneven(times := self._times(index)):
                is_named_so = bool(headings.TIME.fullmatch(column.words.rpartition(" ")[2]))
                likelihoods[index] = column.values is None, is_named_so, bool((times % 1).any())
        return max(likelihoods, key=likelihoods.__getitem__, default=None)

    def _times(self, index: int) -> Floats:
        column, times = self._columns[index], np.empty(0)
        if column.values is None and dates.are_dates(column.texts):
            times = dates.in_seconds(labelled(column.texts))
        elif column.values is not None and index in self._roles.clocks:
            times = column.values
        return times[np.isfinite(times)]


def _are_uneven(times: Floats) -> bool:
    """Even steps would change no mean."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    return len(steps) > 0 and bool(np.ptp(steps) > _JITTER * steps.max())
