"""A lane: one metric's values from one run, or its results from one slot of terminating runs."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

from simstop.experiment import schema
from simstop_estimators.arrays import Floats
from simstop_estimators.auto.run_batches import RunForm, RunStream
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.method import SummaryCodec, SummaryForm
from simstop_estimators.rounds import LARGEST_BLOCK
from simstop_estimators.stream import Preparation, Snapshot, Stream

Schedule = Callable[[int], int]
"""From a position to that of the next round."""
_LANE_BYTES = 2000
_SNAPSHOT_BYTES = 1000


class LaneId(NamedTuple):
    slot: int
    repetition: int = 0

    @property
    def seed(self) -> int:
        return self.repetition << 32 | self.slot

    @classmethod
    def restored(cls, state: schema.LaneId) -> Self:
        return cls(state["slot"], state["repetition"])

    def state(self) -> schema.LaneId:
        return {"slot": self.slot, "repetition": self.repetition}


Snapshots = dict[LaneId, Snapshot[Any]]


class Lane:
    """Goes ahead freely, and leaves a snapshot at each round until that round is held."""

    def __init__(self, id: LaneId, start: int) -> None:
        self.id = id
        self.start = start
        """Where its slot stood when it began."""
        self.position = start
        self.count = 0
        self._snapshots: dict[int, Snapshot[Any]] = {}
        self._stream: Stream[Any] | None = None
        self._last: Snapshot[Any] | None = None
        """All that it has, where no stream is open."""

    @property
    def memory(self) -> int:
        """The most bytes that it holds, until it leaves another snapshot."""
        return _LANE_BYTES + len(self._snapshots) * _SNAPSHOT_BYTES

    def latest(self) -> Snapshot[Any]:
        latest = self._stream.snapshot() if self._stream else self._last
        assert latest is not None
        return latest

    def end(self) -> None:
        """No more will come, so whatever takes more in can go."""
        self._last, self._stream = self.latest(), None

    def snapshot_at(self, position: int) -> Snapshot[Any]:
        """The snapshot of that round or, if the lane has not come so far, of all it has."""
        return self._snapshots[position] if position <= self.position else self.latest()

    def count_at(self, position: int) -> int:
        return self._snapshots[position].count if position <= self.position else self.count

    def forget(self, position: int) -> None:
        """Drops the snapshots up to that round."""
        self._snapshots = {at: kept for at, kept in self._snapshots.items() if at > position}

    def state(self, codec: SummaryCodec[Any]) -> schema.Lane:
        return {
            "id": self.id.state(),
            "start": self.start,
            "position": self.position,
            "count": self.count,
            "snapshots": [
                {"position": position, "snapshot": snapshot.state(codec)}
                for position, snapshot in self._snapshots.items()
            ],
            "stream": self._stream.state() if self._stream else None,
            "last": self._last.state(codec) if self._last else None,
        }

    def restore(self, state: schema.Lane, codec: SummaryCodec[Any]) -> None:
        self.start, self.position, self.count = state["start"], state["position"], state["count"]
        self._snapshots = {
            each["position"]: Snapshot.restored(each["snapshot"], codec)
            for each in state["snapshots"]
        }
        if state["last"]:
            self._last, self._stream = Snapshot.restored(state["last"], codec), None
        else:
            assert self._stream
            assert state["stream"]
            self._stream.restore(state["stream"])


class ValueLane(Lane):
    """Its position advances by one with each value, or with each run that keeps all its values."""

    def __init__(
        self, form: SummaryForm[Any], prepared: Preparation, id: LaneId, start: int
    ) -> None:
        super().__init__(id, start)
        self._form = form
        stream = RunStream if isinstance(form, RunForm) else Stream
        self._stream = stream(form.summariser(id.seed), prepared)

    @property
    def memory(self) -> int:
        return super().memory + value_lane_bytes(self._form, len(self._snapshots))

    def extend(self, values: Floats, weights: Floats | None, schedule: Schedule) -> None:
        assert self._stream
        end = self.position + len(values)
        while self.position < end:
            upcoming = schedule(self.position)
            span = slice(len(values) - (end - self.position), len(values) - (end - upcoming))
            self._stream.extend(values[span], None if weights is None else weights[span])
            self.position, self.count = min(upcoming, end), self._stream.count
            if self.position == upcoming:
                self._snapshots[upcoming] = self.latest()


class EstimateLane(Lane):
    """For an engine that sends its own estimates. Its position advances by one with each."""

    def add(self, estimate: LocalEstimate, schedule: Schedule) -> None:
        upcoming = schedule(self.position)
        self.position, self.count = self.position + 1, estimate.count
        self._last = Snapshot(
            self.count, estimate, hash(estimate), "", distinctive=estimate.standard_error > 0
        )
        if self.position == upcoming:
            self._snapshots[upcoming] = self._last


def value_lane_bytes(form: SummaryForm[Any], snapshots: int = 0) -> int:
    """For a stream's block, its summariser, the summary last pooled, and these snapshots."""
    return 8 * LARGEST_BLOCK + form.memory(snapshots + 1)
