"""Runs that go on until they are stopped. Each is a lane, and each replication a slot."""

from collections.abc import Iterable

from simstop.experiment import schema
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.lane import LaneId
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.replications.replication import Replication
from simstop.experiment.replications.roster import Roster
from simstop.experiment.verdict.referee import Referee
from simstop.vocabulary import limits
from simstop.vocabulary.series import Parcel, Series
from simstop_estimators.errors import LimitError


class SteadyRuns:
    memory = 0

    def __init__(self, roster: Roster, metrics: Metrics, referee: Referee) -> None:
        self._roster = roster
        self._metrics = metrics
        self._referee = referee
        self._ended = 0
        """Those with values, each of which keeps its lanes."""

    def lane_of(self, replication: Replication) -> LaneId:
        return LaneId(replication.number, replication.repetition)

    def check(self, replication: Replication, parcel: Parcel) -> None:
        if parcel.ends_run and self._ended >= limits.STEADY_RUNS:
            raise LimitError(f"an experiment takes at most {limits.STEADY_RUNS:,} repetitions")

    def take(self, replication: Replication, series: Series, metric: Metric) -> None:
        values, weights = replication.cursors[series.metric].spans(series)
        metric.extend(self.lane_of(replication), values, weights, replication.late)

    def call_roll(self, replication: Replication, underway: int) -> bool:
        if due := replication.roll_call_due(underway):
            self._metrics.roll_call(replication.number)
        return due

    def end_run(self, replication: Replication, end_time: float | None) -> None:
        self._ended += any(cursor.count for cursor in replication.cursors.values())
        for metric in self._metrics:
            metric.end_lane(self.lane_of(replication))
        replication.end_run()

    def note_join(self) -> None:
        pass

    def finish(self, replication: Replication, error: str, bad_input: bool) -> None:
        self._roster.end(replication, error, bad_input)
        self.regroup()

    def replace(self, replication: Replication, error: str) -> Replication:
        replacement = self._roster.replacement_for(replication)
        self.finish(replication, error, bad_input=False)
        return replacement

    def defer(self, numbers: Iterable[int]) -> None:
        self._roster.defer(numbers)
        self.regroup()

    def regroup(self) -> None:
        self._referee.advance(self._metrics)

    def release(self) -> None:
        pass

    def state(self) -> schema.SteadyRuns:
        return {"ended": self._ended}

    def restore(self, state: schema.SteadyRuns) -> None:
        self._ended = state["ended"]
