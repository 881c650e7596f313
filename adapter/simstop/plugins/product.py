"""What is asked of a builder, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from simstop_estimators.errors import SimstopError

Say = Callable[[str], None]
"""Tells the user why there is a wait."""


def failure(message: str, *details: str) -> SimstopError:
    """Each detail is shown on a line of its own."""
    error = SimstopError(message)
    for line in details:
        error.add_note(line)
    return error


class Mode(StrEnum):
    RELEASE = "release"
    DEBUG = "debug"


@dataclass(frozen=True)
class Simulator:
    name: str
    version: str
    folder: Path

    def __str__(self) -> str:
        return f"{self.name} {self.version} in {self.folder}"


@dataclass(frozen=True)
class Product:
    path: Path
    """What a script needs: the argument of -l, a prefix, or the target of contrib/simstop."""
    mode: Mode | None
    """None where the simulator's own build decides."""
    simulator: Simulator | None
    instructions: str
    """Sentences, and indented lines to paste."""
