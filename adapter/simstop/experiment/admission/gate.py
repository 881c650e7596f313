"""Lets a parcel in whole, or refuses it and changes nothing."""

from collections.abc import Callable, Sequence

from simstop.experiment.admission.names import Mention, Names
from simstop.experiment.errors import OutOfOrderError
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.lane import LaneId
from simstop.experiment.metrics.methods import Kind
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.replications.replication import Replication
from simstop.vocabulary.cursor import Cursor, check_end_time
from simstop.vocabulary.report import ReplicationStatus
from simstop.vocabulary.series import Parcel, Series
from simstop_estimators.errors import InputError


class Gate:
    def __init__(
        self, names: Names, metrics: Metrics, check_runs: Callable[[Replication, Parcel], None]
    ) -> None:
        self._names = names
        self._metrics = metrics
        self._check_runs = check_runs

    def is_next(self, replication: Replication, sequence: int) -> bool:
        """False for a parcel that has come before."""
        expected = replication.last_sequence + 1
        if 0 < sequence < expected:
            return False
        if sequence != expected:
            raise OutOfOrderError(f"batch {sequence} came where batch {expected} was due")
        _require_running(replication)
        return True

    def admit(self, replication: Replication, parcel: Parcel) -> Parcel:
        """Returns what is new in it."""
        if parcel.end_time is not None and not parcel.ends_run:
            raise InputError("a batch with an end_time must also set ends_repetition")
        if rerun := replication.rerun:
            parcel, rerun = rerun.skim(parcel)
        for series in parcel.series:
            if refusal := replication.cursors.get(series.metric, Cursor()).check(series):
                raise refusal.error
        if parcel.end_time is not None:
            check_end_time(parcel.end_time, replication.cursors, parcel.series)
        self._names.check([Mention.of(series) for series in parcel.series], replication.cursors)
        self._check_runs(replication, parcel)
        replication.rerun = rerun
        return parcel

    def admit_local(self, replication: Replication, names: Sequence[str]) -> None:
        _require_running(replication)
        self._names.check([Mention(name, Kind.LOCAL) for name in names], replication.cursors)

    def enter(self, mention: Mention, observations: int) -> Metric | None:
        """Counts admitted observations, and returns their metric unless the plan ignores it."""
        name = mention.name
        if name not in self._names and (goal := self._names.goal_for(name, mention.goal)):
            self._metrics.add(name, goal, mention.kind)
        self._names.note(mention)
        return self._metrics.count(name, mention.kind, observations)

    def memory_for(self, series: Series, lane: LaneId) -> int:
        """The bytes that its metric would grow by."""
        metric = self._metric_for(series) if len(series) else None
        return metric.memory_for(lane) if metric else 0

    def _metric_for(self, series: Series) -> Metric | None:
        if series.metric in self._names:
            return self._metrics.get(series.metric)
        goal = self._names.goal_for(series.metric, series.goal)
        try:
            return self._metrics.draft(series.metric, goal) if goal else None
        except InputError:
            return None  # the parcel will be refused, with a better message


def _require_running(replication: Replication) -> None:
    if replication.status is not ReplicationStatus.RUNNING:
        raise OutOfOrderError(
            f"replication {replication.number} is {replication.status}; "
            "it takes data only between its hello and its goodbye"
        )
