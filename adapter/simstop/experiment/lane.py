"""One replication's share of one metric."""

from dataclasses import dataclass, field
from typing import Any

from simstop_estimators.arrays import Floats
from simstop_estimators.rounds import next_round
from simstop_estimators.stream import Snapshot, Stream


@dataclass(frozen=True)
class Schedule:
    """The counts, for each replication, at which a metric is analysed."""

    budget_share: int
    """One extra round, at which replications in lockstep have used up the budget."""

    def round_after(self, count: int) -> int:
        regular = next_round(count)
        return min(regular, self.budget_share) if count < self.budget_share else regular


@dataclass
class Lane:
    """Runs ahead freely, and leaves a snapshot at each round until that round is analysed."""

    stream: Stream[Any]
    snapshots: dict[int, Snapshot[Any]] = field(default_factory=dict)
    count_when_asked: int = 0

    def extend(self, values: Floats, weights: Floats | None, schedule: Schedule | None) -> None:
        if schedule is None:
            self.stream.extend(values, weights)
            return
        start = 0
        while start < len(values):
            upcoming = schedule.round_after(self.stream.count)
            span = slice(start, start + upcoming - self.stream.count)
            self.stream.extend(values[span], None if weights is None else weights[span])
            start = span.stop
            if self.stream.count == upcoming:
                self.snapshots[upcoming] = self.stream.snapshot()

    def snapshot_at(self, count: int) -> Snapshot[Any]:
        """The snapshot of that round or, if the lane has not come so far, of all it has."""
        return self.snapshots[count] if count <= self.stream.count else self.stream.snapshot()

    def forget(self, count: int) -> None:
        """Drops the snapshots up to that round."""
        self.snapshots = {at: kept for at, kept in self.snapshots.items() if at > count}

    def grew_since_last_asked(self) -> bool:
        grew = self.stream.count > self.count_when_asked
        self.count_when_asked = self.stream.count
        return grew
