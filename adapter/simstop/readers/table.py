"""Sorts the rows of a table, of text or binary, into settings, runs and metrics."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstop.readers.columns import dates, units
from simstop.readers.columns.counter_watch import CounterWatch
from simstop.readers.columns.guessing import assign_roles, note_set_aside
from simstop.readers.columns.roles import Column, Kind
from simstop.readers.mixtures.suspects import find_suspects
from simstop.readers.notes import SKIP_BAD_ROWS, Skipped
from simstop.readers.recording.level_clock import LevelClock
from simstop.readers.recording.periods import Period
from simstop.readers.recording.recording import Recording, Run
from simstop.readers.rows import Mask, Rows
from simstop.readers.selection import Marking
from simstop.readers.track import Measure
from simstop.vocabulary.series import UNNAMED, Timing
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_ROW_NUMBERS = -1
"""A column of our own, which orders a pool's values where there is no time."""


class _Pick(NamedTuple):
    column: int
    measure: Measure
    clock: int | None
    """A column that is taken for the time only to see whether this is a level."""


def _parts(rows: Rows, keys: Sequence[int]) -> list[tuple[tuple[str, ...], Rows]]:
    return list(rows.split_by(keys)) if keys else [((), rows)] * bool(rows.count)


class Table:
    def __init__(self, file: str, columns: Sequence[Column], recording: Recording) -> None:
        self._file, self._columns, self._recording = file, columns, recording
        self.roles = roles = assign_roles(file, columns, recording.selection)
        self._picks: dict[str | None, list[_Pick]] = {}
        self._runs: dict[tuple[str, ...], Run] = {}
        self._counter_watch = CounterWatch(roles, recording.notes)
        self._periods: dict[tuple[str, ...], Period] = {}
        self._first_blanks: dict[tuple[Run, str], str] = {}
        self._warned: set[str] = set()
        self._spared: dict[int, str] = {}
        self._level_clock = LevelClock(columns, roles, recording.request.time is not None)
        self.knows_its_names = roles.by is None
        picked = roles.metrics if roles.by is not None else [p.column for p in self._pick(None)]
        if roles.by is None and (roles.wide or len(picked) == 1):
            recording.selection.asked_for.update(pick.measure.name for pick in self._pick(None))
        # Counters are read too, since text in one gives away a row that is no observation.
        self.numbers = [*picked, *roles.counters] if picked else []
        self._clock = roles.clocks[0] if len(roles.clocks) == 1 else _ROW_NUMBERS
        self._is_dated = len(roles.clocks) == 1 and self._clock not in roles.counters
        self._suspects = find_suspects(columns, roles)
        guesses = (
            {pick.clock for pick in self._pick(None)}
            if roles.by is None
            else self._level_clock.of_any_label()
        )
        self._guessed_clocks = {column for column in guesses if column is not None}
        self._watched = [*self._suspects, *self._guessed_clocks - {*self._suspects}]
        unread = [column for column in self._watched if column not in self.numbers]
        self.texts = [*roles.labels, *[self._clock] * self._is_dated, *unread]
        is_unwanted = roles.metrics and not self.numbers
        note_set_aside(roles, recording.selection, None if is_unwanted else recording.notes)

    def read(self, pieces: Iterable[Rows]) -> None:
        if not self.numbers:
            return
        roles, seen = self.roles, 0
        pooled = {i: roles.names[i] for i, kind in roles.set_aside.items() if kind is Kind.TEXT}
        with self._recording.side_by_side(self._file):
            for rows in pieces:
                rows = self._with_clock(self._with_keys(self._chosen(rows)), seen)
                seen += rows.count
                for column in pooled.keys() & self._suspects.keys():
                    self._recording.texts.add(pooled[column], rows.labels[column])
                parts = _parts(rows, roles.keys)
                for key, part in parts:
                    self._add(key, part)
                if self._suspects and not roles.wide:
                    over_runs = [column for column in roles.keys if column not in roles.runs]
                    for key, part in _parts(rows, over_runs) if roles.runs else parts:
                        self._watch_for_mixtures(key, part)
        self._recording.texts.note_pooled(self._file, pooled.values(), self._recording.notes)
        if roles.filters and not seen:
            self._recording.notes.add(self._file, "--where leaves none of its rows.")
        picks = (pick for each in self._picks.values() for pick in each)
        names = (pick.measure.name for pick in picks if pick.column not in self._spared)
        filled = {name for run in self._runs.values() for name in run.tracks}
        if empty := [name for name in names if name not in filled and seen]:
            self._recording.notes.add(self._file, f"there are no values of {listed(empty)}.")
        for period in self._periods.values():
            period.close()
        for run in self._runs.values():
            self._recording.end(run)

    def spare(self, column: int, cause: str) -> bool:
        """Does without a column from now on, and sets its metrics aside, unless it is needed."""
        roles, selection = self.roles, self._recording.selection
        if roles.by is None:
            names = {pick.measure.name for pick in self._pick(None) if pick.column == column}
            is_needed = bool(names & selection.asked_for)
        else:
            heading = roles.names[column]
            is_needed = roles.metrics == [column] or selection.points_at(heading, column)
        if is_needed or column == self._clock:
            return False
        self._spared[column] = cause
        return True

    def _chosen(self, rows: Rows) -> Rows:
        """Without the blank rows, and those that `--where` rules out."""
        if not self.roles.filters and len(rows.blanks) < len(rows.numbers):
            return rows
        kept = np.ones(rows.count, bool)
        if len(rows.blanks) == len(rows.numbers) and (rows.labels or self.roles.counters):
            kept = ~np.logical_and.reduce(list(rows.blanks.values()))
            labels = (each for i, each in rows.labels.items() if i not in self._watched)
            for codes, texts in labels:
                kept |= np.array([bool(text) for text in texts], bool)[codes]
        filled = int(kept.sum())
        for column, variable in self.roles.filters.items():
            codes, texts = rows.labels[column]
            allowed = [self._recording.request.allows(variable, text) for text in texts]
            kept &= np.array(allowed, bool)[codes]
        if dropped := filled - int(kept.sum()):
            self._recording.notes.count_skipped(Skipped.RULED_OUT, self._file, dropped)
        return rows.take(np.flatnonzero(kept))

    def _with_keys(self, rows: Rows) -> Rows:
        for column in self.roles.keys:
            codes, texts = rows.labels[column]
            if "" in texts:
                rows = self._undamaged(rows, codes == texts.index(""), column, "is blank")
        return rows

    def _undamaged(self, rows: Rows, damaged: Mask, column: int, cause: str) -> Rows:
        if not damaged.any():
            return rows
        row, (codes, texts) = int(damaged.argmax()), rows.labels[column]
        if not self._recording.request.skip_bad_rows:
            shown = texts[codes[row]][:60] or self.roles.names[column]
            raise InputError(f"{rows.locate(row)}: {shown!r} {cause}; {SKIP_BAD_ROWS}")
        self._recording.notes.count_skipped(Skipped.DAMAGED, rows.locate(row), int(damaged.sum()))
        return rows.take(np.flatnonzero(~damaged))

    def _with_clock(self, rows: Rows, earlier: int) -> Rows:
        if self._is_dated:
            rows.numbers[self._clock] = times = dates.in_seconds(rows.labels[self._clock])
            cause = f"is no time; its column holds {dates.FORMS}"
            rows = self._undamaged(rows, np.isnan(times), self._clock, cause)
        elif self._clock == _ROW_NUMBERS:
            rows.numbers[self._clock] = np.arange(earlier, earlier + rows.count, dtype=np.float64)
        for column in self._guessed_clocks - {*self.numbers}:
            rows.numbers[column] = dates.in_seconds(rows.labels[column])
        return rows

    def _add(self, key: tuple[str, ...], rows: Rows) -> None:
        roles = self.roles
        run_key = key[: len(roles.scenarios) + len(roles.runs)]
        picks = self._pick(None if roles.by is None else key[-1])
        period = self._period(run_key, rows)
        for column, measure, guessed_clock in picks:
            run = self._run((*run_key, roles.names[column]) if roles.wide else run_key)
            if column in self._spared:
                self._recording.set_aside(run, measure.name, self._spared[column])
                continue
            clock = guessed_clock if guessed_clock in rows.numbers else self._clock
            part = self._without_blanks(run, measure, column, rows.only(column, clock))
            times = part.numbers[clock]
            if period and measure.timing is Timing.AMOUNT:
                period.announce(measure, times)
            self._recording.add(run, measure, part.numbers[column], times, part.locate)
        if picks and roles.counters:
            self._counter_watch.add(key, rows)

    def _watch_for_mixtures(self, key: tuple[str, ...], rows: Rows) -> None:
        """Amounts add up to a rate, whichever group they are of."""
        label = None if self.roles.by is None else key[-1]
        metrics = {
            column: measure.name
            for column, measure, _ in self._pick(label)
            if measure.timing is not Timing.AMOUNT
            if column not in self._suspects or not self._suspects[column].is_label
        }
        setting = self._recording.settings.of(self._file, self._parameters(key))
        setting.mixtures.add(label, rows, self._suspects, metrics)

    def _parameters(self, key: tuple[str, ...]) -> dict[str, str]:
        found = {}
        for column, text in zip(self.roles.scenarios, key, strict=False):
            has_comma = self._columns[column].decimal == "," and "," in text
            found[self.roles.names[column]] = (
                text.replace(".", "").replace(",", ".") if has_comma else text
            )
        return found

    def _period(self, key: tuple[str, ...], rows: Rows) -> Period | None:
        """Columns that are runs may differ in length, and so each has only its own times."""
        if self.roles.wide or not self._recording.request.rates:
            return None
        times = rows.numbers[self._clock]
        if key not in self._periods:
            self._periods[key] = Period(self._recording, self._run(key), float(times[0]))
        self._periods[key].extend(times)
        return self._periods[key]

    def _run(self, key: tuple[str, ...]) -> Run:
        if key not in self._runs:
            parameters, names = self._parameters(key), self.roles.names
            if parameters:  # so that it is missed if it gets no values
                self._recording.settings.of(self._file, parameters)
            own = key[len(parameters) :]
            parts = [f"{names[i]} {text}" for i, text in zip(self.roles.runs, own, strict=False)]
            self._runs[key] = Run(", ".join([self._file, *(parts or own)]), parameters)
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
            if selection.wants(name, number, roles.names[column]):
                marking = selection.marking(name, number, roles.names[column])
                measure = self._measure(column, name, marking)
                is_plain = not marking and self._recording.plan.pooled_name(name) == name
                if (clock := self._level_clock.of(column, name) if is_plain else None) is not None:
                    measure = replace(measure, may_hold=True, guessed_clock=roles.names[clock])
                yield _Pick(column, measure, clock)

    def _measure(self, index: int, name: str, marking: Marking | None) -> Measure:
        roles, columns, column = self.roles, self._columns, self._columns[index]
        timing, unit = marking and marking.timing, units.unit_of(column, columns)
        if marking and timing and len(roles.clocks) != 1:
            raise InputError(
                f"{self._file}: {marking.flag} needs the times of {name!r}, so say with --time "
                f"which column holds them, as numbers or {dates.FORMS}. There are "
                f"{listed(roles.names)}"
            )
        if timing is Timing.AMOUNT:
            unit = units.unit_of_rate(column, columns[roles.clocks[0]], columns)
            if not unit:
                text = f"rates are per unit of {roles.names[roles.clocks[0]]!r}, taken as the time."
                self._recording.notes.add(self._file, text)
        may_hold = len(roles.clocks) == 1 and not marking
        return Measure(name, timing, unit, bool(column.suffix), may_hold)

    def _without_blanks(self, run: Run, measure: Measure, column: int, rows: Rows) -> Rows:
        """Blanks at a column's end only pad it; any others are worth a word."""
        name = measure.name
        blank, earlier = rows.blanks.get(column), self._first_blanks.get((run, name))
        if blank is not None and not blank.any():
            blank = None
        if not earlier and blank is None:
            return rows
        first = 0 if earlier or blank is None else int(blank.argmax())
        place = self._first_blanks[run, name] = earlier or rows.locate(first)
        as_zero = measure.timing is Timing.AMOUNT and not self.roles.wide
        if as_zero or blank is None or not blank[first:].all():
            fate = "counted as 0" if as_zero else "left out"
            self._warn_once(place, f"{name!r} has blank or NA cells, which were {fate}.")
        return rows if blank is None else rows.take(np.flatnonzero(~blank))

    def _warn_once(self, place: str, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._recording.notes.add(place, text)
