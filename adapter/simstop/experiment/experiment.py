"""The object that every source of observations feeds."""

from collections.abc import Sequence

from simstop import __version__, limits
from simstop.experiment import verdicts
from simstop.experiment.errors import OutOfOrderError
from simstop.experiment.metric import Metric
from simstop.experiment.replication import Replication
from simstop.experiment.roster import Roster
from simstop.plan import EVERY_METRIC, Plan, matches
from simstop.report import Progress, ReplicationStatus, Report, Status, Verdict
from simstop.series import Cursor, Series
from simstop_estimators.errors import InputError, LimitError
from simstop_estimators.registry import create_method


class Experiment:
    """Pools replications until every metric is decided. Not safe to share between threads."""

    def __init__(self, plan: Plan) -> None:
        for goal in plan.goals.values():
            create_method(plan.method, goal, plan.replications)  # refuses a misfit at the start
        self.plan = plan
        self.verdict = Verdict()
        self.roster = Roster(plan)
        self.metrics: dict[str, Metric] = {}
        self._received = 0
        self._names: dict[str, bool | None] = {}
        """Every metric seen, with a goal or not: whether it has times; None before any value."""
        self._missing = [pattern for pattern in plan.goals if pattern != EVERY_METRIC]

    def receive(self, number: int, sequence: int, batch: Sequence[Series]) -> None:
        """Takes a batch whole, or raises and changes nothing."""
        replication = self.roster[number]
        if not self._is_next(replication, sequence):
            return
        if not self.verdict.stop:
            self._check(replication, batch)
            self._take(replication, batch)
        replication.last_sequence = sequence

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
            self.roster.set_status(replication, ReplicationStatus.LOST)
            self._advance_all()

    def cancel(self) -> None:
        self._cut_short(Verdict(Status.CANCELLED, "The experiment was cancelled."))

    def run_out_of_time(self) -> None:
        reason = f"The time limit of {self.plan.max_time:g} s came before the precision."
        self._cut_short(Verdict(Status.BUDGET_EXHAUSTED, reason))

    def fail(self, reason: str) -> None:
        """Ends the experiment without another analysis, since that may be what failed."""
        if not self.verdict.stop:
            self.verdict = Verdict(Status.FAILED, reason)

    def shortfall(self, number: int) -> int:
        """The fewest further values from a replication that could complete a round."""
        if number not in self.roster.active:
            return 0
        if not self._received:
            return 1
        shortfalls = (metric.shortfall(number) for metric in self.metrics.values())
        return min(filter(None, shortfalls), default=0)

    def report(self) -> Report:
        warnings = verdicts.replication_warnings(self.roster)
        if self._missing and self._received and not self.verdict.bad_input:
            warnings.append(self._missing_metrics().reason)
        return Report(
            self.verdict,
            tuple(self.metrics[name].report() for name in sorted(self.metrics)),
            tuple(replication.report() for replication in self.roster),
            tuple(warnings),
            self.plan,
            __version__,
        )

    def progress(self) -> Progress:
        if self.verdict.stop:
            return Progress(self._received, 1.0)
        fractions = [metric.progress().fraction or 0 for metric in self.metrics.values()]
        return Progress(self._received, min(fractions, default=0) or None)

    def _is_next(self, replication: Replication, sequence: int) -> bool:
        expected = replication.last_sequence + 1
        if 0 < sequence < expected:
            return False
        if sequence != expected:
            raise OutOfOrderError(f"batch {sequence} came where batch {expected} was due")
        if replication.status is not ReplicationStatus.RUNNING:
            raise OutOfOrderError(f"replication {replication.number} is {replication.status}")
        return True

    def _check(self, replication: Replication, batch: Sequence[Series]) -> None:
        names = {series.metric for series in batch}
        if len(names) < len(batch):
            raise InputError("a batch may hold only one series for each metric")
        new_names = [name for name in names if name not in self._names]
        if len(self._names) + len(new_names) > limits.METRICS:
            raise LimitError(f"an experiment takes at most {limits.METRICS:,} metrics")
        for name in new_names:
            limits.check_name("a metric's name", name, limits.METRIC_NAME_BYTES)
        for series in batch:
            if refusal := replication.cursors.get(series.metric, Cursor()).check(series):
                raise refusal.error
            if len(series) and self._names.get(series.metric) is (series.times is None):
                raise InputError(f"metric {series.metric!r} has times in only some replications")

    def _take(self, replication: Replication, batch: Sequence[Series]) -> None:
        known = len(self.metrics)
        for series in batch:
            self._take_series(replication, series)
        changed = [self.metrics[s.metric] for s in batch if s.metric in self.metrics]
        if self.plan.joint and len(self.metrics) > known:
            changed = list(self.metrics.values())
            for metric in changed:
                metric.share_confidence(len(self.metrics))
        busiest = max((replication.cursors[series.metric].count for series in batch), default=0)
        if replication.roll_call_due(busiest):
            changed = list(self.metrics.values())
            for metric in changed:
                metric.roll_call(replication.number)
        for metric in changed:
            metric.advance(self.roster.active)
        self._review()

    def _take_series(self, replication: Replication, series: Series) -> None:
        name = series.metric
        if name not in self._names:
            self._names[name] = None
            if goal := self.plan.goal_for(name):
                self.metrics[name] = Metric(name, goal, self.plan)
        cursor = replication.cursors.setdefault(name, Cursor())
        if not len(series):
            return
        if self._names[name] is None:
            self._names[name] = series.times is not None
            self._missing = [pattern for pattern in self._missing if not matches(pattern, name)]
        if metric := self.metrics.get(name):
            metric.received += len(series)
            metric.time_weighted = series.times is not None
            metric.extend(replication.number, *cursor.spans(series))
        cursor.advance(series)
        self._received += len(series)

    def _advance_all(self) -> None:
        if not self.verdict.stop:
            for metric in self.metrics.values():
                metric.advance(self.roster.active)
            self._review()

    def _review(self) -> None:
        active, metrics = self.roster.active, self.metrics.values()
        if not active and self.plan.replications:
            self.verdict = self._final_verdict(verdicts.after_last_replication(self.roster))
        elif self._missing:
            if active and all(self.roster[number].long_underway for number in active):
                self._cut_short(self._missing_metrics())
        elif self._received and all(
            metric.decided or (active and not metric.awaits_any(active)) for metric in metrics
        ):
            self.verdict = self._final_verdict(verdicts.WENT_SILENT)

    def _cut_short(self, verdict: Verdict) -> None:
        """Ends the experiment now, with a report of all the data that has come."""
        if not self.verdict.stop:
            for metric in self.metrics.values():
                metric.advance(active=frozenset())
            cancelled = verdict.status is Status.CANCELLED
            self.verdict = verdict if cancelled else self._final_verdict(verdict)

    def _final_verdict(self, otherwise: Verdict) -> Verdict:
        if self._missing:
            return otherwise if otherwise.status is Status.FAILED else self._missing_metrics()
        return verdicts.of_metrics(self.metrics.values()) or otherwise

    def _missing_metrics(self) -> Verdict:
        arrived = sorted(name for name, timed in self._names.items() if timed is not None)
        return verdicts.missing_metrics(self._missing, arrived)
