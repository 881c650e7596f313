"""When a metric's lanes are pooled: in lockstep, as they come, or as recorded data is read."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass
from functools import partial
from itertools import chain

from simstop.experiment import schema
from simstop.experiment.metrics.attendance import Attendance
from simstop.experiment.metrics.lane import Lane, Schedule, Snapshots
from simstop.experiment.metrics.lanes import Lanes
from simstop.experiment.metrics.methods import Kind
from simstop.vocabulary.plan import Plan
from simstop_estimators.method import Stateful
from simstop_estimators.rounds import next_close_round, next_round

_NEVER = 1 << 62


@dataclass
class Budget:
    observations: int
    minimum: int
    """It comes first, where equal shares of the budget fall short of it."""
    spent: bool = False


class Pacing(Stateful, ABC):
    stops_at_the_goal = True

    def __init__(
        self, lanes: Lanes, attendance: Attendance, budget: Budget, schedule: Schedule
    ) -> None:
        self._lanes = lanes
        self._attendance = attendance
        self._budget = budget
        self._schedule = schedule

    @abstractmethod
    def portions(self, count: int, hold_round: Callable[[], None]) -> Iterator[slice]:
        """The parts of so many new values that are to be taken. None is empty."""

    @abstractmethod
    def next_snapshot(self, position: int) -> int:
        """The position at which a lane must next leave one."""

    @abstractmethod
    def next_pool(self, awaited: Set[int], pooled: int) -> Snapshots | None:
        """The lanes at the next round that is due, if any has more than `pooled` observations."""

    def fitted(self, earlier: Snapshots, pool: Snapshots) -> Snapshots:
        """What counts of a pool from `next_pool`, given the one before."""
        return pool

    def hear_from(self, lane: Lane, late: bool) -> None:
        self._attendance.silent.discard(lane.id.slot)

    def roll_call(self, slot: int) -> None:
        self._attendance.roll_call(slot, self._lanes.position(slot))

    def shortfall(self, slot: int) -> int:
        """The values that the next round waits for from a slot."""
        return 0


class Lockstep(Pacing):
    """Each round takes equally many values from every slot, so timing cannot change the result."""

    def __init__(
        self, lanes: Lanes, attendance: Attendance, budget: Budget, schedule: Schedule
    ) -> None:
        super().__init__(lanes, attendance, budget, schedule)
        self._round = 0
        self._laggard = 0
        """The slot that the next round was last found to wait for, and so is asked first."""

    def portions(self, count: int, hold_round: Callable[[], None]) -> Iterator[slice]:
        if count:
            yield slice(count)

    def next_snapshot(self, position: int) -> int:
        return self._schedule(position)

    def next_pool(self, awaited: Set[int], pooled: int) -> Snapshots | None:
        budget = self._budget
        is_short = pooled < budget.minimum
        if is_short and (room := budget.observations - pooled) < len(awaited):
            awaited = set(sorted(awaited - self._attendance.silent)[:room])
        while not budget.spent and self._is_complete(due := self._schedule(self._round), awaited):
            begun = [lane for lane in self._lanes if lane.start < due]
            total = sum(lane.count_at(due) for lane in begun)
            pool = {lane.id: lane.snapshot_at(due) for lane in begun} if total > pooled else None
            if total > budget.observations:
                budget.spent = True
                return pool if is_short else None
            # With none going on, the data ended between rounds.
            if going_on := sum(lane.position >= due for lane in begun):
                self._round = due
                for lane in begun:
                    lane.forget(due)
                budget.spent = total + going_on > budget.observations and total >= budget.minimum
            if pool or not going_on:
                return pool
        return None

    def fitted(self, earlier: Snapshots, pool: Snapshots) -> Snapshots:
        """A round passes the budget only to reach the minimum. Its first lanes do that."""
        budget = self._budget
        if not budget.spent or _count(pool) <= budget.observations:
            return pool
        fitted, total = dict(earlier), _count(earlier)
        for id in sorted(pool):
            gain = pool[id].count - (earlier[id].count if id in earlier else 0)
            if total >= budget.minimum and total + gain > budget.observations:
                break
            fitted[id], total = pool[id], total + gain
        return fitted

    def hear_from(self, lane: Lane, late: bool) -> None:
        super().hear_from(lane, late)
        if late:  # it goes on from the present round, and does not have to catch up
            lane.position = max(lane.position, self._round)

    def shortfall(self, slot: int) -> int:
        if slot in self._attendance.silent:
            return 0
        return max(self._schedule(self._round) - self._lanes.position(slot), 0)

    def state(self) -> schema.Lockstep:
        return {"round": self._round}

    def restore(self, state: schema.Lockstep) -> None:
        self._round = state["round"]

    def _is_complete(self, position: int, awaited: Set[int]) -> bool:
        silent = self._attendance.silent
        for slot in chain([self._laggard], awaited):
            if slot in awaited and slot not in silent and self._lanes.position(slot) < position:
                self._laggard = slot
                return False
        return True


class FreeRunning(Pacing):
    """A round takes all that has come, once there is enough more in all."""

    def portions(self, count: int, hold_round: Callable[[], None]) -> Iterator[slice]:
        if (taken := min(count, self._budget.observations - self._lanes.count)) > 0:
            yield slice(taken)

    def next_snapshot(self, position: int) -> int:
        return _NEVER

    def next_pool(self, awaited: Set[int], pooled: int) -> Snapshots | None:
        total = self._lanes.count
        if total == pooled:
            return None
        self._budget.spent = total >= self._budget.observations
        is_last = self._budget.spent or not self._attendance.expects_any(awaited)
        if is_last or total >= self._schedule(pooled):
            return {lane.id: lane.latest() for lane in self._lanes}
        return None


class Recorded(FreeRunning):
    """For data that already exists: all of it is used, and no slot is ever late or silent."""

    stops_at_the_goal = False

    def portions(self, count: int, hold_round: Callable[[], None]) -> Iterator[slice]:
        """Cut at the rounds, so that a file's result does not depend on how it is read."""
        first = start = self._lanes.count
        end = min(first + count, self._budget.observations)
        while start < end:
            stop = min(self._schedule(start), end)
            yield slice(start - first, stop - first)
            if (start := stop) < end:
                hold_round()

    def roll_call(self, slot: int) -> None:
        pass


def pacing_for(
    plan: Plan, kind: Kind | None, lanes: Lanes, attendance: Attendance, budget: Budget
) -> Pacing:
    if plan.recorded:
        return Recorded(lanes, attendance, budget, next_round)
    if kind is Kind.LOCAL:
        return (Lockstep if plan.lockstep else FreeRunning)(lanes, attendance, budget, _at_once)
    if not (plan.lockstep and plan.replications):
        return FreeRunning(lanes, attendance, budget, next_round)
    regular = next_close_round if plan.terminating else next_round
    share = max(budget.observations // plan.replications, 1)
    schedule = partial(_with_a_round_at, share, regular)
    if share * plan.replications < budget.minimum:
        schedule = partial(_with_a_round_at, share + 1, schedule)
    return Lockstep(lanes, attendance, budget, schedule)


def _count(pool: Snapshots) -> int:
    return sum(snapshot.count for snapshot in pool.values())


def _at_once(position: int) -> int:
    return position + 1


def _with_a_round_at(extra: int, regular: Schedule, position: int) -> int:
    """The extra one is where slots in lockstep have used up the budget."""
    return min(regular(position), extra) if position < extra else regular(position)
