"""Watches a table's time or index for signs of a footer, or of runs joined end to end."""

from dataclasses import dataclass

import numpy as np

from simstop.readers.columns.roles import Roles
from simstop.readers.notes import Notes
from simstop.readers.rows import Rows

_ROWS_BEFORE_A_RESTART = 10


@dataclass
class _Clock:
    first: float
    last: float
    rows: int = 0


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
        clock = self._clocks.setdefault(key, _Clock(times[0], times[0]))
        before = np.append(clock.last, times[:-1])
        falls = np.flatnonzero(times < before)
        falls = falls[falls + clock.rows >= _ROWS_BEFORE_A_RESTART]
        restarts = falls[times[falls] <= clock.first / 2 + before[falls] / 2]
        clock.last, clock.rows = times[-1], clock.rows + rows.count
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
