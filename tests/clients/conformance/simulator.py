"""Steers a driver: a small simulator that obeys commands, written once for each client.

A driver opens a run from its environment and prints whether it is managed, its replication and its
seed. It then answers each line of tab-separated fields with one integer. At the end of its input,
or at the first error, it closes the run. An error goes to standard error, with exit status 1.

    metric NAME [QUANTILE PRECISION]   gets a metric, with its own goal if one is given
    over_runs NAME RESULT MINIMUM      gets one whose goal has a RunResult's number and a minimum
    each NAME FILE                     observes the file's doubles one by one
    many NAME FILE                     observes them as one array
    timed NAME FILE                    observes its pairs of time and value
    spans NAME FILE                    the same, as spans
    amounts NAME FILE                  the same, as amounts
    unit NAME UNIT                     names the metric's unit
    is_named NAME OTHER                answers whether OTHER is the metric's name in the report
    weighted NAME FILE                 observes its pairs of value and weight
    flood NAME FILE                    repeats `many` until the stop; answers as `should_stop`
    estimate NAME COUNT MEAN VAR DOF   submits a local estimate
    end_repetition [END_TIME]
    close END_TIME                     closes the run with that; it must be the last command
    should_stop                        answers 0 or 1
    checkpoint NAME                    answers the metric's observations in the report
    received                           fetches the verdict; answers the values received
    open_another                       opens and closes a second run
"""

import contextlib
import os
import re
import subprocess
import tempfile

import numpy as np

from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

ENDLESS = {"mean": True, "quantiles": [0.9], "precision": 1e-9}
"""A goal out of reach, so that the report rests on every value sent."""
_GRPC_LOG_LINE = re.compile(r"[IE]\d{4} .* ssl_transport_security")
"""Python's gRPC logs a failed handshake by itself."""


class Trial:
    """An experiment on a real server."""

    def __init__(self, server, name, goals=None, replications=1, **plan):
        self.address, self.name, self._remote = server.address, name, server.remote
        goals = {"*": Goal.of(**ENDLESS)} if goals is None else goals
        report = self._remote.create(name, Plan(goals, replications=replications, seed=1, **plan))
        self.seeds = [replication.seed for replication in report.replications]

    @property
    def report(self):
        return self._remote.view(self.name).report

    @property
    def received(self):
        return self._remote.view(self.name).progress.received

    @property
    def token(self):
        return self._remote.engine_credentials(self.name).token


class Simulator:
    def __init__(self, command, folder, **settings):
        """`address="x"` sets SIMSTOP_ADDRESS, and so on."""
        variables = {f"SIMSTOP_{name.upper()}": str(value) for name, value in settings.items()}
        self._folder = folder
        self._process = subprocess.Popen(
            command,
            env=os.environ | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )
        self.identity = tuple(map(int, self._process.stdout.readline().split()))
        """Empty if the run could not be opened."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        with contextlib.suppress(BrokenPipeError):
            self._process.__exit__(None, None, None)

    def begin(self, *fields):
        """An array among the fields is passed as a file."""
        with contextlib.suppress(BrokenPipeError):
            print(*map(self._spell, fields), sep="\t", file=self._process.stdin, flush=True)

    def answer(self):
        """None if the driver has given up."""
        line = self._process.stdout.readline()
        return int(line) if line else None

    def do(self, *fields):
        self.begin(*fields)
        return self.answer()

    def close(self, notice=""):
        assert self._finish() == (0, notice)

    def failure(self):
        """Closes a run that must fail, and returns its one line of complaint."""
        status, complaint = self._finish()
        lines = [line for line in complaint.splitlines() if not _GRPC_LOG_LINE.match(line)]
        assert (status, len(lines)) == (1, 1), complaint
        return complaint

    def _finish(self):
        output, complaint = self._process.communicate(timeout=120)
        assert not output
        return self._process.returncode, complaint

    def _spell(self, field):
        if not isinstance(field, np.ndarray):
            return field
        with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
            file.write(field.astype(float).tobytes())
        return file.name


def pairs(first, second):
    return np.column_stack([first, second])


def random_values(count, seed=1):
    return np.random.default_rng(seed).exponential(size=count)


def mentions(text, phrases):
    return all(phrase in text.lower() for phrase in phrases)
