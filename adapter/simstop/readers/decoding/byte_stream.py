"""The bytes of a file or of standard input, which need not be able to seek."""

import gzip
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, cast

from simstop_estimators.errors import InputError

STANDARD_INPUT = "-"
CHUNK_BYTES = 4 << 20
_GZIP = b"\x1f\x8b"


class ByteStream:
    def __init__(
        self, name: str, read_some: Callable[[int], bytes], path: str | None = None
    ) -> None:
        self.name = name
        self.path = path
        """Of an ordinary file that holds just these bytes, if there is one."""
        self.position = 0
        self.cut_short = False
        """It is a gzip stream that broke off."""
        self._read_some = read_some
        self._ahead = b""
        self._ended = False

    def peek(self, size: int) -> bytes:
        pieces, missing = [self._ahead] if self._ahead else [], size - len(self._ahead)
        while missing > 0 and not self._ended:
            pieces.append(self._next_piece(missing))
            missing -= len(pieces[-1])
            self._ended = not pieces[-1]
        self._ahead = b"".join(pieces)
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        """Gives less only at the end."""
        data = self.peek(size)
        self._ahead = self._ahead[size:]
        self.position += len(data)
        return data

    def chunks(self) -> Iterator[bytes]:
        while chunk := self.read(CHUNK_BYTES):
            yield chunk

    def _next_piece(self, size: int) -> bytes:
        try:
            return self._read_some(size)
        except EOFError:
            self.cut_short = True
            return b""
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self.name}: the gzip data is damaged ({error})") from None
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None


@contextmanager
def open_stream(path: str, advance: Callable[[int], None]) -> Iterator[ByteStream]:
    """`advance` is told of the bytes read, as they are stored."""
    with ExitStack() as stack:
        try:
            piped = path == STANDARD_INPUT
            file = sys.stdin.buffer if piped else stack.enter_context(open(path, "rb"))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None

        def read_some(size: int) -> bytes:
            data = file.read(size)
            advance(len(data))
            return data

        stream = ByteStream(
            "standard input" if piped else path,
            read_some,
            None if piped or not os.path.isfile(path) else path,
        )
        if stream.peek(len(_GZIP)) == _GZIP:
            unpacked = stack.enter_context(gzip.GzipFile(fileobj=cast(Any, stream), mode="rb"))
            # `read` would lose what came before a break.
            stream = ByteStream(stream.name, unpacked.read1)
        yield stream
