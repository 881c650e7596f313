"""The object that every source of observations feeds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from simstop.experiment import schema
from simstop.experiment.admission.gate import Gate
from simstop.experiment.admission.names import Mention, Names
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.methods import ONLY_A_MEAN, Kind
from simstop.experiment.replications.replication import Replication
from simstop.experiment.replications.roster import Roster
from simstop.experiment.runs.runs import Runs
from simstop.experiment.stored_values import restore_verdict, store_plan, store_verdict
from simstop.experiment.verdict import endings
from simstop.experiment.verdict.referee import Referee
from simstop.vocabulary.cursor import Cursor, check_end_time
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import (
    MetricReport,
    Progress,
    ReplicationStatus,
    Report,
    Status,
    Verdict,
)
from simstop.vocabulary.series import Parcel, Series
from simstop.vocabulary.version import __version__
from simstop_estimators.errors import InputError
from simstop_estimators.local_estimate import LocalEstimate

_VALUES_AN_ESTIMATE = 10_000
_CURSOR_BYTES = 500


@dataclass(eq=False, repr=False)
class Experiment:
    """Pools replications until every metric is decided. Not safe to share between threads.

    `assembly` chooses its parts. A value passes the gate, the runs, its metric and the referee.
    """

    plan: Plan
    roster: Roster
    metrics: Metrics
    _names: Names
    _gate: Gate
    _runs: Runs
    _referee: Referee

    @property
    def verdict(self) -> Verdict:
        return self._referee.verdict

    def receive(
        self,
        number: int,
        sequence: int,
        series: Sequence[Series],
        ends_run: bool = False,
        end_time: float | None = None,
    ) -> None:
        """Takes a parcel whole, or raises and changes nothing."""
        replication = self.roster[number]
        if not self._gate.is_next(replication, sequence):
            return
        if not self.verdict.stop:
            parcel = self._gate.admit(replication, Parcel(series, ends_run, end_time))
            for each in parcel.series:
                self._take(replication, each)
            names = [each.metric for each in parcel.series]
            busiest = max((replication.cursors[name].total for name in names), default=0)
            if parcel.end_time is not None:
                names = [*dict.fromkeys(names + self._hold_until(replication, parcel.end_time))]
            self._advance(replication, names, busiest)
            if parcel.ends_run and not self.verdict.stop:
                self._runs.end_run(replication, parcel.end_time)
        replication.last_sequence = sequence

    def _take(self, replication: Replication, series: Series) -> None:
        cursor = replication.cursors.setdefault(series.metric, Cursor())
        metric = self._gate.enter(Mention.of(series), len(series))
        if len(series):
            if metric:
                self._runs.take(replication, series, metric)
            cursor.advance(series)
            self.roster.set_aside(replication, False)

    def _hold_until(self, replication: Replication, end_time: float) -> list[str]:
        """Takes the run's levels and rates up to its end. Returns their names."""
        self.expect_end_times()
        closed = []
        for name, cursor in replication.cursors.items():
            if (metric := self.metrics.get(name)) and (last := cursor.closing(name, end_time)):
                self._runs.take(replication, last, metric)
                cursor.advance(last)
                cursor.count -= 1  # which is of the model's own values
                closed.append(name)
        return closed

    def _advance(self, replication: Replication, names: Sequence[str], underway: int) -> None:
        """After data for these metrics, of which the busiest has `underway` values."""
        reshared = self.metrics.share_confidence()
        roll_called = self._runs.call_roll(replication, underway)
        fed = filter(None, map(self.metrics.get, names))
        self._referee.advance(self.metrics if reshared or roll_called else fed)

    def receive_local(self, number: int, estimates: Sequence[tuple[str, LocalEstimate]]) -> None:
        """Takes an engine's own estimates, by metric, like a parcel. A repeated one is ignored."""
        replication, names = self.roster[number], [name for name, _ in estimates]
        if self.verdict.stop or (replication.rerun and replication.rerun.runs):
            return
        self._gate.admit_local(replication, names)
        for name, estimate in estimates:
            self._take_local(replication, name, estimate)
        # Not by their counts: one metric's can leap by millions just before the next one's comes.
        replication.local_estimates += len(estimates)
        values = _VALUES_AN_ESTIMATE * replication.local_estimates
        self._advance(replication, names, values // max(len(replication.cursors), 1))

    def _take_local(self, replication: Replication, name: str, estimate: LocalEstimate) -> None:
        cursor = replication.cursors.setdefault(name, Cursor())
        if estimate.count > cursor.count:
            if metric := self._gate.enter(Mention(name, Kind.LOCAL), estimate.count - cursor.count):
                lane = self._runs.lane_of(replication)
                metric.add_local_estimate(lane, estimate, replication.late)
            cursor.count = estimate.count
            self.roster.set_aside(replication, False)

    def join(self, number: int | None, engine_id: str, vacated: bool = False) -> Replication:
        absent = self.roster.waiting if self.verdict.stop else []
        replication = self.roster.join(number, engine_id, vacated)
        replication.came_too_late |= replication.late and replication.number in absent
        self._runs.note_join()
        return replication

    def finish(
        self,
        number: int,
        error: str = "",
        bad_input: bool = False,
        warnings: Iterable[str] = (),
        end_time: float | None = None,
    ) -> None:
        """Ends a replication: normally, or with an error, which adds to any earlier one."""
        replication = self.roster[number]
        is_whole = not (error or replication.rerun or replication.status.ended)
        if end_time is not None and is_whole and not self.verdict.stop:
            try:
                check_end_time(end_time, replication.cursors)
            except InputError as refusal:
                error, bad_input = str(refusal), True
            else:
                replication.end_time = end_time
                self._hold_until(replication, end_time)
        if self.verdict.stop and not error and replication.status is ReplicationStatus.RUNNING:
            replication.obeyed_the_stop = True
        self.roster.add_warnings(warnings)
        self._runs.finish(replication, error, bad_input)

    def expect_end_times(self) -> None:
        """Notes that one was given, so that the report can say if it had no effect."""
        self._names.has_end_times = True

    def lose(self, number: int) -> None:
        """Stops waiting for a replication that may yet come back."""
        if self.roster.lose(self.roster[number]):
            self._runs.regroup()

    def replace(self, number: int, error: str) -> Replication | None:
        """Ends a replication, and adds one with a fresh seed."""
        return self._runs.replace(self.roster[number], error)

    def defer(self, numbers: Iterable[int]) -> None:
        """Stops waiting for replications that have not started. They may still join."""
        if not self.verdict.stop:
            self._runs.defer(numbers)

    def cancel(self) -> None:
        self._referee.cancel(Verdict(Status.CANCELLED, "The experiment was cancelled."))

    def run_out_of_data(self, without: Iterable[str] = ()) -> None:
        """For an experiment that any number may join, when no more will. Those metrics go."""
        self.defer(())
        self.metrics.remove(without)
        self._referee.cut_short(endings.DATA_ENDED if self.metrics.received else endings.NO_VALUES)

    def run_out_of_time(self) -> None:
        reason = f"The time limit of {self.plan.max_time:g} s came before the precision."
        self._referee.cut_short(Verdict(Status.BUDGET_EXHAUSTED, reason))

    def run_out_of_memory(self, limit: str) -> None:
        reason = f"Memory ran out before the precision: {limit}."
        self._referee.cut_short(Verdict(Status.BUDGET_EXHAUSTED, reason))

    def fail(self, reason: str) -> None:
        self._referee.fail(Verdict(Status.FAILED, reason))

    def release(self) -> None:
        """After the verdict, frees all but the results and the pools that they rest on."""
        for metric in self.metrics:
            metric.retire()
        for replication in self.roster:
            replication.cursors, replication.rerun = {}, None
        self._runs.release()

    def drop_pools(self) -> None:
        """After `release`, leaves only what the report needs."""
        for metric in self.metrics:
            metric.analyst.take({})

    @property
    def memory(self) -> int:
        """In bytes, at most; it is set aside from the start for what grows up to a bound."""
        if self.verdict.stop:
            return 0
        cursors = sum(len(replication.cursors) for replication in self.roster)
        in_metrics = sum(metric.memory for metric in self.metrics)
        return cursors * _CURSOR_BYTES + in_metrics + self._runs.memory

    def memory_for(self, number: int, series: Sequence[Series]) -> int:
        """The bytes that a parcel would add, by naming or starting new metrics."""
        replication = self.roster[number]
        lane = self._runs.lane_of(replication)
        return sum(
            _CURSOR_BYTES * (each.metric not in replication.cursors)
            + self._gate.memory_for(each, lane)
            for each in (() if self.verdict.stop else series)
        )

    def shortfall(self, slot: int) -> int:
        """The fewest further values from a slot that could complete a round."""
        if slot not in self._referee.rules.awaited:
            return 0
        if not self.metrics.received:
            return 1
        return min(filter(None, (metric.shortfall(slot) for metric in self.metrics)), default=0)

    def report(self, only: Sequence[int] = (), with_figures: bool = False) -> Report:
        """If any replications are named, it lists no others."""
        listed = [self.roster[number] for number in only] or list(self.roster)
        replications = tuple(replication.report() for replication in listed)
        by_name = sorted(self.metrics, key=lambda metric: metric.name)
        metrics = tuple(self.report_on(metric.name, with_figures) for metric in by_name)
        warnings = endings.replication_warnings(listed, self.verdict.stop, self.plan.lockstep)
        if self._names.missing and self.metrics.received and not self.verdict.bad_input:
            warnings.append(endings.missing_metrics(self._names).reason)
        warnings += self._referee.rules.warnings(replications, metrics)
        warnings += sorted(self.roster.warnings)
        warnings += endings.idle_pools(self.plan.pools, self._names) * self.verdict.stop
        warnings += endings.idle_end_times(self._names) * self.verdict.stop
        served = {each.name: each.goal for each in by_name if ONLY_A_MEAN in each.remarks}
        plan = replace(self.plan, goals={**self.plan.goals, **self._names.own_goals, **served})
        return Report(self.verdict, metrics, replications, tuple(warnings), plan, __version__)

    def report_on(self, metric: str, with_figures: bool = False) -> MetricReport:
        return self.metrics[metric].report(self._names.unit_of(metric), with_figures)

    def progress(self) -> Progress:
        if self.verdict.stop:
            return Progress(self.metrics.received, 1.0)
        fractions = [metric.progress().fraction or 0 for metric in self.metrics]
        return Progress(self.metrics.received, min(fractions, default=0) or None)

    def state(self) -> schema.Experiment:
        """It shares arrays with the experiment, and so holds only until the next change."""
        return {
            "plan": store_plan(self.plan),
            "verdict": store_verdict(self.verdict),
            "roster": self.roster.state(),
            "names": self._names.state(),
            "runs": self._runs.state(),
            "metrics": self.metrics.state(),
        }

    def restore(self, state: schema.Experiment) -> None:
        self._referee.verdict = restore_verdict(state["verdict"])
        self.roster.restore(state["roster"])
        self._names.restore(state["names"])
        self._runs.restore(state["runs"])
        self.metrics.restore(state["metrics"])
