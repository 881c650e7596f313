"""All lanes of one metric."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from simstop.experiment import schema
from simstop.experiment.metrics.lane import EstimateLane, Lane, LaneId, Schedule, ValueLane
from simstop_estimators.arrays import Floats
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.method import SummaryCodec


class Lanes:
    def __init__(self, new_lane: Callable[[LaneId, int], Lane], codec: SummaryCodec[Any]) -> None:
        self.count = 0
        """The observations in all of them."""
        self._new_lane = new_lane
        self._codec = codec
        self._lanes: dict[LaneId, Lane] = {}
        self._newest: dict[int, Lane] = {}
        """By slot."""

    def __iter__(self) -> Iterator[Lane]:
        return iter(self._lanes.values())

    def __len__(self) -> int:
        return len(self._lanes)

    def __contains__(self, id: LaneId) -> bool:
        return id in self._lanes

    def position(self, slot: int) -> int:
        lane = self._newest.get(slot)
        return lane.position if lane else 0

    def open(self, id: LaneId) -> Lane:
        """A new one goes on from where its slot stands."""
        if id not in self._lanes:
            self._lanes[id] = self._newest[id.slot] = self._new_lane(id, self.position(id.slot))
        return self._lanes[id]

    def extend(
        self, lane: Lane, values: Floats, weights: Floats | None, schedule: Schedule
    ) -> None:
        assert isinstance(lane, ValueLane)
        lane.extend(values, weights, schedule)
        self.count += len(values)

    def add_estimate(self, lane: Lane, estimate: LocalEstimate, schedule: Schedule) -> None:
        assert isinstance(lane, EstimateLane)
        self.count += estimate.count - lane.count
        lane.add(estimate, schedule)

    def end(self, id: LaneId) -> None:
        if id in self._lanes:
            self._lanes[id].end()

    def clear(self) -> None:
        self.count, self._lanes, self._newest = 0, {}, {}

    def state(self) -> list[schema.Lane]:
        return [lane.state(self._codec) for lane in self]

    def restore(self, state: Sequence[schema.Lane]) -> None:
        for each in state:
            self.open(LaneId.restored(each["id"])).restore(each, self._codec)
        self.count = sum(lane.count for lane in self)
