"""One experiment of a store, whether it is in memory, put away, or unreadable."""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from simstop.experiment.assembly import restore_experiment
from simstop.experiment.errors import NotFoundError
from simstop.experiment.experiment import Experiment
from simstop.store import document
from simstop.store.database import POOLS, Database, Heading, Record
from simstop.store.errors import DamageError, SetAsideError, StoreError
from simstop.store.journal import Journal
from simstop.store.records import (
    OUTCOME,
    POOLS_LOST,
    Outcome,
    as_damage,
    is_essential,
    report_trouble,
)
from simstop.vocabulary.report import Progress, Status, Verdict


class Dossier:
    """A running experiment stays in memory. Not safe to share between threads."""

    def __init__(self, heading: Heading, database: Database | None) -> None:
        self.heading = heading
        self.in_memory: Journal | None = None
        self._database = database
        self._outcome = Outcome(Verdict(), Progress())
        """For the time that it is not in memory."""
        self._damage: str | None = None

    @classmethod
    def create(cls, heading: Heading, experiment: Experiment, database: Database | None) -> Self:
        dossier = cls(heading, database)
        dossier.in_memory = Journal.create(heading, experiment, database)
        return dossier

    @classmethod
    def stored(cls, heading: Heading, database: Database) -> Self:
        """Checks all its records, so that damage is told while there may still be a backup."""
        dossier = cls(heading, database)
        try:
            with as_damage():
                if outcome := _outcome_of(heading.name, database):
                    _check(database.records(heading.name, is_essential))
                    dossier._outcome = outcome
                else:
                    dossier.in_memory = Journal.restore(heading, database)
        except DamageError as error:
            dossier._set_aside(error)
            return dossier
        try:
            _check(database.records(heading.name, POOLS.__eq__))
        except DamageError as error:
            report_trouble(heading.name, POOLS_LOST.format(error))
        return dossier

    @property
    def verdict(self) -> Verdict:
        """As saved."""
        return (self.in_memory or self._outcome).verdict

    def progress(self) -> Progress:
        return self.in_memory.experiment.progress() if self.in_memory else self._outcome.progress

    @property
    def can_be_put_away(self) -> bool:
        return bool(self._database and self.in_memory and self.in_memory.verdict.stop)

    def journal(self) -> Journal:
        """It is read from the store if it is not in memory."""
        if self.in_memory is None and self._database and not self._damage:
            try:
                self.in_memory = Journal.restore(self.heading, self._database)
            except DamageError as error:
                self._set_aside(error)
        if self.in_memory:
            return self.in_memory
        if self._database:
            raise SetAsideError(f"the experiment {self.heading.name!r} {self._damage}")
        raise NotFoundError(f"the experiment {self.heading.name!r} has been deleted")

    def put_away(self) -> None:
        if (journal := self.in_memory) and self.can_be_put_away:
            journal.save(whole=journal.is_past_its_state)
            journal.save_pools()
            self.heading, self._outcome = journal.heading, Outcome(self.verdict, self.progress())
            self.in_memory = None

    def with_pools(self) -> Experiment:
        """The experiment with the summaries that its result rests on, where it has kept any."""
        journal = self.journal()
        parts = [*self._database.records(self.heading.name, POOLS.__eq__)] if self._database else []
        if not parts:
            return journal.experiment
        with as_damage():
            return restore_experiment(document.decode(record.content for record in parts))

    def delete(self) -> None:
        if self.in_memory:
            with suppress(StoreError):
                self.in_memory.finish_writing()
        if self._database:
            self._database.delete(self.heading.name)
        self._database = None
        if self.in_memory:
            self.in_memory.detach()

    def _set_aside(self, error: DamageError) -> None:
        self._damage = (
            f"cannot be read from the store, and is set aside: {error}. Restore the store from a "
            "backup, or delete this experiment"
        )
        self._outcome = Outcome(Verdict(Status.FAILED, f"It {self._damage}."), Progress())
        report_trouble(self.heading.name, self._damage)


def _outcome_of(name: str, database: Database) -> Outcome | None:
    """If that record is damaged, the state still has it."""
    with suppress(DamageError):
        return next(map(Outcome.from_record, database.records(name, OUTCOME.__eq__)), None)
    return None


def _check(records: Iterable[Record]) -> None:
    deque(records, maxlen=0)  # reading one tests its checksum
