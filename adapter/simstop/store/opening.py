"""Opens a store, after creating, migrating or repairing it if need be."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from simstop.store.database import FORMAT, Database
from simstop.store.errors import DamageError, StoreError
from simstop.store.folder import Folder
from simstop.store.rebuilding import copy_experiment, draft_of, migrate_experiment, rebuild

FILE_NAME = "experiments.sqlite3"
_log = logging.getLogger(__name__)


@contextmanager
def open_store(location: Path) -> Iterator[Database]:
    """It is locked against other servers in the `with` block."""
    path = location / FILE_NAME
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(Folder(location))
            _prepare(path, folder)
            database = stack.enter_context(Database(path, folder))
            database.make_durable()
        except OSError as error:
            raise StoreError(f"cannot open the store {path}: {error.strerror}") from None
        except DamageError as error:
            raise StoreError(
                f"the store {path} is damaged: {error}. It was left as it is; restore its "
                "folder from a backup, or start with another --data"
            ) from None
        folder.keep_reserve()
        yield database


def _prepare(path: Path, folder: Folder) -> None:
    if not path.exists():
        with draft_of(path, folder, purpose="create"):  # so that an empty file always means damage
            return
    with Database(path, folder) as found:
        version = found.format()
        if version > FORMAT:
            raise StoreError(
                f"the store {path} has format {version}, and this simstop knows only formats up "
                f"to {FORMAT}. It was left as it is; upgrade simstop, or start with another --data"
            )
        found.headings()  # without these, no experiment can be told from another
        flaw = found.flaw()
        if version < FORMAT:
            _log.info("migrating the store %s from format %s to %s", path, version, FORMAT)
            kept = rebuild(found, folder, migrate_experiment, "migrate", f"format-{version}")
            _log.info("migrated; the old file is kept as %s until you delete it", kept)
        elif flaw:
            kept = rebuild(found, folder, copy_experiment, "repair", "damaged")
        if flaw:
            _log.error(
                "the store was damaged (%s). It is rebuilt from all that could be read, and the "
                "damaged file is kept as %s",
                flaw,
                kept,
            )
