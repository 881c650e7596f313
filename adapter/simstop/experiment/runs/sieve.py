"""Passes one slot's results on to the metrics, but for those of copied runs."""

from collections.abc import Sequence

import numpy as np

from simstop.experiment import schema
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.lane import LaneId
from simstop.experiment.replications.slots import (
    EndedRun,
    Slot,
    Slots,
    restore_results,
    store_results,
)
from simstop.experiment.runs.repeats import Prints, Repeats
from simstop.vocabulary.series import Series

_ROLL_CALLS = {25 * 8**step for step in range(12)}
"""After so many runs of a slot."""
_REMEMBERED = 8192
"""Runs, in all slots."""
_FEWEST_REMEMBERED = 256
_LOOKED_AT = 8
"""The first values of a run, under `--result each`. A streak of copies would begin there."""
_COPIED_VALUES = (
    "Some runs repeated earlier values exactly, and those copies were left out. Give each run a "
    "seed of its own, and each file once."
)


class Sieve:
    def __init__(self, number: int, slots: Slots, metrics: Metrics) -> None:
        self._number = number
        self._slots = slots
        self._metrics = metrics
        self._capacity = max(_REMEMBERED // len(slots), _FEWEST_REMEMBERED)
        self._runs = Repeats(self._capacity)
        self._held_runs: list[Sequence[Series]] = []
        """Suspects, which await a ruling."""
        self._values: dict[str, Repeats] = {}
        """By metric, where each value is a result."""
        self._held_values: dict[str, list[Series]] = {}
        self._values_in_run: dict[str, int] = {}
        self._is_stale = False
        """Whether the last results that were ruled on were copies."""

    @property
    def memory(self) -> int:
        held = sum(series.values.nbytes + 1000 for run in self._held_runs for series in run)
        return held + sum(each.memory for each in (self._runs, *self._values.values()))

    def take_run(self, run: EndedRun) -> None:
        self._values_in_run = {}
        if run.fingerprint is None:
            self._count_run()
        else:
            self._held_runs.append(run.results)
            self._rule_on_runs(self._runs.offer(run.fingerprint, run.opening))

    def take_values(self, series: Series) -> None:
        """Those of a run under way, each of which is a result."""
        name, prints = series.metric, _prints_of(series)
        repeats = self._values.setdefault(name, Repeats(self._capacity))
        earlier, rulings, taken = self._values_in_run.get(name, 0), [], 0
        self._values_in_run[name] = earlier + len(series)
        while taken < len(series) and (repeats.is_in_a_streak or earlier + taken < _LOOKED_AT):
            if repeats.is_outrun and earlier + taken:
                break  # the rest of this run is as much a copy as all before
            self._held_values.setdefault(name, []).append(series[taken : taken + 1])
            rulings += repeats.offer(int(prints[taken]))
            taken += 1
        self._rule_on_values(name, rulings)
        if taken < len(series) and not repeats.is_in_a_streak:
            repeats.remember(prints[taken:])
            self.pass_on(series[taken:])

    def settle(self) -> None:
        """No more are expected."""
        self._rule_on_runs(self._runs.settle())
        for name, repeats in self._values.items():
            self._rule_on_values(name, repeats.settle())

    def pass_on(self, results: Series) -> None:
        self._is_stale = False
        lane, late = LaneId(self._number), self._slot.passed_by
        self._metrics[results.metric].extend(lane, results.values, results.weights, late)

    def state(self) -> schema.Sieve:
        return {
            "runs": self._runs.state(),
            "held_runs": [[*map(store_results, run)] for run in self._held_runs],
            "values": {name: each.state() for name, each in self._values.items()},
            "held_values": {
                n: [*map(store_results, held)] for n, held in self._held_values.items()
            },
            "values_in_run": self._values_in_run,
            "is_stale": self._is_stale,
        }

    def restore(self, state: schema.Sieve) -> None:
        self._runs = Repeats.restored(state["runs"])
        self._held_runs = [[*map(restore_results, run)] for run in state["held_runs"]]
        self._values = {name: Repeats.restored(each) for name, each in state["values"].items()}
        self._held_values = {
            name: [*map(restore_results, held)] for name, held in state["held_values"].items()
        }
        self._values_in_run, self._is_stale = dict(state["values_in_run"]), state["is_stale"]

    @property
    def _slot(self) -> Slot:
        return self._slots[self._number]

    def _rule_on_runs(self, rulings: list[int]) -> None:
        for times in rulings:
            results = self._held_runs.pop(0)
            self._slot.copies += 1 - times
            self._is_stale = not times
            for series in [*results] * times:
                self.pass_on(series)
            self._count_run()

    def _rule_on_values(self, name: str, rulings: list[int]) -> None:
        held = self._held_values.pop(name, [])
        for series, times in zip(held, rulings, strict=False):
            if times:
                self.pass_on(series)
            else:
                self._is_stale = True
                self._metrics[name].remarks.add(_COPIED_VALUES)
        if rest := held[len(rulings) :]:
            self._held_values[name] = rest

    def _count_run(self) -> None:
        slot = self._slot
        slot.runs += 1
        slot.copies_in_a_row = slot.copies_in_a_row + 1 if self._is_stale else 0
        if slot.runs in _ROLL_CALLS:
            self._metrics.roll_call(slot.number)


def _prints_of(series: Series) -> Prints:
    """Each value's bits, and any weight's."""
    prints = np.ascontiguousarray(series.values).view(np.uint64)
    if series.weights is None:
        return prints
    return prints ^ np.ascontiguousarray(series.weights).view(np.uint64).byteswap()
