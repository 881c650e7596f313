"""The object that every source of observations feeds."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import replace

from simstop.experiment import verdicts
from simstop.experiment.errors import OutOfOrderError
from simstop.experiment.lane import RunId
from simstop.experiment.methods import Kind, method_for
from simstop.experiment.metric import Metric
from simstop.experiment.names import Mention, Names
from simstop.experiment.replication import Replication
from simstop.experiment.roster import Roster
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Progress, ReplicationStatus, Report, Status, Verdict
from simstop.vocabulary.series import Cursor, Series
from simstop.vocabulary.version import __version__
from simstop_estimators.errors import InputError, LimitError
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate

_VALUES_AN_ESTIMATE = 10_000
_CURSOR_BYTES = 500
_MORE_TO_COME = -1
"""Stands for the recorded replications that have yet to be read."""


class Experiment:
    """Pools replications until every metric is decided. Not safe to share between threads."""

    def __init__(self, plan: Plan) -> None:
        for goal in plan.goals.values():  # a misfit is refused at the start
            _, options = method_for(plan, goal)
        self.plan = plan = replace(plan, method_options=options)
        self.verdict = Verdict()
        self.roster = Roster(plan)
        self.metrics: dict[str, Metric] = {}
        self._received = 0
        self._repetitions = 0
        self._names = Names(plan)

    def join(self, number: int | None, engine_id: str, vacated: bool = False) -> Replication:
        return self.roster.join(number, engine_id, vacated)

    def receive(
        self, number: int, sequence: int, batch: Sequence[Series], ends_repetition: bool = False
    ) -> None:
        """Takes a batch whole, or raises and changes nothing."""
        replication = self.roster[number]
        if not self._is_next(replication, sequence):
            return
        if not self.verdict.stop:
            if rerun := replication.rerun:
                batch, rerun = rerun.skim(batch, ends_repetition)
                ends_repetition &= not replication.rerun.repetitions
            self._check(replication, batch, ends_repetition)
            replication.rerun = rerun
            self._take(replication, batch)
            if ends_repetition:
                self._end_repetition(replication)
        replication.last_sequence = sequence

    def receive_local(self, number: int, estimates: Sequence[tuple[str, LocalEstimate]]) -> None:
        """Takes an engine's own estimates, by metric, like a batch. A repeated one is ignored."""
        replication = self.roster[number]
        if self.verdict.stop or (replication.rerun and replication.rerun.repetitions):
            return
        _require_running(replication)
        self._names.check([Mention(name, Kind.LOCAL) for name, _ in estimates], replication.cursors)
        known = len(self.metrics)
        for name, estimate in estimates:
            cursor = replication.cursors.setdefault(name, Cursor())
            if estimate.count > cursor.count:
                if metric := self._admit(Mention(name, Kind.LOCAL), estimate.count - cursor.count):
                    metric.add_local_estimate(replication.run, estimate, replication.late)
                self.roster.set_aside(replication, False)
                cursor.count = estimate.count
        # Not by their counts: one metric's can leap by millions just before the next one's comes.
        replication.local_estimates += len(estimates)
        underway = (
            _VALUES_AN_ESTIMATE * replication.local_estimates // max(len(replication.cursors), 1)
        )
        self._catch_up(replication, [name for name, _ in estimates], known, underway)

    def finish(self, number: int, error: str = "", bad_input: bool = False) -> None:
        """Ends a replication: normally, or with an error, which adds to any earlier one."""
        replication = self.roster[number]
        replication.add_error(error, bad_input)
        status = ReplicationStatus.FAILED if replication.error else ReplicationStatus.FINISHED
        self.roster.set_status(replication, status)
        self._advance_all()

    def lose(self, number: int) -> None:
        """Stops waiting for a replication that may yet come back."""
        replication = self.roster[number]
        if replication.status is ReplicationStatus.RUNNING:
            replication.was_lost = True
            self.roster.set_status(replication, ReplicationStatus.LOST)
            self._advance_all()

    def replace(self, number: int, error: str) -> Replication | None:
        """Ends a replication, and adds one with a fresh seed."""
        replacement = self.roster.replacement_for(self.roster[number])
        self.finish(number, error)
        return replacement

    def defer(self, numbers: Iterable[int]) -> None:
        """Stops waiting for replications that have not started. They may still join."""
        if not self.verdict.stop:
            self.roster.defer(numbers)
            self._advance_all()

    def cancel(self) -> None:
        self._cut_short(Verdict(Status.CANCELLED, "The experiment was cancelled."))

    def run_out_of_data(self) -> None:
        """For an experiment that any number may join, when no more will."""
        self._cut_short(verdicts.DATA_ENDED if self._received else verdicts.NO_VALUES)

    def run_out_of_time(self) -> None:
        reason = f"The time limit of {self.plan.max_time:g} s came before the precision."
        self._cut_short(Verdict(Status.BUDGET_EXHAUSTED, reason))

    def run_out_of_memory(self, limit: str) -> None:
        reason = f"Memory ran out before the precision: {limit}."
        self._cut_short(Verdict(Status.BUDGET_EXHAUSTED, reason))

    def fail(self, reason: str) -> None:
        """Ends the experiment without another analysis, since that may be what failed."""
        if not self.verdict.stop:
            self.verdict = Verdict(Status.FAILED, reason)

    def release(self) -> None:
        """After the verdict, frees all but what the report needs."""
        for metric in self.metrics.values():
            metric.release()
        for replication in self.roster:
            replication.cursors, replication.rerun = {}, None

    @property
    def memory(self) -> int:
        """In bytes, at most; it is set aside from the start for what grows up to a bound."""
        if self.verdict.stop:
            return 0
        cursors = sum(len(replication.cursors) for replication in self.roster)
        return cursors * _CURSOR_BYTES + sum(metric.memory for metric in self.metrics.values())

    def memory_for(self, number: int, batch: Sequence[Series]) -> int:
        """The bytes that a batch would add, by naming or starting new metrics."""
        replication, added = self.roster[number], 0
        for series in () if self.verdict.stop else batch:
            added += _CURSOR_BYTES * (series.metric not in replication.cursors)
            if len(series) and (metric := self._metric_for(series)):
                added += metric.memory_for(self._lane_of(replication))
        return added

    def shortfall(self, number: int) -> int:
        """The fewest further values from a replication that could complete a round."""
        if number not in self._awaited:
            return 0
        if not self._received:
            return 1
        shortfalls = (metric.shortfall(number) for metric in self.metrics.values())
        return min(filter(None, shortfalls), default=0)

    def report(self, only: Sequence[int] = (), with_figures: bool = False) -> Report:
        """If any replications are named, it lists no others."""
        listed = [self.roster[number] for number in only] or self.roster
        warnings = verdicts.replication_warnings(listed, self.verdict.stop, self.plan.lockstep)
        if self._names.missing and self._received and not self.verdict.bad_input:
            warnings.append(self._missing_metrics().reason)
        return Report(
            self.verdict,
            tuple(self.metrics[name].report(with_figures) for name in sorted(self.metrics)),
            tuple(replication.report() for replication in listed),
            tuple(warnings),
            replace(self.plan, goals={**self.plan.goals, **self._names.own_goals}),
            __version__,
        )

    def progress(self) -> Progress:
        if self.verdict.stop:
            return Progress(self._received, 1.0)
        fractions = [metric.progress().fraction or 0 for metric in self.metrics.values()]
        return Progress(self._received, min(fractions, default=0) or None)

    @property
    def _awaited(self) -> Set[int]:
        return self.roster.awaited

    def _lane_of(self, replication: Replication) -> RunId:
        return replication.run

    def _goal_for(self, series: Series) -> Goal | None:
        return self._names.goal_for(series.metric, series.goal)

    def _metric_for(self, series: Series) -> Metric | None:
        """A new one is not entered."""
        if series.metric in self._names:
            return self.metrics.get(series.metric)
        goal = self._goal_for(series)
        try:
            return Metric(series.metric, goal, self.plan) if goal else None
        except InputError:
            return None  # the batch will be refused, with a better message

    def _is_next(self, replication: Replication, sequence: int) -> bool:
        expected = replication.last_sequence + 1
        if 0 < sequence < expected:
            return False
        if sequence != expected:
            raise OutOfOrderError(f"batch {sequence} came where batch {expected} was due")
        _require_running(replication)
        return True

    def _check(self, replication: Replication, batch: Sequence[Series], ends_run: bool) -> None:
        if ends_run and self._repetitions >= limits.REPETITIONS:
            raise LimitError(f"an experiment takes at most {limits.REPETITIONS:,} repetitions")
        for series in batch:
            if refusal := replication.cursors.get(series.metric, Cursor()).check(series):
                raise refusal.error
        self._names.check([_mention(series) for series in batch], replication.cursors)

    def _take(self, replication: Replication, batch: Sequence[Series]) -> None:
        known = len(self.metrics)
        for series in batch:
            cursor = replication.cursors.setdefault(series.metric, Cursor())
            metric = self._admit(_mention(series), len(series))
            if metric and len(series):
                self._feed(replication, series)
            cursor.advance(series)
        if replication.late and any(map(len, batch)):
            self.roster.set_aside(replication, False)
        names = [series.metric for series in batch]
        busiest = max((replication.cursors[name].total for name in names), default=0)
        self._catch_up(replication, names, known, busiest)

    def _feed(self, replication: Replication, series: Series) -> None:
        values, weights = replication.cursors[series.metric].spans(series)
        self.metrics[series.metric].extend(replication.run, values, weights, replication.late)

    def _end_repetition(self, replication: Replication) -> None:
        if any(cursor.count for cursor in replication.cursors.values()):
            self._repetitions += 1
        for metric in self.metrics.values():
            metric.end_run(replication.run)
        replication.end_repetition()

    def _admit(self, mention: Mention, count: int) -> Metric | None:
        """Counts new observations, and returns their metric unless the plan ignores it."""
        name = mention.name
        if name not in self._names and (goal := self._names.goal_for(name, mention.goal)):
            self.metrics[name] = Metric(name, goal, self.plan)
        self._names.note(mention)
        self._received += count
        if metric := self.metrics.get(name):
            metric.received += count
            if mention.kind and not metric.kind:
                metric.set_kind(mention.kind, self.plan)
        return metric

    def _catch_up(
        self, replication: Replication, names: Sequence[str], known: int, underway: int
    ) -> None:
        """After data for these names; `known` is how many metrics there were before it."""
        changed = [self.metrics[name] for name in names if name in self.metrics]
        if self.plan.joint and len(self.metrics) > known:
            changed = list(self.metrics.values())
            for metric in changed:
                metric.share_confidence(len(self.metrics))
        if self._call_roll(replication, underway):
            changed = list(self.metrics.values())
        self._advance(changed)

    def _call_roll(self, replication: Replication, underway: int) -> bool:
        if due := not self.plan.recorded and replication.roll_call_due(underway):
            for metric in self.metrics.values():
                metric.roll_call(replication.number)
        return due

    def _advance_all(self) -> None:
        if not self.verdict.stop:
            self._advance(self.metrics.values())

    def _advance(self, metrics: Iterable[Metric]) -> None:
        awaited = {_MORE_TO_COME} if self.plan.recorded else self._awaited
        for metric in metrics:
            metric.advance(awaited)
        if not self.plan.recorded:
            self._review()

    def _review(self) -> None:
        active, metrics = self._awaited, self.metrics.values()
        if not active and self.plan.replications:
            if self._is_an_outage():
                return
            self.verdict = self._final_verdict(verdicts.after_last_replication(self.roster))
        elif self._names.unheard:
            if active and all(self.roster[number].long_underway for number in active):
                self._cut_short(self._missing_metrics())
        elif self._received and all(
            metric.decided or (active and not metric.awaits_any(active)) for metric in metrics
        ):
            self.verdict = self._final_verdict(verdicts.WENT_SILENT)

    def _is_an_outage(self) -> bool:
        """With engines lost and none finished, as after a reboot, they may all be started again."""
        statuses = {replication.status for replication in self.roster}
        return ReplicationStatus.LOST in statuses and ReplicationStatus.FINISHED not in statuses

    def _cut_short(self, verdict: Verdict) -> None:
        """Ends the experiment now, with a report of all the data that has come."""
        if not self.verdict.stop:
            self._conclude()
            cancelled = verdict.status is Status.CANCELLED
            self.verdict = verdict if cancelled else self._final_verdict(verdict)

    def _conclude(self) -> None:
        for metric in self.metrics.values():
            metric.end_of_data()

    def _final_verdict(self, otherwise: Verdict) -> Verdict:
        if self._names.missing:
            return otherwise if otherwise.status is Status.FAILED else self._missing_metrics()
        return verdicts.of_metrics(self.metrics.values()) or otherwise

    def _missing_metrics(self) -> Verdict:
        return verdicts.missing_metrics(self._names.missing, self._names.arrived)


def _mention(series: Series) -> Mention:
    untimed = Kind.PLAIN if series.weights is None else Kind.WEIGHTED
    kind = untimed if series.times is None else Kind.TIMED
    return Mention(series.metric, kind if len(series) else None, series.goal)


def _require_running(replication: Replication) -> None:
    if replication.status is not ReplicationStatus.RUNNING:
        raise OutOfOrderError(
            f"replication {replication.number} is {replication.status}; "
            "it takes data only between its hello and its goodbye"
        )
