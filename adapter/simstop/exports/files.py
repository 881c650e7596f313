"""Where a report goes, and in which form."""

import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from simstop_estimators.errors import InputError

NO_MATPLOTLIB = "Pictures need matplotlib: pip install 'simstop[plots]'"
_DRAWN = ".html", ".pdf"
_FORMS = *_DRAWN, ".csv", ".json", ".tex"


def can_draw() -> bool:
    return find_spec("matplotlib") is not None


@dataclass(frozen=True)
class ReportFile:
    path: Path

    @classmethod
    def checked(cls, text: str) -> Self:
        """Refuses now what would fail after the experiment."""
        file = cls(Path(os.path.expanduser(text)))
        if file.form not in _FORMS:
            raise InputError(f"a report's name ends in one of {', '.join(_FORMS)}; got {text!r}")
        if file.is_drawn and not can_draw():
            raise InputError(f"cannot write {text!r}. {NO_MATPLOTLIB}")
        try:
            with _draft_of(file._target()):
                return file
        except OSError as error:
            raise InputError(f"cannot write {text!r}: {error.strerror or error}") from None

    @property
    def form(self) -> str:
        return self.path.suffix.lower()

    @property
    def is_drawn(self) -> bool:
        return self.form in _DRAWN

    def is_among(self, paths: Iterable[str]) -> bool:
        return self.path.exists() and any(
            os.path.exists(path) and self.path.samefile(path) for path in paths
        )

    def write(self, content: bytes) -> None:
        """A reader sees the old file or the new, and a failure leaves the old."""
        target = self._target()
        with _draft_of(target) as draft, draft.open("wb") as stream:
            with suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
            draft.replace(target)

    def _target(self) -> Path:
        """A link is followed, not replaced."""
        target = Path(os.path.realpath(self.path))
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise OSError("it is not an ordinary file, so it is not replaced")
            if not os.access(target, os.W_OK):
                raise OSError("it is read-only")
        if not target.parent.is_dir():
            raise OSError(f"there is no folder {str(target.parent)!r}")
        return target


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".simstop-{secrets.token_hex(8)}")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)
