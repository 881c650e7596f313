"""What an experiment knows of one replication."""

from dataclasses import dataclass, field
from typing import Self

from simstop.experiment import schema
from simstop.experiment.replications.rerun import Rerun
from simstop.experiment.stored_values import restore_cursor, store_cursor
from simstop.vocabulary import limits
from simstop.vocabulary.cursor import Cursor
from simstop.vocabulary.report import ReplicationReport, ReplicationStatus

PATIENCE = 1_500_000
"""The busiest metric's values at the first look for silent ones. Models that observe whole arrays
often send a million of one metric before the next."""
_PATIENCE_GROWTH = 8


@dataclass
class Replication:
    number: int
    seed: int | None
    status: ReplicationStatus = ReplicationStatus.WAITING
    engine_id: str = ""
    last_sequence: int = 0
    error: str | None = None
    bad_input: bool = False
    cursors: dict[str, Cursor] = field(default_factory=dict)
    local_estimates: int = 0
    next_roll_call: int = PATIENCE
    repetition: int = 0
    """The number of its present run."""
    rerun: Rerun | None = None
    late: bool = False
    """The others have not always waited for it, so the rounds may have passed it by."""
    was_lost: bool = False
    replacement: int | None = None
    obeyed_the_stop: bool = False
    """It said a clean goodbye after the verdict, so no later error bears on its values."""
    end_time: float | None = None
    """Of its last run, as its goodbye gave it."""
    came_too_late: bool = False
    """It was not waited for, and first joined after the verdict."""

    @property
    def reported_status(self) -> ReplicationStatus:
        """Whether one that had no part in the result got as far as joining is chance."""
        return ReplicationStatus.WAITING if self.came_too_late and not self.error else self.status

    def end_run(self) -> None:
        self.repetition += 1
        self.cursors = {name: Cursor(earlier=cursor.total) for name, cursor in self.cursors.items()}

    def start_over(self) -> None:
        counts = {name: cursor.count for name, cursor in self.cursors.items()}
        self.last_sequence = 0
        if self.repetition or any(counts.values()):
            self.rerun = Rerun(self.repetition, counts)

    @property
    def long_underway(self) -> bool:
        return self.next_roll_call > PATIENCE

    def roll_call_due(self, count: int) -> bool:
        """Whether, now that a metric has `count` values, it is time to look for silent ones."""
        due = count >= self.next_roll_call
        while count >= self.next_roll_call:
            self.next_roll_call *= _PATIENCE_GROWTH
        return due

    def add_error(self, error: str, bad_input: bool) -> None:
        self.bad_input |= bad_input
        if error not in (self.error or ""):
            self.error = "; ".join(filter(None, [self.error, error]))[: limits.ERROR_CHARACTERS]

    def report(self) -> ReplicationReport:
        late = self.obeyed_the_stop and bool(self.error)
        return ReplicationReport(
            self.number, self.seed, self.reported_status, self.error, after_the_stop=late
        )

    def state(self) -> schema.Replication:
        return {
            "number": self.number,
            "seed": self.seed,
            "status": self.status,
            "engine_id": self.engine_id,
            "last_sequence": self.last_sequence,
            "error": self.error,
            "bad_input": self.bad_input,
            "cursors": {name: store_cursor(cursor) for name, cursor in self.cursors.items()},
            "local_estimates": self.local_estimates,
            "next_roll_call": self.next_roll_call,
            "repetition": self.repetition,
            "rerun": self.rerun.state() if self.rerun else None,
            "late": self.late,
            "was_lost": self.was_lost,
            "replacement": self.replacement,
            "obeyed_the_stop": self.obeyed_the_stop,
            "end_time": self.end_time,
            "came_too_late": self.came_too_late,
        }

    @classmethod
    def restored(cls, state: schema.Replication) -> Self:
        return cls(
            number=state["number"],
            seed=state["seed"],
            status=ReplicationStatus(state["status"]),
            engine_id=state["engine_id"],
            last_sequence=state["last_sequence"],
            error=state["error"],
            bad_input=state["bad_input"],
            cursors={name: restore_cursor(each) for name, each in state["cursors"].items()},
            local_estimates=state["local_estimates"],
            next_roll_call=state["next_roll_call"],
            repetition=state["repetition"],
            rerun=Rerun.restored(state["rerun"]) if state["rerun"] else None,
            late=state["late"],
            was_lost=state["was_lost"],
            replacement=state["replacement"],
            obeyed_the_stop=state.get("obeyed_the_stop", False),
            end_time=state.get("end_time"),
            came_too_late=state.get("came_too_late", False),
        )
