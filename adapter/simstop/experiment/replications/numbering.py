"""Which numbers an experiment's replications may have, and which an engine gets unasked."""

from abc import ABC, abstractmethod
from collections.abc import Container

from simstop.vocabulary import limits


class Numbering(ABC):
    most = limits.REPLICATIONS
    is_open = True
    """An engine may bring any number, beyond those that there are from the start."""

    def note_end(self, number: int) -> None:  # noqa: B027
        """That replication has ended."""

    @abstractmethod
    def vacancy(self, used: Container[int], lowest_unused: int) -> int | None:
        """The number for an engine that names none, when no replication waits for one."""


class Fixed(Numbering):
    is_open = False

    def vacancy(self, used: Container[int], lowest_unused: int) -> None:
        return None


class AnyNumber(Numbering):
    def vacancy(self, used: Container[int], lowest_unused: int) -> int:
        return lowest_unused


class InSlots(Numbering):
    """For terminating runs. The next of a slot comes first, since its results need not wait."""

    def __init__(self, slots: int) -> None:
        self.most = limits.TERMINATING_REPLICATIONS
        self._slots = slots
        self._successors: set[int] = set()

    def note_end(self, number: int) -> None:
        self._successors.add(number + self._slots)

    def vacancy(self, used: Container[int], lowest_unused: int) -> int:
        self._successors = {number for number in self._successors if number not in used}
        return min(self._successors, default=lowest_unused)
