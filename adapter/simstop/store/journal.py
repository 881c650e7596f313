"""One experiment in memory, and the saving of what happens to it."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from itertools import chain
from typing import Any, Self

from simstop.experiment import schema
from simstop.experiment.assembly import restore_experiment
from simstop.experiment.experiment import Experiment
from simstop.store import records
from simstop.store.database import POOLS, Database, Heading, Record
from simstop.store.errors import StoreError
from simstop.store.events import PARCEL, Event

_MOST_UNSAVED_BYTES = 8 << 20
"""A client's window is 16 MiB. The rest of it keeps the server busy while this is written."""
_LARGEST_COPIED_STATE = 32 << 20
_MOST_EVENTS = 10_000
_EVENTS_FOR_A_STATE = 2
"""A state replaces the events once they are this many times its size. That bounds the file and the
time to restart, and a fast stream's values never reach the disk at all."""


class Journal:
    """Parcels gather for a while; any other event, and the verdict, are saved at once.

    With no database, everything counts as saved. Not safe to share between threads.
    """

    def __init__(self, heading: Heading, experiment: Experiment, database: Database | None) -> None:
        self.heading = heading
        self.experiment = experiment
        self.verdict = experiment.verdict
        """As saved. An engine that is told to stop throws away what it has not yet delivered."""
        self.durable = {each.number: each.last_sequence for each in experiment.roster}
        self.newly_durable: set[int] = set()
        """The replications whose entry has changed; whoever tells them empties it."""
        self.failure: StoreError | None = None
        """Why the last save failed. No further event is taken until one succeeds."""
        self.is_past_its_state = False
        """Something has happened since the last state was written or read."""
        self._database = database
        self._unsaved: list[Event] = []
        self._unsaved_bytes = 0
        self._unsaved_pools: schema.Experiment | None = None
        self._stored_events = self._stored_event_bytes = 0
        self._state_bytes = 0
        self._needs_state = False
        self._advanced: set[int] = set()
        self._writing: Future[None] | None = None
        self._covered: dict[int, int] = {}
        """What will be durable once that write is done."""

    @classmethod
    def create(cls, heading: Heading, experiment: Experiment, database: Database | None) -> Self:
        journal = cls(heading, experiment, database)
        journal.save(whole=True)
        return journal

    @classmethod
    def restore(cls, heading: Heading, database: Database) -> Self:
        with records.as_damage():
            found = database.records(heading.name, records.is_essential)
            return cls.resume(heading, *records.read(found), database)

    @classmethod
    def resume(
        cls, heading: Heading, state: schema.Experiment, since: Iterable[Event], database: Database
    ) -> Self:
        """Its next save is a whole state."""
        experiment = restore_experiment(state)
        saved = experiment.verdict
        for event in since:
            event.apply(experiment)
        journal = cls(heading, experiment, database)
        journal.verdict = saved  # a later release may reach one sooner, from the same events
        return journal

    @property
    def is_writing(self) -> bool:
        return self._writing is not None

    def apply(self, event: Event, admit: Callable[[int], None] | None = None) -> Any:
        if self._writing and self._writing.done():
            self.finish_writing()
        if self.failure:
            self.save()
        result = event.apply(self.experiment, admit)
        self.is_past_its_state = True
        if event.kind == "join" and self.heading.started_at is None:
            self.heading = self.heading._replace(started_at=time.time())
        if event.kind in (PARCEL, "join"):
            self._advanced.add(event.replication if event.kind == PARCEL else result.number)
        # Parcels after the verdict change nothing that is worth keeping.
        if self._database and not (event.kind == PARCEL and self.verdict.stop):
            self._unsaved.append(event)
            self._unsaved_bytes += event.size
        if event.kind != PARCEL or not self._unsaved or self.experiment.verdict.stop:
            self.save()
        elif self._unsaved_bytes >= _MOST_UNSAVED_BYTES:
            self._begin_writing()
        return result

    def save(self, whole: bool = False) -> None:
        self.finish_writing()
        self._needs_state |= whole
        if is_new := self.experiment.verdict != self.verdict:
            self._try_to_save_the_result()
        self._begin_writing()
        self.finish_writing()
        self.verdict = self.experiment.verdict
        if is_new and self._unsaved_pools:
            waiting = "its pooled summaries stay in memory until the store has room for them"
            records.report_trouble(self.heading.name, waiting)

    def save_pools(self) -> None:
        """If there was no room for them at the verdict."""
        if self._database and self._unsaved_pools:
            _, pools = records.of_document(POOLS, self._unsaved_pools)
            self._database.write(self.heading, pools, replace=False).result()
            self._unsaved_pools = None

    def _try_to_save_the_result(self) -> None:
        """With its pools, which move to the store. They are large, and the verdict cannot wait."""
        self.experiment.release()
        self._needs_state = True  # not events, which a later release might read differently
        if self._database:
            self._unsaved_pools = self._unsaved_pools or self.experiment.state()
            self.experiment.drop_pools()
            with suppress(StoreError):
                self._begin_writing(records.of_document(POOLS, self._unsaved_pools)[1])
                self.finish_writing()
                self._unsaved_pools = None

    def detach(self) -> None:
        """For an experiment that is deleted, but lives on until its engines have heard of that."""
        self._database, self.failure, self._unsaved, self._unsaved_bytes = None, None, [], 0
        self._unsaved_pools = None

    def _begin_writing(self, pools: Iterable[Record] = ()) -> None:
        """The disk's part goes on in the background, while further parcels are taken."""
        self.finish_writing()
        roster = self.experiment.roster
        self._covered |= {number: roster[number].last_sequence for number in self._advanced}
        self._advanced.clear()
        if self._database is None or not (self._needs_state or self._unsaved):
            return
        self._stored_events += len(self._unsaved)
        self._stored_event_bytes += self._unsaved_bytes
        whole = self._needs_state or self._stored_events > _MOST_EVENTS
        whole |= self._stored_event_bytes >= _EVENTS_FOR_A_STATE * self._state_bytes
        written: Iterable[Record] = map(Event.to_record, self._unsaved)
        self._unsaved, self._unsaved_bytes = [], 0
        self._needs_state = True  # unless this write succeeds
        if whole:
            self._stored_events = self._stored_event_bytes = 0
            self.is_past_its_state = False
            self._state_bytes, written = records.of_state(self.experiment)
        is_large = whole and self._state_bytes > _LARGEST_COPIED_STATE
        written = list(written) if whole and not is_large else written
        self._writing = self._database.write(self.heading, chain(pools, written), whole)
        if is_large:  # it is read from the experiment itself, which must hold still
            self.finish_writing()

    def finish_writing(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            try:
                writing.result()
            except StoreError as error:
                self.failure = error
                raise
            self.failure, self._needs_state = None, False
        if not self._needs_state or self._database is None:
            self.durable |= self._covered
            self.newly_durable |= self._covered.keys()
            self._covered = {}
