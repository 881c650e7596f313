"""One lane's values, on their way from messages to snapshots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Self

import numpy as np

from simstop_estimators import _checksum, rounds, schema
from simstop_estimators.arrays import Floats
from simstop_estimators.method import Summariser, Summary, SummaryCodec

_FEWEST_CHANGES = 10
Block = tuple[Floats, Floats | None]
"""Values, and their weights if they have any."""
Preparation = Callable[[Floats, Floats | None], Block]


def unchanged(values: Floats, weights: Floats | None) -> Block:
    return values, weights


@dataclass(frozen=True)
class Snapshot(Generic[Summary]):
    count: int
    summary: Summary
    checksum: int
    round_checksums: str
    """What `checksum` was at each round so far, with a space after each."""
    distinctive: bool
    """False for values that independent replications could share, as before a rare event."""

    @classmethod
    def restored(cls, state: schema.Snapshot, codec: SummaryCodec[Summary]) -> Self:
        summary = codec.restore_summary(state["summary"])
        return cls(
            state["count"],
            summary,
            state["checksum"],
            state["round_checksums"],
            state["distinctive"],
        )

    def state(self, codec: SummaryCodec[Summary]) -> schema.Snapshot:
        return {
            "count": self.count,
            "summary": codec.store_summary(self.summary),
            "checksum": self.checksum,
            "round_checksums": self.round_checksums,
            "distinctive": self.distinctive,
        }

    def repeats(self, longer: "Snapshot[Summary]") -> bool:
        """Whether these are the same values as the other's, or the start of them."""
        if not self.distinctive:
            return False
        shared = longer.round_checksums.startswith(self.round_checksums)
        if self.count == longer.count:
            return shared and self.checksum == longer.checksum
        return shared and bool(self.round_checksums)


class Stream(Generic[Summary]):
    """Recuts values into fixed blocks, so that the sizes they came in leave no trace."""

    def __init__(self, summariser: Summariser[Summary], prepared: Preparation = unchanged) -> None:
        self.count = 0
        self._summariser = summariser
        self._prepared = prepared
        self._held = 0
        self._values: Floats = np.empty(0)
        self._weights: Floats | None = None
        self._checksum = 0
        self._round_checksums = ""
        self._changes = 0
        self._last_varied = 0

    def extend(self, values: Floats, weights: Floats | None) -> None:
        """The arrays are contiguous."""
        start = 0
        while start < len(values):
            size = rounds.block_size(self.count - self._held)
            span = slice(start, min(start + size - self._held, len(values)))
            piece = values[span], None if weights is None else weights[span]
            start, self.count = span.stop, self.count + span.stop - span.start
            if len(piece[0]) == size:
                self._take_block(*piece)
            elif self._hold(size, *piece):
                self._take_block(*self._block())

    def snapshot(self) -> Snapshot[Summary]:
        values, weights = self._block()
        checksum, changes = self._digest(values, weights)
        return Snapshot(
            self.count,
            self._summariser.summary(*self._prepared(values, weights)),
            checksum,
            self._round_checksums,
            distinctive=self._changes + changes >= _FEWEST_CHANGES
            and (changes > 0 or 2 * self._last_varied > self.count),
        )

    def state(self) -> schema.Stream:
        values, weights = self._block()
        return {
            "count": self.count,
            "summariser": self._summariser.state(),
            "held_values": values,
            "held_weights": weights,
            "checksum": self._checksum,
            "round_checksums": self._round_checksums,
            "changes": self._changes,
            "last_varied": self._last_varied,
        }

    def restore(self, state: schema.Stream) -> None:
        self.count, held = state["count"], state["held_values"]
        self._summariser.restore(state["summariser"])
        if len(held):
            self._hold(rounds.block_size(self.count - len(held)), held, state["held_weights"])
        self._checksum, self._round_checksums = state["checksum"], state["round_checksums"]
        self._changes, self._last_varied = state["changes"], state["last_varied"]

    def _hold(self, size: int, values: Floats, weights: Floats | None) -> bool:
        """Returns whether the block is now full."""
        if len(self._values) != size:
            self._values = np.zeros(size)
            self._weights = None if weights is None else np.zeros(size)
        span = slice(self._held, self._held + len(values))
        self._values[span] = values
        if self._weights is not None:
            self._weights[span] = weights
        self._held = span.stop
        return self._held == size

    def _block(self) -> Block:
        held = slice(self._held)
        return self._values[held], None if self._weights is None else self._weights[held]

    def _take_block(self, values: Floats, weights: Floats | None) -> None:
        self._held = 0
        self._summariser.add(*self._prepared(values, weights))
        self._checksum, changes = self._digest(values, weights)
        if changes:
            self._changes += changes
            self._last_varied = self.count
        if rounds.next_round(self.count - 1) == self.count:
            self._round_checksums += f"{self._checksum >> 32:x} "

    def _digest(self, values: Floats, weights: Floats | None) -> tuple[int, int]:
        """The checksum with these added, and how often their value changes."""
        if not len(values):
            return self._checksum, 0
        checksum, changes = _checksum.digest(values, self._checksum)
        return checksum if weights is None else _checksum.digest(weights, checksum)[0], changes
