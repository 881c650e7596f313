"""What an experiment knows of one replication."""

from dataclasses import dataclass, field

from simstop import limits
from simstop.report import ReplicationReport, ReplicationStatus
from simstop.series import Cursor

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
        return ReplicationReport(self.number, self.seed, self.status, self.error)
