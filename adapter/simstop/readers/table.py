"""Sorts the rows of a table, of text or binary, into runs and metrics."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstop.readers.columns.guessing import assign_roles
from simstop.readers.columns.roles import Column, Kind
from simstop.readers.recording import Recording, Run
from simstop.readers.rows import Rows
from simstop.vocabulary.series import UNNAMED
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_ROWS_BEFORE_A_RESTART = 10
_MOST_NAMED = 20


class _Pick(NamedTuple):
    column: int
    name: str
    time_weighted: bool


@dataclass
class _Clock:
    first: float
    last: float
    rows: int = 0


class Table:
    def __init__(self, file: str, columns: Sequence[Column], recording: Recording) -> None:
        self._file, self._recording = file, recording
        self.roles = roles = assign_roles(file, columns, recording.selection)
        self._picks: dict[str | None, list[_Pick]] = {}
        self._runs: dict[tuple[str, ...], Run] = {}
        self._clocks: dict[tuple[str, ...], _Clock] = {}
        self._first_blanks: dict[tuple[Run, str], str] = {}
        self._warned: set[str] = set()
        self.knows_its_names = roles.by is None
        picked = roles.metrics if roles.by is not None else [p.column for p in self._pick(None)]
        # Counters are read too, since text in one gives away a row that is no observation.
        self.numbers = [*picked, *roles.counters] if picked else []
        self._note_set_aside()

    def read(self, pieces: Iterable[Rows]) -> None:
        if not self.numbers:
            return
        roles, seen = self.roles, 0
        keys = [*roles.runs, *([] if roles.by is None else [roles.by])]
        with self._recording.side_by_side(self._file):
            for rows in pieces:
                rows = self._chosen(rows)
                seen += rows.count
                for key, part in rows.split_by(keys) if keys else [((), rows)]:
                    if part.count:
                        self._add(key, part)
        if roles.filters and not seen:
            self._recording.notes.add(self._file, "--where leaves none of its rows.")
        names = (pick.name for picks in self._picks.values() for pick in picks)
        filled = {name for run in self._runs.values() for name in run.tracks}
        if empty := [name for name in names if name not in filled and seen]:
            self._recording.notes.add(self._file, f"there are no values of {listed(empty)}.")
        for run in self._runs.values():
            self._recording.end(run)

    def _chosen(self, rows: Rows) -> Rows:
        """Without the blank rows, and those that `--where` rules out."""
        if not self.roles.filters and len(rows.blanks) < len(rows.numbers):
            return rows
        kept = np.ones(rows.count, bool)
        if len(rows.blanks) == len(rows.numbers) and (rows.labels or self.roles.counters):
            kept = ~np.logical_and.reduce(list(rows.blanks.values()))
            for codes, texts in rows.labels.values():
                kept |= np.array([bool(text) for text in texts], bool)[codes]
        for column, variable in self.roles.filters.items():
            codes, texts = rows.labels[column]
            allowed = [self._recording.request.allows(variable, text) for text in texts]
            kept &= np.array(allowed, bool)[codes]
        return rows.take(np.flatnonzero(kept))

    def _add(self, key: tuple[str, ...], rows: Rows) -> None:
        roles = self.roles
        if "" in key:
            column = [*roles.runs, roles.by or 0][key.index("")]
            raise InputError(f"{rows.locate(0)}: {roles.names[column]!r} is blank; fill it in")
        run_key = key[: len(roles.runs)]
        clock = next(iter(roles.clocks), None)
        picks = self._pick(None if roles.by is None else key[-1])
        for column, name, time_weighted in picks:
            run = self._run((roles.names[column],) if roles.wide else run_key)
            part = self._without_blanks(run, name, column, rows.only(column, clock))
            times = None if clock is None else part.numbers[clock]
            self._recording.add(run, name, part.numbers[column], times, time_weighted, part.locate)
        if picks and roles.counters:
            self._watch_counter(key, rows, roles.counters[0] if clock is None else clock)

    def _run(self, key: tuple[str, ...]) -> Run:
        if key not in self._runs:
            names = self.roles.names
            parts = [f"{names[i]} {text}" for i, text in zip(self.roles.runs, key, strict=False)]
            self._runs[key] = Run(", ".join([self._file, *(parts or key)]))
        return self._runs[key]

    def _pick(self, label: str | None) -> list[_Pick]:
        if label not in self._picks:
            self._picks[label] = list(self._find_picks(label))
        return self._picks[label]

    def _find_picks(self, label: str | None) -> Iterator[_Pick]:
        roles, selection = self.roles, self._recording.selection
        for column in roles.metrics:
            name, number = roles.names[column], str(column + 1)
            if roles.wide:
                name = UNNAMED
            elif label is not None:
                name = label if roles.bare else f"{label}.{name}"
            if selection.wants(name, number):
                time_weighted = bool(selection.time_weighted(name, number))
                if time_weighted and len(roles.clocks) != 1:
                    raise InputError(
                        f"{self._file}: {name!r} is time-weighted, so say with --time which "
                        f"column holds the times. There are {listed(roles.names)}"
                    )
                yield _Pick(column, name, time_weighted)

    def _without_blanks(self, run: Run, name: str, column: int, rows: Rows) -> Rows:
        """Blanks at a column's end only pad it; any others are worth a word."""
        blank, earlier = rows.blanks.get(column), self._first_blanks.get((run, name))
        if blank is not None and not blank.any():
            blank = None
        if not earlier and blank is None:
            return rows
        first = 0 if earlier or blank is None else int(blank.argmax())
        place = self._first_blanks[run, name] = earlier or rows.locate(first)
        if blank is None or not blank[first:].all():
            self._warn_once(place, f"{name!r} has blank or NA cells, which were left out.")
        return rows if blank is None else rows.take(np.flatnonzero(~blank))

    def _watch_counter(self, key: tuple[str, ...], rows: Rows, column: int) -> None:
        """For signs of a footer, or of runs that were joined end to end."""
        name, times = self.roles.names[column], rows.numbers[column]
        blank = rows.blanks.get(column)
        if blank is not None and blank.any() and len(self.roles.counters) == 1:
            text = f"a row without {name!r} was counted; if it is a summary, start it with #."
            if text not in self._warned:
                self._warn_once(rows.locate(int(blank.argmax())), text)
        if column not in self.roles.clocks:
            return
        clock = self._clocks.setdefault(key, _Clock(times[0], times[0]))
        before = np.append(clock.last, times[:-1])
        falls = np.flatnonzero(times < before)
        falls = falls[falls + clock.rows >= _ROWS_BEFORE_A_RESTART]
        restarts = falls[times[falls] <= clock.first / 2 + before[falls] / 2]
        clock.last, clock.rows = times[-1], clock.rows + rows.count
        text = (
            f"{name!r} goes back, but the rows were read as one run, in their order. If another "
            "run begins here, give it a file of its own, or name its column with --run."
        )
        if len(restarts) and text not in self._warned:
            self._warn_once(rows.locate(int(restarts[0])), text)

    def _warn_once(self, place: str, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._recording.notes.add(place, text)

    def _note_set_aside(self) -> None:
        roles, selection, notes = self.roles, self._recording.selection, self._recording.notes
        counters, texts = [], []
        for column, kind in roles.set_aside.items():
            missed = selection.set_aside(name := roles.names[column])
            if kind is Kind.TEXT:
                texts.append(name)
            elif missed:
                counters.append(f"{name!r} ({kind})")
        if counters and self.numbers:
            shown = ", ".join(counters[:_MOST_NAMED]) + ", ..." * (len(counters) > _MOST_NAMED)
            notes.add(self._file, f"set aside {shown}. --metric with the full name overrules.")
        if texts and self.numbers:
            notes.add(
                self._file,
                f"the rows were pooled whatever the text in {listed(texts)}. "
                "--by, --run and --where tell them apart.",
            )
