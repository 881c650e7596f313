"""What a format is given, and what it must do."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from functools import cached_property

from simstop.readers.decoding.blocks import Text
from simstop.readers.decoding.byte_stream import ByteStream
from simstop.readers.notes import Notes
from simstop.readers.reading import Reading
from simstop.readers.request import Request
from simstop.readers.text_tables.layout import Layout, find_layout


class Contents(Enum):
    """Of a file in a simulator's own format."""

    RESULTS = auto()
    """What whole runs came to."""
    SERIES = auto()
    INDEX = auto()
    """Nothing of its own."""


class InputFile:
    """The formats share these views, since a pipe can be read only once."""

    def __init__(self, stream: ByteStream, request: Request, notes: Notes) -> None:
        self.name = stream.name
        self.stream = stream
        self._request, self._notes = request, notes

    @cached_property
    def text(self) -> Text:
        """Refuses what is not text, and takes over the stream."""
        return Text(self.stream)

    @cached_property
    def layout(self) -> Layout:
        """Refuses text that is not a table."""
        return find_layout(self.text, self._request, self._notes)


class Reader(ABC):
    """A subclass is a format, and an instance reads one file."""

    knows_its_names = False
    """The header has told the selection of every metric, so a misspelt one is refused early."""

    @staticmethod
    @abstractmethod
    def recognises(file: InputFile) -> bool:
        """By the content. It may refuse a form of its own that it cannot read."""

    @staticmethod
    def contents(file: InputFile) -> Contents | None:
        """Of one that it recognises, if simulators leave this format in their folders."""
        return None

    @abstractmethod
    def __init__(self, file: InputFile, reading: Reading) -> None:
        """Reads no more than the header, as a rule. It may be called twice for a file."""

    @abstractmethod
    def read(self) -> None:
        """Hands the file's values to the recording, piece by piece."""
