"""The SQLite file: a heading for each experiment, and its records."""

import sqlite3
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from simstop.store.errors import DamageError, StoreError
from simstop.store.folder import Folder
from simstop.vocabulary.wording import STORE_FAILURE

FORMAT = 2
POOLS = "pools"
"""The kind of the records that no later state replaces."""
_APPLICATION_ID = int.from_bytes(b"SSTP")
_PAGES_GIVEN_BACK = 2048
_TABLES = f"""
    PRAGMA page_size = 32768;
    PRAGMA auto_vacuum = INCREMENTAL;
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE experiments (
        id INTEGER PRIMARY KEY,
        name TEXT NOT NULL UNIQUE,
        salt TEXT NOT NULL,
        started_at REAL
    );
    CREATE TABLE records (
        id INTEGER PRIMARY KEY,
        experiment INTEGER NOT NULL REFERENCES experiments ON DELETE CASCADE,
        kind TEXT NOT NULL,
        replication INTEGER NOT NULL,
        checksum INTEGER NOT NULL,
        content BLOB NOT NULL
    );
    CREATE INDEX records_by_experiment ON records (experiment);
"""
# A write-ahead log would write everything twice, and SQLite takes a damaged one for a shorter one.
_DURABLE = """
    PRAGMA journal_mode = TRUNCATE;
    PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON;
    PRAGMA secure_delete = OFF;
"""
_DRAFTING = "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF;"


class Heading(NamedTuple):
    name: str
    salt: str
    """With the server's token, this gives the experiment's. By itself it is no secret."""
    started_at: float | None = None
    """When the first engine joined, in seconds since 1970."""


class Record(NamedTuple):
    kind: str
    content: bytes
    replication: int = 0


class Database:
    """Open in its `with` block. Threads may share it."""

    def __init__(self, path: Path, folder: Folder) -> None:
        self.path = path
        self._folder = folder
        self._lock = threading.Lock()
        self._writer = ThreadPoolExecutor(1, "simstop-store")

    def __enter__(self) -> Self:
        with self._reading():
            self._connection = sqlite3.connect(self.path, check_same_thread=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.shutdown()
        with self._lock:
            self._connection.close()

    def begin_as_draft(self) -> None:
        """Makes the tables. Nothing is synced, since a draft that is cut short is thrown away."""
        with self._writing() as connection:
            connection.executescript(_DRAFTING + _TABLES)

    def make_durable(self) -> None:
        """Before the first write."""
        with self._reading():
            self._connection.executescript(_DURABLE)

    def format(self) -> int:
        [(application,)], [(version,)] = (
            self._query(f"PRAGMA {pragma}") for pragma in ("application_id", "user_version")
        )
        if application != _APPLICATION_ID or version < 1:
            raise DamageError("it is empty, or not a simstop store")
        return int(version)

    def flaw(self) -> str | None:
        """In SQLite's own structure."""
        try:
            [(finding,)] = self._query("PRAGMA integrity_check(1)")
        except DamageError as error:
            return str(error)
        return None if finding == "ok" else " ".join(finding.split())

    def headings(self) -> list[Heading]:
        """Oldest first."""
        query = "SELECT name, salt, started_at FROM experiments ORDER BY id"
        return [Heading(*row) for row in self._query(query)]

    def records(
        self, name: str, wanted: Callable[[str], bool] = lambda kind: True
    ) -> Iterator[Record]:
        """Those of the wanted kinds, in order, and one at a time."""
        listing = """
            SELECT id, kind FROM records
            WHERE experiment = (SELECT id FROM experiments WHERE name = ?) ORDER BY id
        """
        for number, kind in self._query(listing, name):
            if wanted(kind):
                query = "SELECT content, replication, checksum FROM records WHERE id = ?"
                [(content, replication, checksum)] = self._query(query, number)
                record = Record(kind, content, replication)
                if not isinstance(content, bytes) or _checksum(record) != checksum:
                    raise DamageError("a record fails its checksum")
                yield record

    def write(self, heading: Heading, records: Iterable[Record], replace: bool) -> Future[None]:
        """Adds the records, or with `replace` puts them in place of the others: all or nothing."""
        return self._writer.submit(self._write, heading, records, replace)

    def _write(self, heading: Heading, records: Iterable[Record], replace: bool) -> None:
        with self._writing() as connection:
            (experiment,) = connection.execute(
                """
                INSERT INTO experiments (name, salt, started_at) VALUES (?, ?, ?)
                ON CONFLICT (name) DO UPDATE SET started_at = excluded.started_at RETURNING id
                """,
                heading,
            ).fetchone()
            (last,) = connection.execute("SELECT max(id) FROM records").fetchone()
            connection.executemany(
                """
                INSERT INTO records (experiment, kind, content, replication, checksum)
                VALUES (?, ?, ?, ?, ?)
                """,
                ((experiment, *record, _checksum(record)) for record in records),
            )
            if replace:  # only now, since a page that is freed and used again must be journalled
                query = "DELETE FROM records WHERE experiment = ? AND id <= ? AND kind != ?"
                connection.execute(query, [experiment, last, POOLS])

    def delete(self, name: str) -> None:
        with self._folder.with_room():
            with self._writing() as connection:
                connection.execute("DELETE FROM experiments WHERE name = ?", [name])
            # Pages that this does not give back are used again.
            with suppress(StoreError, DamageError):
                [(free,)] = self._query("PRAGMA freelist_count")
                for _ in range(0, free, _PAGES_GIVEN_BACK):  # in steps, between others' saves
                    self._give_back_pages()

    def _give_back_pages(self) -> None:
        with self._writing() as connection:
            connection.executescript(f"PRAGMA incremental_vacuum({_PAGES_GIVEN_BACK})")

    def _query(self, query: str, *parameters: object) -> list[Any]:
        with self._reading():
            return self._connection.execute(query, parameters).fetchall()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.DatabaseError as error:
            # Text that is not UTF-8 is an operational error too, but one without a code.
            if isinstance(error, sqlite3.OperationalError) and hasattr(error, "sqlite_errorcode"):
                raise StoreError(f"cannot open the store {self.path}: {error}") from None
            raise DamageError(str(error)) from None

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._connection:
                yield self._connection
        except sqlite3.Error as error:
            raise StoreError(
                f"{STORE_FAILURE} to its store {self.path}: {error}. "
                "It goes on by itself once there is room"
            ) from error


def _checksum(record: Record) -> int:
    # SQLite notices damage to its structure, but not to what a row holds.
    return zlib.crc32(record.content, zlib.crc32(f"{record.kind} {record.replication}".encode()))
