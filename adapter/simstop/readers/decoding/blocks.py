"""Text as blocks of whole lines, which know their place in the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from simstop.readers.decoding.byte_stream import ByteStream
from simstop.readers.decoding.encodings import decoded, text_chunks
from simstop_estimators.errors import InputError, LimitError

LINE_BYTES = 1 << 20
NEWLINE = ord("\n")
_END_OF_FILE_MARK = b"\x1a"


@dataclass(frozen=True)
class Block:
    file: str
    first_line: int
    data: bytes

    def place(self, line: int) -> str:
        return f"{self.file}, line {line}"

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not empty, with their numbers."""
        for number, line in enumerate(self.data.split(b"\n"), self.first_line):
            if line:
                yield number, decoded(line)

    def place_of_row(self, row: int) -> str:
        return self.place(next(islice(self.lines(), row, None))[0])


class Text:
    def __init__(self, stream: ByteStream) -> None:
        self.stream = stream
        self.name = stream.name
        self.unended: Block | None = None
        """Once the blocks are read: the last line, if it has no line end."""
        self._chunks = text_chunks(stream)
        self.head = next(self._chunks, b"")
        if not self.head.strip():
            raise InputError(f"{self.name} is empty")

    def chunks(self) -> Iterator[bytes]:
        yield self.head
        yield from self._chunks

    def first_block(self) -> Block:
        """For a look ahead. A last line that may be cut short is left out, unless it is needed."""
        whole = self.head[: self.head.rfind(b"\n") + 1]
        self._check_lengths(self.head, 1)
        return Block(self.name, 1, self.head if whole.count(b"\n") < 3 else whole)

    def blocks(self) -> Iterator[Block]:
        line, rest = 1, b""
        for chunk in self.chunks():
            end = chunk.rfind(b"\n") + 1
            data, rest = (
                (rest + memoryview(chunk)[:end], chunk[end:]) if end else (b"", rest + chunk)
            )
            if data:
                self._check_lengths(data, line)
                yield Block(self.name, line, data)
                line += int(np.count_nonzero(np.frombuffer(data, np.uint8) == NEWLINE))
            self._check_lengths(rest, line)
        if rest := rest.rstrip(_END_OF_FILE_MARK):
            self.unended = Block(self.name, line, rest)

    def _check_lengths(self, data: bytes, first_line: int) -> None:
        start = 0
        while len(data) - start > LINE_BYTES:
            end = data.rfind(b"\n", start, start + LINE_BYTES + 1)
            if end < 0:
                line = first_line + data.count(b"\n", 0, start)
                raise LimitError(
                    f"{self.name}, line {line}: a line may be at most 1 MiB long; "
                    "write one observation a line"
                )
            start = end + 1
