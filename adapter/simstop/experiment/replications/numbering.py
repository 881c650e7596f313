"""Which numbers an experiment's replications may have, and which an engine gets unasked."""

from collections.abc import Container
from typing import Protocol

from simstop.vocabulary import limits


class Numbering(Protocol):
    most: int
    is_open: bool
    """An engine may bring any number, beyond those that there are from the start."""

    def note_end(self, number: int) -> None:
        """That replication has ended."""

    def vacancy(self, used: Container[int], lowest_unused: int) -> int | None:
        """The number for an engine that names none, when no replication waits for one."""


class Fixed:
    most, is_open = limits.REPLICATIONS, False

    def note_end(self, number: int) -> None:
        pass

    def vacancy(self, used: Container[int], lowest_unused: int) -> int | None:
        return None


class AnyNumber:
    most, is_open = limits.REPLICATIONS, True

    def note_end(self, number: int) -> None:
        pass

    def vacancy(self, used: Container[int], lowest_unused: int) -> int | None:
        return lowest_unused


class InSlots:
    """For terminating runs. The next of a slot comes first, since its results need not wait."""

    is_open = True

    def __init__(self, slots: int) -> None:
        self.most = limits.TERMINATING_REPLICATIONS
        self._slots = slots
        self._successors: set[int] = set()

    def note_end(self, number: int) -> None:
        self._successors.add(number + self._slots)

    def vacancy(self, used: Container[int], lowest_unused: int) -> int | None:
        self._successors = {number for number in self._successors if number not in used}
        return min(self._successors, default=lowest_unused)
