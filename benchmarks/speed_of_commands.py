"""Whole commands, as a user waits for them."""

import compileall
import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from harness import PROGRAMS, ROOT, SIMSTOP, Row, medians

from simstop.coverage.study import run_once
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

PRECISION = 0.025


class _Outcome(NamedTuple):
    seconds: float
    observations: int
    excess: float
    """The values simulated past the deciding round, for each that the result rests on."""


def replications() -> Iterator[Row]:
    """A run's length varies by a fifth with the seed, which a few timed runs cannot average out.
    So their time for a value is multiplied by the mean length of many untimed ones."""
    pairs = [(_run(1, seed), _run(2, seed)) for seed in range(3)]
    one, two = (
        statistics.median(each.seconds / each.observations for each in runs) * _mean_length(count)
        for count, runs in enumerate(zip(*pairs, strict=True), 1)
    )
    work = "time to stop a CPU-bound model, 2 replications"
    yield Row(work, two, "1 replication", one, "s", at_most=1 / 1.7)
    excess = statistics.median(two.excess for _, two in pairs)
    work = "values past the deciding round, in those runs"
    yield Row(work, 100 * excess, "the run's length", 100, "%", at_most=0.05)


def start_up() -> Iterator[Row]:
    for folder in ("adapter", "estimators"):  # as pip does when it installs
        compileall.compile_dir(ROOT / folder, quiet=1)
    commands = {
        "`simstop --help`": [*SIMSTOP, "--help"],
        "importing the Python client": [sys.executable, "-c", "from simstop import connect"],
        "`import grpc, numpy`": [sys.executable, "-c", "import grpc, numpy"],
    }
    *ours, (baseline, theirs) = medians(
        {name: partial(_seconds, command) for name, command in commands.items()}, repeats=15
    ).items()
    for work, seconds in ours:
        yield Row(work, 1000 * seconds, baseline, 1000 * theirs, "ms", at_most=1.5)


def _seconds(command: Sequence[str]) -> float:
    start = time.monotonic()
    subprocess.run(command, check=True, capture_output=True)
    return time.monotonic() - start


def _run(count: int, seed: int) -> _Outcome:
    flags = ["-n", str(count), "--seed", str(seed), "--precision", str(PRECISION), "--json"]
    start = time.monotonic()
    done = subprocess.run(
        [*SIMSTOP, "run", *flags, "--", PROGRAMS / "busy_model"],
        check=True,
        capture_output=True,
        text=True,
    )
    seconds = time.monotonic() - start
    simulated = sum(map(int, re.findall(r"simulated (\d+)", done.stderr)))
    observations = json.loads(done.stdout)["metrics"][0]["observations"]
    return _Outcome(seconds, observations, simulated / observations - 1)


def _mean_length(count: int) -> float:
    plan = Plan({"*": Goal.of(precision=PRECISION)}, replications=count)
    return statistics.fmean(run_once("mm1-0.9", plan, 0, run).observations for run in range(150))
