"""What lasts from one file to the next."""

from abc import ABC, abstractmethod
from typing import TypeVar

from simstop.readers.recording.recording import Recording
from simstop.vocabulary.study import Study


class Ledger(ABC):
    """What related formats must remember across files, such as a run that is spread over them."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording

    @abstractmethod
    def check(self) -> None:
        """For when every header is known."""

    @abstractmethod
    def conclude(self) -> None:
        """For when every file is read."""


_Kind = TypeVar("_Kind", bound=Ledger)


class Reading:
    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._ledgers: list[Ledger] = []

    def ledger(self, kind: type[_Kind]) -> _Kind:
        """The same one for every file."""
        for ledger in self._ledgers:
            if isinstance(ledger, kind):
                return ledger
        self._ledgers.append(new := kind(self.recording))
        return new

    def check_names(self) -> None:
        for ledger in self._ledgers:
            ledger.check()
        self.recording.selection.check()

    def study(self) -> Study:
        for ledger in self._ledgers:
            ledger.conclude()
        return self.recording.study()
