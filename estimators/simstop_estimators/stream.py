"""One replication's values of one metric, on their way from messages to snapshots."""

import zlib
from dataclasses import dataclass
from typing import Generic

import numpy as np

from simstop_estimators import rounds
from simstop_estimators.arrays import Floats
from simstop_estimators.method import Summariser, Summary

_FEWEST_CHANGES = 10


@dataclass(frozen=True)
class Snapshot(Generic[Summary]):
    count: int
    summary: Summary
    checksum: int
    round_checksums: tuple[int, ...]
    """What `checksum` was at each round so far."""
    distinctive: bool
    """False for values that independent replications could share, as before a rare event."""

    def repeats(self, longer: "Snapshot[Summary]") -> bool:
        """Whether these are the same values as the other's, or the start of them."""
        if not self.distinctive:
            return False
        shared = self.round_checksums == longer.round_checksums[: len(self.round_checksums)]
        if self.count == longer.count:
            return shared and self.checksum == longer.checksum
        return shared and bool(self.round_checksums)


class Stream(Generic[Summary]):
    """Recuts values into fixed blocks, so that the sizes they came in leave no trace."""

    def __init__(self, summariser: Summariser[Summary]) -> None:
        self.count = 0
        self._summariser = summariser
        self._held = 0
        self._values: Floats = np.empty(0)
        self._weights: Floats | None = None
        self._checksum = 0
        self._round_checksums: tuple[int, ...] = ()
        self._changes = 0
        self._last_varied = 0

    def extend(self, values: Floats, weights: Floats | None) -> None:
        while len(values):
            size = rounds.block_size(self.count - self._held)
            taken = min(size - self._held, len(values))
            self._hold(size, values[:taken], None if weights is None else weights[:taken])
            values, weights = values[taken:], None if weights is None else weights[taken:]
            if self._held == size:
                self._finish_block()

    def snapshot(self) -> Snapshot[Summary]:
        values, weights = self._block()
        changes = _changes(values)
        return Snapshot(
            self.count,
            self._summariser.summary(values, weights),
            self._checksum_with(values, weights),
            self._round_checksums,
            distinctive=self._changes + changes >= _FEWEST_CHANGES
            and (changes > 0 or 2 * self._last_varied > self.count),
        )

    def _hold(self, size: int, values: Floats, weights: Floats | None) -> None:
        if len(self._values) != size:
            self._values = np.zeros(size)
            self._weights = None if weights is None else np.zeros(size)
        span = slice(self._held, self._held + len(values))
        self._values[span] = values
        if self._weights is not None:
            self._weights[span] = weights
        self._held += len(values)
        self.count += len(values)

    def _block(self) -> tuple[Floats, Floats | None]:
        held = slice(self._held)
        return self._values[held], None if self._weights is None else self._weights[held]

    def _finish_block(self) -> None:
        values, weights = self._block()
        self._held = 0
        self._summariser.add(values, weights)
        self._checksum = self._checksum_with(values, weights)
        if changes := _changes(values):
            self._changes += changes
            self._last_varied = self.count
        if rounds.next_round(self.count - 1) == self.count:
            self._round_checksums += (self._checksum,)

    def _checksum_with(self, values: Floats, weights: Floats | None) -> int:
        checksum = zlib.crc32(values.data, self._checksum)
        return checksum if weights is None else zlib.crc32(weights.data, checksum)


def _changes(values: Floats) -> int:
    return int(np.count_nonzero(values[1:] != values[:-1]))
