"""Opens an SQLite file without changing it, or anything beside it."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from simstop.readers.decoding.byte_stream import ByteStream
from simstop.readers.decoding.encodings import decoded
from simstop_estimators.errors import InputError, SimstopError

_MAGIC = b"SQLite format 3\0"
_UNFINISHED = "-journal", "-wal"
"""What a killed writer leaves beside the file. SQLite has to write in order to take it in."""
_ORDINARY_TABLES = "SELECT lower(name) FROM sqlite_master WHERE type = 'table' AND rootpage > 0"


class Database(sqlite3.Connection):
    @cached_property
    def tables(self) -> set[str]:
        return {name for (name,) in self.execute(_ORDINARY_TABLES)}

    def allow_only_tables(self) -> None:
        """A view could compute for ever."""
        tables = self.tables

        def rule(action: int, name: str | None, _: object, __: object, view: str | None) -> int:
            is_foreign = action == sqlite3.SQLITE_READ and (name or "").lower() not in tables
            return sqlite3.SQLITE_DENY if view or is_foreign else sqlite3.SQLITE_OK

        self.set_authorizer(rule)


def is_a_database(stream: ByteStream) -> bool:
    return stream.peek(len(_MAGIC)) == _MAGIC


@contextmanager
def open_database(stream: ByteStream) -> Iterator[Database]:
    with ExitStack() as stack:
        path = stream.path and Path(stream.path).resolve()
        beside = [Path(f"{path}{suffix}") for suffix in _UNFINISHED if path]
        beside = [each for each in beside if each.is_file() and each.stat().st_size]
        if path and not beside:
            address = f"{path.as_uri()}?mode=ro&immutable=1"
        else:
            folder = Path(stack.enter_context(TemporaryDirectory()))
            address = _copy(stream, beside, folder).as_uri()
        try:
            connection = sqlite3.connect(address, uri=True, factory=Database)
            database = stack.enter_context(closing(connection))
            database.text_factory = decoded
            database.allow_only_tables()
            yield database
        except sqlite3.Error as error:
            raise InputError(f"{stream.name}: cannot read this database: {error}") from None


def _copy(stream: ByteStream, beside: list[Path], folder: Path) -> Path:
    copy = folder / "copy"
    try:
        with copy.open("wb") as file:
            file.writelines(stream.chunks())
        for path in beside:
            shutil.copyfile(path, f"{copy}-{path.name.rpartition('-')[2]}")
    except OSError as error:
        raise SimstopError(
            f"cannot make a temporary copy of {stream.name}: {error.strerror}; TMPDIR says where "
            "it goes"
        ) from None
    return copy
