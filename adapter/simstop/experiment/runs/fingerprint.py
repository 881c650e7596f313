"""What tells one run from another."""

import hashlib
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from simstop.experiment import schema
from simstop_estimators.arrays import Floats

_OPENING = 16
_ENOUGH_SWINGS = 10


@dataclass
class Fingerprint:
    """Of one metric's values in a run. It does not depend on how messages cut them."""

    count: int = 0
    whole: int = 0
    opening: int = 0
    """The checksum of only the first few."""
    rises: int = 0
    falls: int = 0

    @property
    def is_intricate(self) -> bool:
        """Whether the values went up and down so often that chance would not repeat them."""
        return min(self.rises, self.falls) >= _ENOUGH_SWINGS

    def add(self, values: Floats, previous: float) -> None:
        values = np.ascontiguousarray(values)
        self.whole = zlib.crc32(values.data, self.whole)
        if self.count < _OPENING:
            self.opening = zlib.crc32(values[: _OPENING - self.count].data, self.opening)
        if not self.is_intricate:
            before = np.append(previous, values[:-1])
            self.rises = min(self.rises + int(np.count_nonzero(values > before)), _ENOUGH_SWINGS)
            self.falls = min(self.falls + int(np.count_nonzero(values < before)), _ENOUGH_SWINGS)
        self.count += len(values)

    def state(self) -> schema.Fingerprint:
        return {
            "count": self.count,
            "whole": self.whole,
            "opening": self.opening,
            "rises": self.rises,
            "falls": self.falls,
        }

    @classmethod
    def restored(cls, state: schema.Fingerprint) -> Self:
        return cls(**state)


def digest(parts: Iterable[object]) -> int:
    """Sixty-four bits for plain numbers and texts, the same in every process."""
    return int.from_bytes(hashlib.blake2b(repr([*parts]).encode(), digest_size=8).digest())
