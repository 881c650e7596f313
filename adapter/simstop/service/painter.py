"""Draws in a process of its own, where it can hold up neither the server nor the simulators."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress

from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport
from simstop_estimators.errors import SimstopError


class Painter:
    """Starts at its first picture. For one caller at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def draw(self, metric: MetricReport, plan: Plan) -> bytes:
        try:
            process = self._process = self._process or _start()
            assert process.stdin
            assert process.stdout
            pickle.dump((metric, plan), process.stdin)
            process.stdin.flush()
            drawn: bytes = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.close()
            raise SimstopError("The process that draws the pictures ended.") from None
        return drawn

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()


def _start() -> subprocess.Popen[bytes]:
    # In its own session, so that Ctrl-C reaches only the server.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _serve() -> None:
    """Until its input ends, as it does even when the server is killed."""
    os.nice(5)
    from simstop.exports.pictures import pictures_of

    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(pictures_of(*pickle.load(sys.stdin.buffer)).encode(), sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
