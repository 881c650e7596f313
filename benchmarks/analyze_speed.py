"""`simstop analyze` on a large .vec and a large CSV, beside pandas merely reading the same rows.

Needs pandas: pip install '.[benchmarks]'. The files go in a temporary folder, one at a time.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

MOST_MEGABYTES = 300
LEAST_SPEED = 0.5
MOST_GROWTH = 11
ROWS_AT_A_TIME = 20_000
VEC_HEADER = """version 3
run Queue-0-20260101-00:00:00-1
attr configname Queue
vector 0 Net.queue length:vector ETV
attr timeWeighted 1
vector 1 Net.queue waitingTime:vector ETV
vector 2 Net.sink delay:vector ETV
"""
PANDAS = "import json, sys, pandas; pandas.read_csv(sys.argv[1], **json.loads(sys.argv[2]))"


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float


@dataclass(frozen=True)
class Format:
    name: str
    header: str
    rows: Callable[[Sequence[tuple[int, float, int, float, float]]], str]
    pandas_options: dict[str, object]


def vec_rows(jobs: Sequence[tuple[int, float, int, float, float]]) -> str:
    """A block for each vector, with OMNeT++'s default digits."""
    return "".join(
        f"{vector}\t{job[0]}\t{job[1]:.12f}\t{job[2 + vector]:.14g}\n"
        for vector in range(3)
        for job in jobs
    )


def csv_rows(jobs: Sequence[tuple[int, float, int, float, float]]) -> str:
    return "".join(f"{at!r},{length},{wait!r},{delay!r}\n" for _, at, length, wait, delay in jobs)


FORMATS = (
    Format(
        "vec",
        VEC_HEADER,
        vec_rows,
        {"sep": "\t", "header": None, "skiprows": VEC_HEADER.count("\n")},
    ),
    Format("csv", "time,length,waiting_time,delay\n", csv_rows, {}),
)


def jobs() -> Iterator[list[tuple[int, float, int, float, float]]]:
    generator, number, now = np.random.default_rng(1), 0, 0.0
    while True:
        times = now + np.cumsum(generator.exponential(0.01, ROWS_AT_A_TIME))
        waits, services = generator.exponential(size=(2, ROWS_AT_A_TIME))
        columns = times, generator.geometric(0.2, ROWS_AT_A_TIME), waits, waits + services
        numbers = range(number, number + ROWS_AT_A_TIME)
        yield list(zip(numbers, *(column.tolist() for column in columns), strict=True))
        number, now = numbers.stop, times[-1]


def write(form: Format, path: Path, size: float) -> int:
    """Returns the number of values."""
    values, source = 0, jobs()
    with path.open("w") as file:
        written = file.write(form.header)
        while written < size:
            written += file.write(form.rows(next(source)))
            values += 3 * ROWS_AT_A_TIME
    return values


def measure(arguments: Sequence[str]) -> tuple[Cost, bytes]:
    """A whole process, from its start. Also returns its output."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise SystemExit(f"{arguments} failed")
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    return Cost(wall, cpu, usage.ru_maxrss * 1024 / 1e6), output


def compare(form: Format, path: Path, size: float, repeats: int) -> tuple[Cost, Cost]:
    """The best of simstop's timings and of pandas', which take turns."""
    # Elsewhere, since a child's peak memory counts this process's.
    with ProcessPoolExecutor(1) as pool:
        values = pool.submit(write, form, path, size).result()
    ours, theirs = [], []
    for _ in range(repeats):
        cost, output = measure(["-m", "simstop", "analyze", "--json", str(path)])
        # A time-weighted metric's last level has no duration.
        if values - sum(each["observations"] for each in json.loads(output)["metrics"]) > 1:
            raise SystemExit(f"simstop did not use all {values:,} values")
        ours.append(cost)
        theirs.append(measure(["-c", PANDAS, str(path), json.dumps(form.pandas_options)])[0])
    best = min(ours, key=lambda cost: cost.cpu), min(theirs, key=lambda cost: cost.cpu)
    for reader, cost in zip(("simstop", "pandas"), best, strict=True):
        print(
            f"{form.name} {path.stat().st_size / 1e6:6.0f} MB  {reader:8} wall {cost.wall:5.2f} s"
            f"  CPU {cost.cpu:5.2f} s  peak {cost.megabytes:5.0f} MB",
            flush=True,
        )
    return best


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", type=float, nargs="?", default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    met = True
    for form in FORMATS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"results.{form.name}")
            tenth, _ = compare(form, path, options.megabytes * 1e5, options.repeats)
            ours, pandas = compare(form, path, options.megabytes * 1e6, options.repeats)
        speed, growth = pandas.cpu / ours.cpu, ours.cpu / tenth.cpu
        print(
            f"{form.name}: {speed:.2f} of pandas' speed (at least {LEAST_SPEED}); ten times the "
            f"data in {growth:.1f} times the CPU time (at most {MOST_GROWTH}); "
            f"{ours.megabytes:.0f} MB (under {MOST_MEGABYTES})"
        )
        met &= speed >= LEAST_SPEED and growth <= MOST_GROWTH and ours.megabytes < MOST_MEGABYTES
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
