"""Tells copies of earlier runs from runs that tie with them by chance.

One equal result proves nothing, as results can be discrete or rounded. So a run is a copy only if
it is part of a *streak* that repeats earlier runs in their order, for longer than chance would; or
if its own values are too intricate to come twice.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from simstop.experiment import schema
from simstop_estimators.arrays import Integers

Prints = NDArray[np.uint64]
_PROOF_BITS = 40
_PROOF_BITS_AT_THE_END = 16
"""Less will do, since this one streak was not picked from many."""
_PROMISING_BITS = 2.5
"""For each run of a streak. Ties that are commoner are not worth a delay."""


@dataclass
class Repeats:
    """Is offered runs in their order, and rules on them in that order, though not always at once.

    A ruling is how often a run counts: once, or not at all; or more often, to make up for earlier
    ones like it that were wrongly taken for copies.
    """

    capacity: int
    known: Prints = field(default_factory=lambda: np.empty(0, np.uint64))
    """The first runs that counted. A model that starts over repeats those first."""
    ties: int = 0
    """Among them."""
    suspects: list[int] = field(default_factory=list)
    sources: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    """The places in `known` at which the streak may now stand."""
    bits: float = 0
    """How unlikely the streak is by chance."""
    openings: dict[int, int] = field(default_factory=dict)
    """The intricate run that each belongs to."""
    is_scripted: bool = False
    """Intricate runs have begun alike and then parted, so the model itself repeats such values."""
    left_out: dict[int, int] = field(default_factory=dict)
    """How often each intricate run was."""

    @property
    def memory(self) -> int:
        return 8 * self.capacity + 200 * len(self.openings)

    @property
    def is_in_a_streak(self) -> bool:
        return bool(len(self.sources))

    @property
    def is_outrun(self) -> bool:
        """Whether copies have gone on to the last run that there was room for."""
        return self._is_proven(_PROOF_BITS) and bool((self.sources == self.capacity - 1).any())

    def offer(self, run: int, opening: int | None = None) -> list[int]:
        """Rulings on the oldest runs that have none yet. Only an intricate one has an opening."""
        if opening is not None and self._repeats_an_intricate(run, opening):
            self.left_out[run] = self.left_out.get(run, 0) + 1
            return [*self._acquit(), 0]
        sources = (self.sources + 1) % max(len(self.known), 1)
        sources = sources[self.known[sources] == run]
        rulings = [] if len(sources) else self._acquit()
        alike = np.flatnonzero(self.known == run)
        self.sources = sources if len(sources) else alike
        self.suspects.append(run)
        if len(alike):
            known = len(self.known)
            self.bits -= math.log2(len(alike) / known * (self.ties + 1) / (known + 1))
        if self._is_proven(_PROOF_BITS):
            return rulings + self._convict()
        if self.bits < _PROMISING_BITS * len(self.suspects):
            return rulings + self._acquit()
        return rulings

    def remember(self, runs: Prints) -> None:
        """Those that count without a ruling."""
        if len(runs := runs[: self.capacity - len(self.known)]):
            self.known = np.append(self.known, runs)
            self.ties = len(self.known) - len(np.unique(self.known))

    def settle(self) -> list[int]:
        """Rulings on the rest, as no more are to come."""
        return self._convict() if self._is_proven(_PROOF_BITS_AT_THE_END) else self._acquit()

    def state(self) -> schema.Repeats:
        return {
            "capacity": self.capacity,
            "known": self.known,
            "ties": self.ties,
            "suspects": self.suspects,
            "sources": self.sources,
            "bits": self.bits,
            "openings": _stored(self.openings),
            "is_scripted": self.is_scripted,
            "left_out": _stored(self.left_out),
        }

    @classmethod
    def restored(cls, state: schema.Repeats) -> Self:
        return cls(
            state["capacity"],
            state["known"],
            state["ties"],
            list(state["suspects"]),
            state["sources"],
            state["bits"],
            dict(state["openings"].tolist()),
            state["is_scripted"],
            dict(state["left_out"].tolist()),
        )

    def _repeats_an_intricate(self, run: int, opening: int) -> bool:
        first = self.openings.get(opening)
        if first is None and len(self.known) < self.capacity:
            self.openings[opening] = run
        self.is_scripted |= first not in (None, run)
        if first != run or self.is_scripted:
            return False
        # One that comes far more often than the others is what the model does when nothing happens.
        own = self.left_out.get(run, 0) + int(np.count_nonzero(self.known == run))
        others = len(self.known) - self.ties - 1
        in_all = len(self.known) + sum(self.left_out.values())
        return not others or own <= 1 + 2 * (in_all - own) / others

    def _is_proven(self, bits: float) -> bool:
        return self.bits >= bits + math.log2(len(self.known) + 1)

    def _convict(self) -> list[int]:
        rulings, self.suspects = [0] * len(self.suspects), []
        return rulings

    def _acquit(self) -> list[int]:
        rulings = [1 + self.left_out.pop(run, 0) for run in self.suspects]
        for run, times in zip(self.suspects, rulings, strict=True):
            if (times := min(times, self.capacity - len(self.known))) > 0:
                self.ties += times - int(run not in self.known)
                self.known = np.append(self.known, np.full(times, run, np.uint64))
        self.suspects, self.sources, self.bits = [], self.sources[:0], 0
        return rulings


def _stored(pairs: dict[int, int]) -> Prints:
    return np.array([*pairs.items()], np.uint64).reshape(-1, 2)
