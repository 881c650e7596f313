"""Runs one plan many times, in parallel."""

import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from typing import Any
from zlib import crc32

from simstop.coverage.catalogue import PROCESSES
from simstop.coverage.scores import Cell, sum_up
from simstop.in_process import run_plan
from simstop.plan import EVERY_METRIC, Plan
from simstop.report import MetricReport
from simstop.sources import Source

_RUNS_AT_A_TIME = 4


@contextmanager
def workers(count: int) -> Iterator[Executor]:
    # The workers fill the cores by themselves, and leave Ctrl-C to their parent.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(
        count, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def study(
    pool: Executor,
    name: str,
    plan: Plan,
    runs: int,
    seed: int,
    on_run: Callable[[], None] = lambda: None,
) -> Cell:
    results = []
    for result in pool.map(
        partial(run_once, name, plan, seed), range(runs), chunksize=_RUNS_AT_A_TIME
    ):
        results.append(result)
        on_run()
    return sum_up(name, plan, results)


def sources_for(name: str, plan: Plan, seed: int, run: int) -> list[Iterator[Any]]:
    """Cells share no random numbers, so their errors are independent."""
    cell = crc32(f"{name} {plan.replications} {plan.goals[EVERY_METRIC].precision}".encode())
    return [PROCESSES[name].source([seed, cell, run, n]) for n in range(plan.replications or 1)]


def run_once(name: str, plan: Plan, seed: int, run: int) -> MetricReport:
    return run_plan(
        plan, [Source(source) for source in sources_for(name, plan, seed, run)]
    ).metrics[0]
