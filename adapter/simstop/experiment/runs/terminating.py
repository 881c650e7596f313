"""Runs that end by themselves. Each is reduced to one result, or one profile, for each metric."""

from collections.abc import Iterable

from simstop.experiment import schema
from simstop.experiment.admission.names import Names
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.lane import LaneId
from simstop.experiment.metrics.methods import Kind
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.replications.replication import Replication
from simstop.experiment.replications.roster import Roster
from simstop.experiment.replications.slots import EndedRun, Slots
from simstop.experiment.replications.variety import Variety
from simstop.experiment.runs.dependence import Dependence
from simstop.experiment.runs.fingerprint import digest
from simstop.experiment.runs.sieve import Sieve
from simstop.experiment.runs.tally import Tally
from simstop.experiment.verdict import endings
from simstop.experiment.verdict.referee import Referee
from simstop.experiment.verdict.terminating import CORRELATED
from simstop.vocabulary import limits
from simstop.vocabulary.report import ReplicationStatus
from simstop.vocabulary.series import Parcel, Series, Timing
from simstop_estimators.auto.run_batches import RunSketch
from simstop_estimators.errors import InputError
from simstop_estimators.goal import RunResult

_BYTES_FOR_A_TALLY = 1000
_UNKNOWN_START = (
    "A run's first value only starts its clock, so that value and the time before it are left "
    "out. To count them, observe 0 at the time when the run starts."
)
_HOW_TO_END = (
    "Give the time at which a run ends: with --end-time for recorded data, or as the end time when "
    "the model ends its run."
)
_UNKNOWN_END = (
    "A run's rate is taken up to its last amount, so it is too high if the run went on. "
    f"{_HOW_TO_END}"
)
_UNWEIGHTED_END = (
    "The last level of a run got no weight, so the estimates are off if the run went on after its "
    f"last change. {_HOW_TO_END}"
)


class TerminatingRuns:
    def __init__(
        self,
        roster: Roster,
        slots: Slots,
        names: Names,
        metrics: Metrics,
        referee: Referee,
        supervised: bool,
    ) -> None:
        self._roster = roster
        self._slots = slots
        self._names = names
        self._metrics = metrics
        self._referee = referee
        self._supervised = supervised
        self._tallies: dict[int, dict[str, Tally]] = {}
        """Of the runs under way, by replication and metric."""
        self._sieves = [Sieve(slot.number, slots, metrics) for slot in slots]
        self._dependences: dict[str, Dependence] = {}
        """By metric, where each value is a result."""

    def lane_of(self, replication: Replication) -> LaneId:
        return LaneId(self._slots.of(replication.number))

    def check(self, replication: Replication, parcel: Parcel) -> None:
        for series in parcel.series:
            goal = self._names.goal_for(series.metric, series.goal)
            result = goal and (goal.result or RunResult.MEAN)
            cursor = replication.cursors.get(series.metric)
            several = len(series) + (cursor.count if cursor else 0) > 1
            if series.weights is not None and several and result in (RunResult.MEAN, RunResult.MAX):
                raise InputError(
                    f"metric {series.metric!r}: a run has one likelihood ratio, so give its result "
                    "as one weighted value; or use --result last, or each"
                )
            if series.times is not None and result is RunResult.EACH:
                raise InputError(f"metric {series.metric!r}: --result each takes no times")
            if series.timing is Timing.AMOUNT and result in (RunResult.MAX, RunResult.LAST):
                raise InputError(
                    f"metric {series.metric!r}: a run's amounts come to a rate, which has no "
                    f"--result {result}; give this metric a goal of its own"
                )

    def take(self, replication: Replication, series: Series, metric: Metric) -> None:
        if metric.goal.result is RunResult.EACH:
            _note_values(self._slots.variety, series)
            self._deliver(replication.number, series)
        else:
            cursor = replication.cursors[metric.name]
            tallies = self._tallies.setdefault(replication.number, {})
            if metric.name not in tallies:
                tallies[metric.name] = self._new_tally(replication, metric)
            tallies[metric.name].add(series, cursor, metric)
            if series.timing is not Timing.LEVEL and not cursor.count and series.values[0]:
                metric.remarks.add(_UNKNOWN_START)

    def call_roll(self, replication: Replication, underway: int) -> bool:
        return False  # it goes by runs, not by values

    def end_run(self, replication: Replication, end_time: float | None) -> None:
        tallies, results = self._tallies.pop(replication.number, {}), []
        for name, tally in tallies.items():
            metric = self._metrics[name]
            if end_time is None and (warning := _open_end(tally, metric)):
                metric.remarks.add(warning)
            if result := tally.result(metric):
                results.append(result)
        _note_run(self._slots.variety, replication, tallies)
        self._deliver(replication.number, _ended_run(results, tallies))
        self._slots.ended_runs += 1
        replication.end_run()
        self.regroup()

    def note_join(self) -> None:
        self._slots.patient = True

    def finish(self, replication: Replication, error: str, bad_input: bool) -> None:
        exiting = self._slots.exiting
        if self._supervised and replication.status is ReplicationStatus.RUNNING and not error:
            exiting.add(replication.number)  # a model that throws may still say a clean goodbye
        elif replication.number in exiting or not replication.status.ended:
            exiting.discard(replication.number)
            self._settle(replication, failed=bool(error))
        self._roster.end(replication, error, bad_input)
        self.regroup()

    def replace(self, replication: Replication, error: str) -> Replication | None:
        self.finish(replication, error, bad_input=False)
        if replication.number in self._slots.exiting:  # this call is the news of its exit
            self.finish(replication, error, bad_input=False)
        successor = replication.number + len(self._slots)
        if successor >= limits.TERMINATING_REPLICATIONS:
            self._referee.cut_short(endings.TOO_MANY_PROCESSES)
        return None if self._referee.verdict.stop else self._roster.enrol(successor)

    def defer(self, numbers: Iterable[int]) -> None:
        self._slots.patient = False
        self.regroup()

    def regroup(self) -> None:
        if not self._referee.verdict.stop:
            for number, results in self._slots.move_on():
                self._deliver(number, results)
            if not self._slots.patient:
                for number in set(range(len(self._slots))) - self._slots.awaited:
                    self._sieves[number].settle()
            self._referee.advance(self._metrics)

    def release(self) -> None:
        self._tallies, self._sieves, self._dependences = {}, [], {}
        self._slots.queues.clear()

    @property
    def memory(self) -> int:
        waiting = [
            series
            for queue in self._slots.queues.values()
            for entry in queue
            for series in (entry.results if isinstance(entry, EndedRun) else [entry])
        ]
        tallies = [tally for run in self._tallies.values() for tally in run.values()]
        return (
            _BYTES_FOR_A_TALLY * (len(waiting) + len(tallies))
            + sum(2 * series.values.nbytes for series in waiting)
            + sum(tally.sketch.memory for tally in tallies if tally.sketch)
            + sum(sieve.memory for sieve in self._sieves)
        )

    def state(self) -> schema.TerminatingRuns:
        return {
            "open_runs": [
                {"replication": number, "tallies": {n: each.state() for n, each in tallies.items()}}
                for number, tallies in self._tallies.items()
            ],
            "slots": self._slots.state(),
            "sieves": [sieve.state() for sieve in self._sieves],
            "dependences": {name: each.state() for name, each in self._dependences.items()},
            "variety": self._slots.variety.state(),
        }

    def restore(self, state: schema.TerminatingRuns) -> None:
        self._tallies = {
            run["replication"]: {
                name: Tally.restored(each) for name, each in run["tallies"].items()
            }
            for run in state["open_runs"]
        }
        self._slots.restore(state["slots"])
        self._slots.variety.restore(state.get("variety"))
        if "sieves" in state:
            del self._sieves[len(state["sieves"]) :]  # all of them, once released
            for sieve, stored in zip(self._sieves, state["sieves"], strict=True):
                sieve.restore(stored)
        self._dependences = {
            name: Dependence.restored(each) for name, each in state.get("dependences", {}).items()
        }

    def _new_tally(self, replication: Replication, metric: Metric) -> Tally:
        if metric.goal.result is not RunResult.ALL:
            return Tally()
        # The same for a run in its slot, whether it has a replication to itself or not.
        return Tally(
            sketch=RunSketch(replication.number + replication.repetition * len(self._slots))
        )

    def _settle(self, replication: Replication, failed: bool) -> None:
        """Its last run counts, unless it failed or has already been reported."""
        already_reported = replication.repetition and replication.number not in self._tallies
        if not (failed or already_reported or self._referee.verdict.stop):
            self.end_run(replication, replication.end_time)
        self._slots.note_exit(failed)
        self._tallies.pop(replication.number, None)
        replication.cursors = {}

    def _deliver(self, number: int, entry: Series | EndedRun) -> None:
        slot = self._slots[self._slots.of(number)]
        sieve = self._sieves[slot.number]
        if number > slot.turn:
            self._slots.queues.setdefault(number, []).append(entry)
        elif isinstance(entry, EndedRun):
            for dependence in self._dependences.values():
                dependence.end_run(slot.number)
            sieve.take_run(entry)
        elif (metric := self._metrics[entry.metric]).goal.result is RunResult.EACH:
            dependence = self._dependences.setdefault(metric.name, Dependence())
            if dependence.add(slot.number, entry.values):
                metric.remarks.add(CORRELATED)
            sieve.take_values(entry)
        else:  # from the queue of an older store
            sieve.pass_on(entry)


def _open_end(tally: Tally, metric: Metric) -> str | None:
    """The warning, if it matters that the run's end is not known."""
    if metric.kind is Kind.AMOUNTS and (tally.last or not tally.duration):
        return _UNKNOWN_END
    result = metric.goal.result or RunResult.MEAN
    is_weighed = result is RunResult.ALL or (
        result is RunResult.MEAN and tally.fingerprint.count > 1
    )
    if metric.kind is Kind.LEVELS and is_weighed and not tally.is_closed:
        return _UNWEIGHTED_END
    return None


def _note_values(variety: Variety, results: Series) -> None:
    if not variety.is_shown:
        arrays = [each for each in (results.values, results.weights) if each is not None]
        for numbers in [each.min() for each in arrays], [each.max() for each in arrays]:
            variety.note(f"values of {results.metric}", digest(map(float, numbers)), numbers)


def _note_run(variety: Variety, replication: Replication, tallies: dict[str, Tally]) -> None:
    """Metrics that the plan ignores count too, by how they ended."""
    if not variety.is_shown:
        cursors = {name: each for name, each in sorted(replication.cursors.items()) if each.count}
        ends = [(name, c.count, c.last_value, c.last_time) for name, c in cursors.items()]
        fingerprint = digest([ends, [tally.identity for _, tally in sorted(tallies.items())]])
        means = [tally.total / tally.duration for tally in tallies.values() if tally.duration]
        variety.note("runs", fingerprint, means + [each.last_value for each in cursors.values()])


def _ended_run(results: list[Series], tallies: dict[str, Tally]) -> EndedRun:
    if not results:
        return EndedRun()
    by_name = sorted(tallies.items())
    fingerprint = digest((name, tally.identity) for name, tally in by_name)
    openings = [tally.fingerprint.opening for _, tally in by_name if tally.fingerprint.is_intricate]
    return EndedRun(results, fingerprint, digest(openings) if openings else None)
