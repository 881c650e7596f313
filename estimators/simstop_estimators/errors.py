"""The errors that simstop raises on purpose."""

from typing import Any


class SimstopError(Exception):
    """The base of simstop's errors. The message names the cause."""


class InputError(SimstopError, ValueError):
    """An option or an observation that cannot be used."""

    report: Any = None
    """From `simstop.estimate`: the results of the data before a bad value."""


class LimitError(InputError):
    """Input past one of the stated limits."""
