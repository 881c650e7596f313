"""The entry point: parses, dispatches, and turns errors into messages."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from simstop.cli.exit_status import ExitStatus
from simstop.cli.parser import build_parser
from simstop.vocabulary.wording import printable
from simstop_estimators.errors import InputError, SimstopError


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        load = _import_for_good if arguments is None else import_module
        status: ExitStatus = getattr(load(options.module), options.function)(options)
        sys.stdout.flush()
    except SimstopError as error:
        lines = [f"simstop: error: {error}", *getattr(error, "__notes__", ())]
        print("\n".join(map(printable, lines)), file=sys.stderr)
        return ExitStatus.BAD_INPUT if isinstance(error, InputError) else ExitStatus.FAILURE
    except KeyboardInterrupt:
        return ExitStatus.NOT_REACHED
    except BrokenPipeError:
        # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitStatus.FAILURE
    return status


def _import_for_good(name: str) -> ModuleType:
    """Searching numpy and scipy for garbage, as they load and at exit, is a waste of time."""
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
