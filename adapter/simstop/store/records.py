"""An experiment's records: its last state, and the events since.

One that has finished also has its outcome, which is all that a server holds of it until more is
asked for, and its pools: the state at the verdict, with the summaries that the result rests on.
"""

import json
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from typing import NamedTuple, Self

from simstop.experiment import schema
from simstop.experiment.experiment import Experiment
from simstop.experiment.stored_values import restore_verdict, store_verdict
from simstop.store import document
from simstop.store.database import POOLS, Record
from simstop.store.errors import DamageError, StoreError
from simstop.store.events import Event
from simstop.vocabulary.report import Progress, Verdict

OUTCOME, STATE = "outcome", "state"
LOSS = "loss"
"""Stands for the records that a rebuilding could not read, and says why."""
POOLS_LOST = "has lost its pooled summaries, but not its report: {}"


class Outcome(NamedTuple):
    verdict: Verdict
    progress: Progress

    @classmethod
    def from_record(cls, record: Record) -> Self:
        stored: schema.Outcome = json.loads(record.content)
        return cls(restore_verdict(stored["verdict"]), Progress(stored["received"], 1.0))

    def to_record(self) -> Record:
        stored: schema.Outcome = {
            "verdict": store_verdict(self.verdict),
            "received": self.progress.received,
        }
        return Record(OUTCOME, json.dumps(stored).encode())


def of_document(kind: str, state: schema.Experiment) -> tuple[int, Iterator[Record]]:
    """Also returns their size."""
    size, parts = document.encode(state)
    return size, (Record(kind, part) for part in parts)


def of_state(experiment: Experiment) -> tuple[int, Iterator[Record]]:
    size, records = of_document(STATE, experiment.state())
    if experiment.verdict.stop:
        return size, chain(
            [Outcome(experiment.verdict, experiment.progress()).to_record()], records
        )
    return size, records


def is_essential(kind: str) -> bool:
    """The others can be lost without the experiment."""
    return kind not in (OUTCOME, POOLS)


def read(records: Iterable[Record]) -> tuple[schema.Experiment, Iterator[Event]]:
    """From the essential ones."""
    groups = groupby(records, lambda record: record.kind)
    kind, first = next(groups, (None, iter(())))
    if kind == LOSS:
        raise DamageError(next(first).content.decode())
    if kind != STATE:
        raise DamageError("it has no state")
    state: schema.Experiment = document.decode(record.content for record in first)
    return state, (Event.from_record(record) for _, group in groups for record in group)


@contextmanager
def as_damage() -> Iterator[None]:
    """For reading one experiment, which must not keep the server from the others."""
    try:
        yield
    except (DamageError, StoreError, MemoryError):
        raise
    except Exception as error:
        raise DamageError(f"this simstop cannot make sense of it ({error!r})") from None


def report_trouble(name: str, text: str) -> None:
    logging.getLogger(__name__).error("experiment %r: %s", name, text, extra={"experiment": name})
