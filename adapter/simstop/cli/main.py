"""The entry point: parses, dispatches, and turns errors into messages."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from simstop.cli.exit_status import ExitStatus
from simstop.cli.parser import build_parser
from simstop.vocabulary.wording import printable
from simstop_estimators.errors import InputError, SimstopError


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        status: ExitStatus = getattr(import_module(options.module), options.function)(options)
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
