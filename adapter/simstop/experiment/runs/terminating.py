"""Runs that end by themselves. Each is reduced to one result for each metric."""

from collections.abc import Iterable

from simstop.experiment import schema
from simstop.experiment.admission.names import Names
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.lane import LaneId
from simstop.experiment.metrics.methods import Kind
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.replications.replication import Replication
from simstop.experiment.replications.roster import Roster
from simstop.experiment.replications.slots import Slots
from simstop.experiment.runs.tally import Tally
from simstop.experiment.verdict import endings
from simstop.experiment.verdict.referee import Referee
from simstop.vocabulary import limits
from simstop.vocabulary.report import ReplicationStatus
from simstop.vocabulary.series import Parcel, Series, Timing
from simstop_estimators.errors import InputError
from simstop_estimators.goal import RunResult

_ROLL_CALLS = {25 * 8**step for step in range(12)}
"""After so many runs of a slot."""
_BYTES_FOR_A_TALLY = 1000
_UNKNOWN_START = (
    "A run's first value only starts its clock, so that value and the time before it are left "
    "out. To count them, observe 0 at the time when the run starts."
)
_UNKNOWN_END = (
    "A run's rate is taken up to its last amount, so it is too high if the run went on. Observe "
    "an amount of 0 at the time when the run ends."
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
            self._deliver(replication.number, series)
        else:
            cursor = replication.cursors[metric.name]
            tallies = self._tallies.setdefault(replication.number, {})
            tallies.setdefault(metric.name, Tally()).add(series, cursor)
            if series.timing is not Timing.LEVEL and not cursor.count and series.values[0]:
                metric.remarks.add(_UNKNOWN_START)

    def call_roll(self, replication: Replication, underway: int) -> bool:
        return False  # it goes by runs, not by values

    def end_run(self, replication: Replication, end_time: float | None) -> None:
        for name, tally in self._tallies.pop(replication.number, {}).items():
            metric = self._metrics[name]
            if metric.kind is Kind.AMOUNTS and (tally.last or not tally.duration):
                metric.remarks.add(_UNKNOWN_END)
            if tally.duration or metric.kind is Kind.LEVELS:
                self._deliver(replication.number, tally.result(name, metric.goal.result))
        self._deliver(replication.number, None)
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
            self._referee.advance(self._metrics)

    def release(self) -> None:
        self._tallies = {}
        self._slots.queues.clear()

    @property
    def memory(self) -> int:
        waiting = [series for queue in self._slots.queues.values() for series in queue if series]
        tallies = len(waiting) + sum(map(len, self._tallies.values()))
        return _BYTES_FOR_A_TALLY * tallies + 16 * sum(map(len, waiting))

    def state(self) -> schema.TerminatingRuns:
        return {
            "open_runs": [
                {"replication": number, "tallies": {n: each.state() for n, each in tallies.items()}}
                for number, tallies in self._tallies.items()
            ],
            "slots": self._slots.state(),
        }

    def restore(self, state: schema.TerminatingRuns) -> None:
        self._tallies = {
            run["replication"]: {
                name: Tally.restored(each) for name, each in run["tallies"].items()
            }
            for run in state["open_runs"]
        }
        self._slots.restore(state["slots"])

    def _settle(self, replication: Replication, failed: bool) -> None:
        """Its last run counts, unless it failed or has already been reported."""
        already_reported = replication.repetition and replication.number not in self._tallies
        if not (failed or already_reported or self._referee.verdict.stop):
            self.end_run(replication, replication.end_time)
        self._slots.note_exit(failed)
        self._tallies.pop(replication.number, None)
        replication.cursors = {}

    def _deliver(self, number: int, results: Series | None) -> None:
        """None stands for the end of a run."""
        slot = self._slots[self._slots.of(number)]
        if number > slot.turn:
            self._slots.queues.setdefault(number, []).append(results)
        elif results is None:
            slot.runs += 1
            if slot.runs in _ROLL_CALLS:
                self._metrics.roll_call(slot.number)
        else:
            metric = self._metrics[results.metric]
            metric.extend(LaneId(slot.number), results.values, results.weights, slot.passed_by)
