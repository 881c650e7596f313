"""How often `simstop analyze` warns of mixed rows or of an unmarked level, on made-up tables.

Each table goes through the whole command, as an array of records in a temporary folder.
"""

import argparse
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simstop.cli.analyze import study_of
from simstop.cli.parser import build_parser

Array = NDArray[Any]
Table = dict[str, Array]
ROWS = 10_000
MIXTURE, LEVEL = "--scenario", "--time-weighted"


class Case(NamedTuple):
    name: str
    table: Callable[[Generator], Table]
    flags: str = ""


def queue(rng: Generator, load: float, count: int = ROWS) -> tuple[Array, Array, Array]:
    """The arrivals, waits and departures of an M/M/1 queue that starts empty."""
    gaps, services = rng.exponential(1 / load, count), rng.exponential(1, count)
    walk = np.append(0, np.cumsum(services[:-1] - gaps[1:]))
    arrivals, waits = np.cumsum(gaps), walk - np.minimum.accumulate(walk)
    return arrivals, waits, arrivals + waits + services


def in_turn(rng: Generator, loads: list[float], count: int) -> Table:
    waits = np.concatenate([queue(rng, load, count)[1] for load in loads])
    return {"x": np.repeat(np.arange(len(loads)), count), "y": waits}


def at_random(rng: Generator, values: Array, shares: list[float], factor: float = 1) -> Table:
    """The values of the last group are multiplied."""
    groups = rng.choice(len(shares), len(values), p=np.divide(shares, sum(shares)))
    return {"x": groups, "y": values * np.where(groups == len(shares) - 1, factor, 1)}


def servers(rng: Generator, shares: list[float]) -> Table:
    table = at_random(rng, queue(rng, 0.7)[1], shares, 2)
    return {"server": table["x"], "y": table["y"]}


def classes(rng: Generator) -> Table:
    return at_random(rng, queue(rng, 0.7)[1], [2, 18, 45, 30, 5], 2)


def many_groups(rng: Generator) -> Table:
    groups = rng.integers(0, 200, ROWS)
    return {"x": groups, "y": rng.exponential(1 + 2 * (groups >= 100))}


def many_columns(rng: Generator) -> Table:
    groups = {f"x{i}": rng.integers(0, 3, 2000) for i in range(10)}
    return groups | {f"y{i}": queue(rng, 0.7, 2000)[1] for i in range(5)}


def results(rng: Generator, runs: int, shift: float, common: float = 0) -> Table:
    """Two systems. `common` is the deviation of what they share in a run."""
    values = rng.normal(20, 1, (runs, 2)) + rng.normal(0, common, (runs, 1)) + [0, shift]
    return {"run": np.arange(2 * runs) // 2, "x": np.arange(2 * runs) % 2, "y": values.ravel()}


def by_worker(rng: Generator) -> Table:
    table = in_turn(rng, [0.9] * 40, 250)
    return {"run": table["x"], "x": table["x"] % 4, "y": table["y"]}


def found_on_arrival(rng: Generator, name: str) -> Table:
    arrivals, waits, departures = queue(rng, 0.8)
    return {name: np.arange(ROWS) - np.searchsorted(departures, arrivals), "y": waits}


def retries(rng: Generator, name: str) -> Table:
    counts = rng.geometric(0.7, ROWS) - 1
    return {name: counts, "y": counts + rng.exponential(1, ROWS)}


def flagged(rng: Generator, name: str) -> Table:
    waits = queue(rng, 0.8)[1]
    return {name: 1 * (waits > 10), "y": waits}


def delays(rng: Generator, name: str, on_arrival: bool) -> Table:
    arrivals, _, departures = queue(rng, 0.7)
    return {"time": arrivals if on_arrival else departures, name: departures - arrivals}


def bursts(rng: Generator) -> Table:
    return {"time": np.cumsum(rng.lognormal(0, 2, ROWS)), "y": rng.exponential(1, ROWS)}


def in_system(rng: Generator, name: str) -> Table:
    arrivals, _, departures = queue(rng, 0.5)
    times = np.append(arrivals, departures)
    order = np.argsort(times)
    return {"time": times[order], name: np.cumsum(np.repeat([1, -1], ROWS)[order])}


RUNS = "--terminating"
ALIKE = (
    Case("5 groups at random, load 0.9", lambda r: at_random(r, queue(r, 0.9)[1], [1] * 5)),
    Case("2 queues in turn, load 0.9", lambda r: in_turn(r, [0.9] * 2, 5000)),
    Case("2 short queues in turn, load 0.95", lambda r: in_turn(r, [0.95] * 2, 500)),
    Case("50 queues in turn, load 0.9", lambda r: in_turn(r, [0.9] * 50, 200)),
    Case("a group of 1%, heavy tail", lambda r: at_random(r, r.pareto(1.5, ROWS), [99, 1])),
    Case("20 groups, rare losses", lambda r: at_random(r, 1 * (r.random(ROWS) < 0.005), [1] * 20)),
    Case("10 columns and 5 metrics", many_columns),
    Case("2 systems, 10 runs each", lambda r: results(r, 10, 0), RUNS),
    Case("40 runs on 4 workers", by_worker, RUNS),
)
OUTCOMES = (
    Case("length on arrival, as `queue`", lambda r: found_on_arrival(r, "queue")),
    Case("length on arrival, as `x`", lambda r: found_on_arrival(r, "x")),
    Case("retries, as `x`", lambda r: retries(r, "x")),
    Case("a flag, as `late`", lambda r: flagged(r, "late")),
    Case("a flag, as `x`", lambda r: flagged(r, "x")),
)
DIFFERENT = (
    Case("1 of 5 groups 20% slower", lambda r: at_random(r, queue(r, 0.9)[1], [1] * 5, 1.2)),
    Case("1 of 50 groups twice as slow", lambda r: at_random(r, queue(r, 0.7)[1], [1] * 50, 2)),
    Case("a group of 1%, 3 times as slow", lambda r: at_random(r, queue(r, 0.7)[1], [99, 1], 3)),
    Case("1 of 3 twice as slow, as `server`", lambda r: servers(r, [1] * 3)),
    Case("loads 0.5 and 0.7 in turn", lambda r: in_turn(r, [0.5, 0.7], 5000)),
    Case("loads 0.5 and 0.9 in turn", lambda r: in_turn(r, [0.5, 0.9], 5000)),
    Case("loads 0.1 to 0.8 in turn", lambda r: in_turn(r, [i / 10 for i in range(1, 9)], 1000)),
    Case("5 deviations apart, 5 runs each", lambda r: results(r, 5, 5), RUNS),
    Case("3 deviations apart, 10 runs each", lambda r: results(r, 10, 3), RUNS),
    Case("1 deviation apart, 100 runs each", lambda r: results(r, 100, 1), RUNS),
    Case("the same, under a shared 20", lambda r: results(r, 100, 1, 20), RUNS),
)
EVENTS = (
    Case("delays on arrival, as `y`", lambda r: delays(r, "y", True)),
    Case("delays on departure, as `delay`", lambda r: delays(r, "delay", False)),
    Case("delays on departure, as `y`", lambda r: delays(r, "y", False)),
    Case("independent values in bursts", bursts),
)
LEVELS = (
    Case("the number in a queue, as `y`", lambda r: in_system(r, "y")),
    Case("the number in a queue, as `wait`", lambda r: in_system(r, "wait")),
)
UNEVEN = (
    Case("a tenth twice as slow, as `server`", lambda r: servers(r, [9, 1])),
    Case("1 of 5 classes twice as slow", classes),
    Case("half of 200 groups 3 times as slow", many_groups),
)
SECTIONS = (
    ("groups that are alike", MIXTURE, ALIKE),
    ("outcomes", MIXTURE, OUTCOMES),
    ("groups that differ", MIXTURE, DIFFERENT),
    ("values of events", LEVEL, EVENTS),
    ("levels", LEVEL, LEVELS),
    ("uneven or many groups that differ", MIXTURE, UNEVEN),
)


def warnings_about(table: Table, flags: str, path: Path) -> list[str]:
    np.save(path, np.rec.fromarrays(table.values(), [(name, float) for name in table]))
    study = study_of(build_parser().parse_args(["analyze", str(path), *flags.split()]))
    return [warning for metric in study.points[0].report.metrics for warning in metric.warnings]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=200, help="of each kind")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="a regular expression for the kinds' names")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    with tempfile.TemporaryDirectory() as folder:
        for title, flag, cases in SECTIONS:
            print(f"{title}: the tables whose warnings name {flag}")
            for name, table, flags in cases:
                # All are drawn, so that --only changes no figure.
                tables = [table(rng) for _ in range(options.tables)]
                if not re.search(options.only, name):
                    continue
                found = (warnings_about(each, flags, Path(folder, "table.npy")) for each in tables)
                warned = sum(flag in " ".join(warnings) for warnings in found)
                print(f"  {name:36} {warned:4} of {options.tables}", flush=True)


if __name__ == "__main__":
    main()
