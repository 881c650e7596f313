"""Watches a table's time or index for signs of a footer, or of runs joined end to end."""

from dataclasses import dataclass

import numpy as np

from simstop.readers.columns.roles import Roles
from simstop.readers.notes import Notes
from simstop.readers.rows import Indices, Rows
from simstop_estimators.arrays import Floats

_ROWS_BEFORE_A_RESTART = 10
_AROUND = 5
_MARGIN = 2
"""Of a restart, over the other falls around it."""


@dataclass
class _Clock:
    first: float
    latest: Floats
    rows: int = 0

    def restarts(self, times: Floats) -> Indices:
        """Where it falls halfway back, and stays there. A customer who stayed long is one row."""
        known = np.append(self.latest, times)
        before = known[_AROUND - 1 : -1]
        falls = np.flatnonzero(times < before)
        falls = falls[falls + self.rows >= _ROWS_BEFORE_A_RESTART]
        falls = falls[times[falls] <= self.first / 2 + before[falls] / 2]
        self.latest, self.rows = known[-_AROUND:].copy(), self.rows + len(times)
        if not len(falls):
            return falls
        around = known.take(np.add.outer(falls, np.arange(2 * _AROUND)), mode="clip")
        _, later = sides = around.reshape(-1, 2, _AROUND).swapaxes(0, 1)
        disorder = -np.diff(sides).min(axis=(0, 2), initial=0)
        was, is_now = np.median(sides, axis=2)
        is_clear = later.max(axis=1) + _MARGIN * disorder < was
        restarts: Indices = falls[is_clear & (is_now <= self.first / 2 + was / 2)]
        return restarts


class CounterWatch:
    def __init__(self, roles: Roles, notes: Notes) -> None:
        self._roles, self._notes = roles, notes
        self._clocks: dict[tuple[str, ...], _Clock] = {}
        self._warned: set[str] = set()

    def add(self, key: tuple[str, ...], rows: Rows) -> None:
        """Rows with the same key are of one series."""
        counters = self._roles.counters
        column = next((each for each in self._roles.clocks if each in counters), counters[0])
        name, times = self._roles.names[column], rows.numbers[column]
        blank = rows.blanks.get(column)
        if blank is not None and blank.any() and len(self._roles.counters) == 1:
            text = f"a row without {name!r} was counted; if it is a summary, start it with #."
            self._warn_once(rows, int(blank.argmax()), text)
        if column not in self._roles.clocks:
            return
        if key not in self._clocks:
            self._clocks[key] = _Clock(times[0], np.full(_AROUND, times[0]))
        restarts = self._clocks[key].restarts(times)
        text = (
            f"{name!r} goes back, but the rows were read as one run, in their order. If another "
            "run begins here, give it a file of its own, or name its column with --run; if another "
            "system does, with --scenario."
        )
        if len(restarts):
            self._warn_once(rows, int(restarts[0]), text)

    def _warn_once(self, rows: Rows, row: int, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._notes.add(rows.locate(row), text)
