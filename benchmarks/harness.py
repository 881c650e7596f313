"""What the benchmarks share: a real server, the C programs, and medians of interleaved repeats."""

import math
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop.connection.remote import Remote
from simstop_estimators.goal import Goal

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ROOT / "build/benchmarks"
"""`make bench` builds them."""
SIMSTOP = [sys.executable, "-m", "simstop"]
UNREACHABLE = 1e-9
QUANTILES = [0.5, 0.9, 0.99]
MEAN = Goal.of(precision=UNREACHABLE, max_observations=1e15)
MEAN_AND_QUANTILES = Goal.of(
    mean=True, quantiles=QUANTILES, precision=UNREACHABLE, max_observations=1e15
)


@dataclass(frozen=True)
class Served:
    address: str
    remote: Remote
    process: psutil.Process

    @property
    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


@contextmanager
def durable_server() -> Iterator[Served]:
    """Its store is under build/, since /tmp may be in memory."""
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as data:
        command = [*SIMSTOP, "serve", "--listen", "127.0.0.1:0", "--data", data]
        log = Path(data, "log")
        with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as process:
            try:
                while not (found := re.search(r"listening on (\S+) ", log.read_text())):
                    assert process.poll() is None, log.read_text()
                    time.sleep(0.05)
                with Remote(Address.parse(found[1]), Credentials()) as remote:
                    yield Served(found[1], remote, psutil.Process(process.pid))
            finally:
                process.terminate()


def environment(address: str, experiment: str) -> dict[str, str]:
    return os.environ | {"SIMSTOP_ADDRESS": address, "SIMSTOP_EXPERIMENT": experiment}


def medians(measures: Mapping[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """They take turns, so that a machine's slow spell befalls all alike."""
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in measures}


def timed(command: Sequence[str], variables: Mapping[str, str] | None = None) -> float:
    """For a program that prints its own seconds."""
    return float(subprocess.check_output(command, env=variables))


@dataclass(frozen=True)
class Row:
    work: str
    ours: float
    baseline: str
    theirs: float
    unit: str
    at_least: float = 0
    at_most: float = math.inf

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        target = f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:.2g}"
        target += "" if self.at_least <= ratio <= self.at_most else ", **missed**"
        ours, theirs = (
            f"{float(f'{each:.3g}'):g} {self.unit}" for each in (self.ours, self.theirs)
        )
        return f"| {self.work} | {ours} | {self.baseline} | {theirs} | {ratio:.3g} | {target} |"
