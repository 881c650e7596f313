"""Figures that whole runs came to. They wait until all are known, since most may say nothing."""

import math
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from simstop.readers.recording.recording import Recording, Run
from simstop.readers.rows import Indices, Mask
from simstop.readers.track import Measure
from simstop.vocabulary import limits
from simstop.vocabulary.wording import counted, listed
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError, LimitError
from simstop_estimators.goal import Goal, RunResult

MOST_NAMES = 1_000_000
_MOST_NAMED = 5
_ROUNDING = 1e-5
"""By how much two forms of one run may differ, as text has fewer digits."""
_NOTHING = "as when there was nothing to take the mean of"
_OVERRULE = "--metric with the full name overrules."


@dataclass
class _Row:
    keys: "array[int]" = field(default_factory=lambda: array("q"))
    """A name's column, plus MOST_NAMES for each earlier value of that name."""
    values: "array[float]" = field(default_factory=lambda: array("d"))
    counts: dict[str, float] = field(default_factory=dict)


class Results:
    def __init__(self, recording: Recording, most_constants: float = math.inf) -> None:
        """More results than that which never vary are set aside."""
        self._recording, self._most_constants = recording, most_constants
        self._columns: dict[str, int] = {}
        self._measures: list[Measure] = []
        self._rows: dict[Run, _Row] = defaultdict(_Row)
        self._repeated: dict[str, None] = {}

    @property
    def names(self) -> Collection[str]:
        return self._columns.keys()

    @property
    def runs(self) -> Collection[Run]:
        return self._rows.keys()

    def add(self, run: Run, name: str, value: float, unit: str, earlier: int = 0) -> None:
        """NaN is no value. `earlier` counts those that the same file has had of this name."""
        column = self._columns.setdefault(name, len(self._columns))
        if column == len(self._measures):
            if column == MOST_NAMES:
                raise LimitError(
                    f"{run.source}: the runs may have at most {MOST_NAMES:,} different results; "
                    "pick some with --metric"
                )
            self._measures.append(Measure(name, unit=unit))
        elif unit and unit != (known := self._measures[column].unit):
            if known:
                raise InputError(f"{run.source}: {name!r} is in {unit!r}, but was in {known!r}")
            self._measures[column] = Measure(name, unit=unit)
        row = self._rows[run]
        row.keys.append(column + earlier * MOST_NAMES)
        row.values.append(value)

    def weigh(self, run: Run, name: str, count: float) -> None:
        """Says of how many values that result is the mean, for the sake of its pool."""
        if self._recording.plan.pooled_name(name) != name:
            self._rows[run].counts[name] = count

    def drop_copies(self, alike: Sequence[Run]) -> None:
        """Of runs that had the same seeds. They are copies, unless their results say otherwise."""
        first, *others = [run for run in alike if run in self._rows] or alike
        for run in others:
            one, other = self._rows[first], self._rows[run]
            _, here, there = np.intersect1d(one.keys, other.keys, return_indices=True)
            if len(here) and _agree(np.take(one.values, here), np.take(other.values, there)):
                del self._rows[run]
                self._recording.notes.add(
                    run.source, "left out, since an earlier run had the same seeds and results."
                )

    def hand_over(self, but: Collection[str] = ()) -> None:
        rows = {run: self._once(run, row) for run, row in self._rows.items()}
        kept = self._worth_a_report(list(rows.values()), but)
        for run, (columns, values) in rows.items():
            chosen = kept[columns] & ~np.isnan(values)
            self._deliver(run, [self._measures[each] for each in columns[chosen]], values[chosen])
        plan = self._recording.plan
        if any(map(asks_about_values, plan.goals.values())) and not (self._repeated or plan.pools):
            self._recording.notes.add_general(
                "The files have one figure from each run. So quantiles, thresholds and --result "
                "are about those figures, and say nothing of the single values within a run."
            )
        if self._repeated:
            self._recording.notes.add_general(
                f"A run has several values of {listed(list(self._repeated), _MOST_NAMED)}. "
                "--result says what they come to: by default, their mean."
            )

    def _once(self, run: Run, row: _Row) -> tuple[Indices, Floats]:
        """A run may have come in several files, or forms."""
        values = np.array(row.values, np.float64)
        keys, first, places = np.unique(
            np.array(row.keys, np.int64), return_index=True, return_inverse=True
        )
        if not _agree(values, values[first][places]):
            raise InputError(
                f"{run.source}: this run comes twice, with different results. Leave out one of "
                "them or, if they are two runs, change the name of one"
            )
        if len(keys) < len(values):
            self._recording.notes.add(run.source, "its results came twice, and were used once.")
        return keys % MOST_NAMES, values[first]

    def _worth_a_report(self, rows: list[tuple[Indices, Floats]], but: Collection[str]) -> Mask:
        names, selection = list(self._columns), self._recording.selection
        lowest, highest = np.full((2, len(names)), np.nan)
        has_gaps = np.zeros(len(names), bool)
        for columns, values in rows:
            has_gaps[columns[missing := np.isnan(values)]] = True
            np.fmin.at(lowest, columns[~missing], values[~missing])
            np.fmax.at(highest, columns[~missing], values[~missing])
        metrics = [self._recording.plan.pooled_name(name) for name in names]
        pairs = zip(names, metrics, strict=True)
        unasked = np.array([n == metric and not selection.insists_on(n) for n, metric in pairs])
        kept = np.array([name not in but for name in names])

        def tell(chosen: Mask, text: str) -> None:
            if found := [names[each] for each in np.flatnonzero(chosen & kept)]:
                self._recording.notes.add_general(text.format(listed(found, _MOST_NAMED)))

        tell(empty := np.isnan(lowest), f"Left out {{}}: no run has a value, {_NOTHING}.")
        kept &= ~empty
        constant = kept & unasked & (lowest == highest)
        if constant.sum() > self._most_constants and (kept & (lowest < highest)).any():
            tell(constant, f"Set aside {{}}: the same in every run. {_OVERRULE}")
            kept &= ~constant
        tell(has_gaps, f"Left out the NaN that some runs have for {{}}, {_NOTHING}.")
        if (count := len({metrics[each] for each in np.flatnonzero(kept)})) > limits.METRICS:
            raise LimitError(
                f"the runs have {counted(count, 'result')}, such as {listed(names[:3])}, and at "
                f"most {limits.METRICS:,} get a report. Pick some with --metric, or join them with "
                "--pool"
            )
        return kept

    def _deliver(self, run: Run, measures: list[Measure], values: Floats) -> None:
        recording, members = self._recording, defaultdict[str, list[int]](list)
        for index, measure in enumerate(measures):
            members[recording.plan.pooled_name(measure.name)].append(index)
        for metric, indices in members.items():
            parts = self._joined(run, metric, [measures[each] for each in indices], values[indices])
            for measure, part in parts:
                marking = recording.selection.marking(measure.name)
                if marking and marking.timing:
                    raise InputError(
                        f"{run.source}: {marking.flag} needs times, but {measure.name!r} is the "
                        "result of a whole run"
                    )
                recording.add(run, measure, part, np.zeros(len(part)), lambda _: run.source)
        recording.end(run)

    def _joined(
        self, run: Run, metric: str, measures: list[Measure], values: Floats
    ) -> Iterator[tuple[Measure, Floats]]:
        """A metric's values, under one name if they are alike. The recording rules on others."""
        recording, counts = self._recording, self._rows[run].counts
        goal = recording.plan.goal_for(metric)
        if len(set(measures)) < len(measures):
            self._repeated[metric], counts = None, {}
        if len({measure.unit for measure in measures}) > 1 or not np.isfinite(values).all():
            yield from zip(measures, values[:, np.newaxis], strict=True)
        elif len(set(measures)) > 1 and goal and goal.result in (None, RunResult.MEAN):
            weights = [counts.get(measure.name, 0) for measure in measures]
            how = "by the number of values that each is the mean of"
            if not all(0 < weight < math.inf for weight in weights):
                how, weights = "equally, however many values stand behind each", [1] * len(values)
            recording.notes.add(f"--pool {metric!r}", f"a run's members were averaged {how}.")
            yield measures[0], np.array([np.average(values, weights=weights)])
        else:
            yield measures[0], values


def asks_about_values(goal: Goal) -> bool:
    """Whether the means of the runs may not be enough for it."""
    has_tails = goal.quantiles or goal.exceeds or goal.cdf or goal.extrapolate
    return bool(has_tails) or goal.result not in (None, RunResult.MEAN)


def _agree(some: Floats, others: Floats) -> bool:
    return np.allclose(some, others, _ROUNDING, 0, equal_nan=True)
