"""Keeps one experiment behind the event loop."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from simstop.experiment.experiment import Experiment
from simstop.experiment.replications.replication import Replication
from simstop.service.clocks import Clocks
from simstop.service.memory import Memory, return_freed_memory
from simstop.service.status_codes import SupersededError
from simstop.store.dossier import Dossier
from simstop.store.errors import StoreError
from simstop.store.events import Event
from simstop.store.journal import Journal
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ReplicationStatus
from simstop_estimators.errors import SimstopError

_T = TypeVar("_T")
_UPKEEP_SECONDS = 0.5
_QUIET_SECONDS = 0.01
_LINGER_SECONDS = 3.0
"""How long a finished experiment stays in memory after the last call on it."""
_LARGE_MESSAGES_WAITING = 32
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Resources:
    """What all experiments of a server share."""

    workers: Executor
    memory: Memory
    lost_after: float


@dataclass(eq=False)
class Seat:
    """One Observe stream's hold on a replication."""

    number: int | None = None
    left: bool = False
    news: asyncio.Event = field(default_factory=asyncio.Event)
    """Set when there is something to tell the engine unasked."""


class Host:
    """Does an experiment's work on worker threads, one piece at a time, and keeps its clocks.

    The loop may read its public attributes at any time.
    """

    def __init__(self, dossier: Dossier, resources: Resources) -> None:
        self.name, self.salt = dossier.heading.name, dossier.heading.salt
        self.verdict, self.progress = dossier.verdict, dossier.progress()
        self.waiting_room = asyncio.Semaphore(_LARGE_MESSAGES_WAITING)
        self._dossier = dossier
        self._resources = resources
        self._turn = asyncio.Lock()
        self._steps: set[asyncio.Future[Any]] = set()
        self._clocks = Clocks()
        self._seats: dict[int, Seat] = {}
        self.cannot_save = False
        if dossier.heading.started_at is not None:
            self._resume()
        self._linger()

    @property
    def connected(self) -> int:
        return len(self._seats)

    @property
    def plan(self) -> Plan:
        return self._journal.experiment.plan

    @property
    def _journal(self) -> Journal:
        """For the loop. It is in memory while it runs, has a seat taken, or was just worked on."""
        assert self._dossier.in_memory
        return self._dossier.in_memory

    def durable(self, number: int) -> int:
        return self._journal.durable.get(number, 0)

    async def join(self, number: int | None, engine_id: str, seat: Seat) -> Replication:
        """Makes `seat` the one that speaks for the replication, until `leave`."""
        return await self._in_turn(partial(self._join, number, engine_id, seat))

    def leave(self, seat: Seat) -> None:
        """Starts the clock for a replication's return. A finished one is not affected by it."""
        seat.left = True
        if seat.number is not None and self._seats.get(seat.number) is seat:
            del self._seats[seat.number]
            self._expect_back(seat.number)
            if self.plan.terminating:  # the next of its slot gets its time too
                self._set_clocks_from_a_join()
            self._linger()

    def require_seat(self, seat: Seat) -> None:
        if seat.number is None or self._seats.get(seat.number) is not seat:
            raise SupersededError("a newer stream has taken over this replication")

    async def perform(self, event: Event) -> Any:
        return await self._in_turn(partial(self._apply, lambda: event))

    async def perform_for(self, seat: Seat, make_event: Callable[[], Event]) -> None:
        """Only as long as no newer stream has taken the replication. A worker makes the event."""

        async def step() -> None:
            self.require_seat(seat)
            await self._apply(make_event)

        await self._in_turn(step)

    async def read(self, reader: Callable[[Experiment], _T]) -> _T:
        """A reader changes nothing, so its failure is only the caller's."""
        return await self._in_turn(lambda: self._on_a_worker(self._read, reader))

    async def save(self) -> None:
        await self._in_turn(partial(self._work, Journal.save))

    async def delete(self) -> None:
        await self._in_turn(partial(self._on_a_worker, self._dossier.delete))
        if self._dossier.in_memory:  # its engines are yet to hear of it
            await self.perform(Event.of("cancel"))

    async def close(self) -> None:
        self._clocks.stop()
        with suppress(StoreError):  # it is in the log, and the engines still have those parcels
            if self._dossier.in_memory:
                await self.save()
                await self._in_turn(partial(self._work, Journal.save_pools))

    def _resume(self) -> None:
        """Sets the clocks for engines that are not here, as after a restart of the server."""
        if self.verdict.stop:
            return
        for replication in self._journal.experiment.roster:
            if replication.number not in self._seats and replication.number not in self._clocks:
                self._expect_back(replication.number)
        self._set_clocks_from_a_join()
        self._clocks.set("upkeep", 0, self._keep_up)

    async def _join(self, number: int | None, engine_id: str, seat: Seat) -> Replication:
        vacated = number is not None and number not in self._seats
        try:
            replication: Replication = await self._apply(
                partial(Event.of, "join", number, engine_id, vacated)
            )
        except StoreError:
            self._resume()  # it may have joined in memory, and must not be waited for for ever
            raise
        seat.number = replication.number
        if earlier := self._seats.get(seat.number):
            earlier.news.set()
        self._seats[seat.number] = seat
        self._clocks.clear(seat.number)
        self._set_clocks_from_a_join()
        self._note(logging.DEBUG, f"replication {seat.number} joined")
        if seat.left:
            self.leave(seat)
        return replication

    def _set_clocks_from_a_join(self) -> None:
        plan, started_at = self.plan, self._journal.heading.started_at
        if self.verdict.stop or started_at is None:
            return
        if plan.max_time:
            left = started_at + plan.max_time - time.time()
            self._clocks.set("deadline", left, partial(self.perform, Event.of("run_out_of_time")))
        if plan.replications and plan.lockstep:
            self._clocks.set("latecomers", self._resources.lost_after, self._defer_latecomers)

    def _expect_back(self, number: int) -> None:
        status = self._journal.experiment.roster[number].status
        if status is ReplicationStatus.RUNNING and not self.verdict.stop:
            self._clocks.set(number, self._resources.lost_after, partial(self._lose, number))

    async def _lose(self, number: int) -> None:
        async def step() -> None:
            if self.cannot_save:  # it is the server that keeps the engine away
                self._expect_back(number)
            elif number not in self._seats:
                await self._apply(partial(Event.of, "lose", number))
                self._note(logging.WARNING, f"replication {number} is lost")

        await self._in_turn(step)

    async def _defer_latecomers(self) -> None:
        """With fewer cores than replications, the rest start only when the others have stopped."""
        numbers = await self.read(lambda experiment: experiment.roster.waiting)
        if numbers or self.plan.terminating:
            await self.perform(Event.of("defer", numbers))

    async def _keep_up(self) -> None:
        memory = self._resources.memory
        await self.save()
        if not await self.read(lambda experiment: memory.recount(self, experiment.memory)):
            await self.perform(Event.of("run_out_of_memory", memory.rule))

    def _linger(self) -> None:
        if self._dossier.can_be_put_away:
            self._clocks.set("linger", _LINGER_SECONDS, partial(self._in_turn, self._put_away))

    async def _put_away(self) -> None:
        if not self._seats and "linger" not in self._clocks:
            await self._on_a_worker(self._dossier.put_away)
            await self._on_a_worker(return_freed_memory)

    async def _apply(self, make_event: Callable[[], Event]) -> Any:
        if "upkeep" not in self._clocks and not self.verdict.stop:
            self._clocks.set("upkeep", _UPKEEP_SECONDS, self._keep_up)
        admit = partial(self._resources.memory.admit, self)
        result = await self._work(lambda journal: journal.apply(make_event(), admit))
        if self._journal.is_writing:  # an engine whose window is full sends no further event
            finish = partial(self._work, Journal.finish_writing)
            self._clocks.set("written", _QUIET_SECONDS, partial(self._in_turn, finish))
        else:
            self._clocks.clear("written")
        return result

    async def _in_turn(self, step: Callable[[], Awaitable[_T]]) -> _T:
        await self._turn.acquire()
        # A thread cannot be interrupted, so the turn ends with the work, not with the caller.
        task = asyncio.ensure_future(step())
        self._steps.add(task)  # the loop holds tasks only weakly
        task.add_done_callback(self._steps.discard)
        task.add_done_callback(lambda _: self._turn.release())
        return await asyncio.shield(task)

    async def _work(self, work: Callable[[Journal], _T]) -> _T:
        return await self._on_a_worker(self._guard, work)

    async def _on_a_worker(self, work: Callable[..., _T], *arguments: object) -> _T:
        loop = asyncio.get_running_loop()
        try:
            return await loop.run_in_executor(self._resources.workers, work, *arguments)
        finally:
            self._publish()

    def _read(self, reader: Callable[[Experiment], _T]) -> _T:
        return reader(self._dossier.journal().experiment)

    def _guard(self, work: Callable[[Journal], _T]) -> _T:
        journal = self._dossier.journal()
        try:
            return work(journal)
        except SimstopError:
            raise
        except Exception as error:
            self._note(logging.ERROR, "failed", exc_info=True)
            journal.experiment.fail(f"The analysis failed, which is a bug in simstop: {error!r}")
            journal.save()
            raise
        finally:
            self.progress = journal.experiment.progress()

    def _publish(self) -> None:
        if journal := self._dossier.in_memory:
            self._publish_saves(journal)
        if (verdict := self._dossier.verdict) != self.verdict:
            self.verdict = verdict
            self._note(logging.INFO, f"ended: {verdict.status}")
            self._clocks.clear_all()
            self._resources.memory.recount(self, 0)
            for seat in self._seats.values():
                seat.news.set()
        self._linger()

    def _publish_saves(self, journal: Journal) -> None:
        if self.cannot_save != (journal.failure is not None):
            self.cannot_save = not self.cannot_save
            level = logging.ERROR if self.cannot_save else logging.INFO
            self._note(level, str(journal.failure or "the store can be written again"))
        while journal.newly_durable:
            if seat := self._seats.get(journal.newly_durable.pop()):
                seat.news.set()

    def _note(self, level: int, text: str, exc_info: bool = False) -> None:
        extra = {"experiment": self.name}
        _log.log(level, "experiment %r: %s", self.name, text, exc_info=exc_info, extra=extra)
