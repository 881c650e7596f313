"""Puts a new file in a store's place, in one step, with the old one kept beside it.

Until that step the old file is only read. So a kill or a full disk leaves the store as it was,
and the next start begins again.
"""

import filecmp
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from simstop.store import format1
from simstop.store.database import POOLS, Database, Heading, Record
from simstop.store.errors import DamageError, StoreError
from simstop.store.folder import Folder
from simstop.store.journal import Journal
from simstop.store.records import LOSS, OUTCOME, POOLS_LOST, as_damage, is_essential, report_trouble

Carrier = Callable[[Heading, Database, Database], None]
"""Takes one experiment from the old file to the new."""


def rebuild(old: Database, folder: Folder, carry: Carrier, purpose: str, label: str) -> Path:
    """Returns where the old file is kept, which has `label` in its name."""
    headings = old.headings()
    kept = _place_for(old.path, label)
    with draft_of(old.path, folder, purpose) as draft:
        for heading in headings:
            try:
                with as_damage():
                    carry(heading, old, draft)
            except DamageError as error:
                note = f"{error}; what is left of it is in {kept.name}"
                draft.write(heading, [Record(LOSS, note.encode())], replace=True).result()
        _keep(old.path, kept)
    return kept


def migrate_experiment(heading: Heading, old: Database, new: Database) -> None:
    state, events = format1.read(old.records(heading.name))
    Journal.resume(heading, state, events, new).save(whole=True)


def copy_experiment(heading: Heading, old: Database, new: Database) -> None:
    def copy(wanted: Callable[[str], bool]) -> None:
        new.write(heading, old.records(heading.name, wanted), replace=False).result()

    copy(is_essential)
    with suppress(DamageError):
        copy(OUTCOME.__eq__)
    try:
        copy(POOLS.__eq__)
    except DamageError as error:
        report_trouble(heading.name, POOLS_LOST.format(error))


@contextmanager
def draft_of(path: Path, folder: Folder, purpose: str) -> Iterator[Database]:
    """An empty store, which replaces the file at `path` if the `with` block ends well."""
    draft = path.with_suffix(".new")
    try:
        draft.unlink(missing_ok=True)
        draft.touch(0o600)
        with Database(draft, folder) as database:
            database.begin_as_draft()
            yield database
        _sync(draft)
        draft.replace(path)
    except (OSError, StoreError) as error:
        cause = error.strerror if isinstance(error, OSError) else error.__cause__ or error
        advice = ". It was left as it is; this needs room for a second copy of it" * path.exists()
        raise StoreError(f"cannot {purpose} the store {path}: {cause}{advice}") from None
    finally:
        draft.unlink(missing_ok=True)
    _sync(path.parent)


def _place_for(path: Path, label: str) -> Path:
    """A file that is there already stays, and serves if a try that was cut short made it."""
    for extra in chain([""], (f"-{number}" for number in count(2))):
        place = path.with_suffix(f".{label}{extra}{path.suffix}")
        if not place.exists() or filecmp.cmp(path, place, shallow=False):
            break
    return place


def _keep(path: Path, place: Path) -> None:
    unfinished = path.with_suffix(".copy")
    try:
        if not place.exists():
            os.link(path, place)
    except OSError:  # some file systems have no links
        shutil.copy(path, unfinished)
        _sync(unfinished)
        unfinished.replace(place)
    finally:
        unfinished.unlink(missing_ok=True)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
