"""What the two ways of running a model have in common."""

from collections.abc import Iterable
from typing import Any, Protocol

from simstop.experiment.metrics.lane import LaneId
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.replications.replication import Replication
from simstop.vocabulary.series import Parcel, Series


class Runs(Protocol):
    """Hands values on to the metrics, and tells the referee when replications come and go."""

    def lane_of(self, replication: Replication) -> LaneId: ...

    def check(self, replication: Replication, parcel: Parcel) -> None:
        """Refuses what does not fit this way of running, and changes nothing."""

    def take(self, replication: Replication, series: Series, metric: Metric) -> None:
        """Before the replication's cursor moves past these values."""

    def call_roll(self, replication: Replication, underway: int) -> bool:
        """Now that its busiest metric has so many values. Returns whether the roll was called."""

    def end_run(self, replication: Replication, end_time: float | None) -> None:
        """Its levels and rates have already been taken up to any `end_time`."""

    def note_join(self) -> None: ...

    def finish(self, replication: Replication, error: str, bad_input: bool) -> None: ...

    def replace(self, replication: Replication, error: str) -> Replication | None: ...

    def defer(self, numbers: Iterable[int]) -> None: ...

    def regroup(self) -> None:
        """After a change in who is awaited."""

    def release(self) -> None:
        """After the verdict."""

    @property
    def memory(self) -> int: ...

    def state(self) -> Any: ...

    def restore(self, state: Any) -> None: ...
