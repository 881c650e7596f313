"""Keeps a sign of trouble in mind across rounds, since a run would stop at the first lull in it."""

from enum import IntEnum

from simstop_estimators import schema

_TIMES_LONGER = 4
"""A sign that is still there in a run so much longer is no chance."""


class Sign(IntEnum):
    ABSENT = 0
    UNCLEAR = 1
    PRESENT = 2
    CERTAIN = 3


class Suspicion:
    def __init__(self) -> None:
        self._since: int | None = None
        self.confirmed = False

    def __bool__(self) -> bool:
        return self._since is not None

    @property
    def is_open(self) -> bool:
        return bool(self) and not self.confirmed

    def note(self, sign: Sign, total: int) -> None:
        if sign is Sign.ABSENT:
            self._since, self.confirmed = None, False
        elif sign is not Sign.UNCLEAR:
            self._since = self._since or total
            self.confirmed |= sign is Sign.CERTAIN or total >= _TIMES_LONGER * self._since

    def state(self) -> schema.Suspicion:
        return {"since": self._since, "confirmed": self.confirmed}

    def restore(self, state: schema.Suspicion) -> None:
        self._since, self.confirmed = state["since"], state["confirmed"]
