"""Runs one plan many times, in parallel."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import count
from typing import Any
from zlib import crc32

from simstop.coverage.catalogue import PROCESSES
from simstop.coverage.scores import Cell, sum_up
from simstop.experiment.assembly import open_experiment
from simstop.in_process.feeding import run_plan
from simstop.in_process.iterables import Source
from simstop.vocabulary.arrays import series_of
from simstop.vocabulary.plan import EVERY_METRIC, Plan
from simstop.vocabulary.report import MetricReport
from simstop.vocabulary.series import UNNAMED

_RUNS_AT_A_TIME = 4


@contextmanager
def workers(count: int) -> Iterator[Executor]:
    # The workers fill the cores by themselves, and leave Ctrl-C to their parent.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent) as pool:
        try:
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():  # a run may have minutes to go
                worker.kill()
            raise


def _follow_parent() -> None:
    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def study(
    pool: Executor,
    name: str,
    plan: Plan,
    runs: int,
    seed: int,
    on_run: Callable[[], None] = lambda: None,
) -> Cell:
    chunks = [
        range(start, min(start + _RUNS_AT_A_TIME, runs))
        for start in range(0, runs, _RUNS_AT_A_TIME)
    ]
    results: list[MetricReport] = []
    # Not `map`: on Ctrl-C it cancels futures, which trips the pool when its workers are killed.
    for future in [pool.submit(_run_several, name, plan, seed, chunk) for chunk in chunks]:
        for result in future.result():
            results.append(result)
            on_run()
    return sum_up(name, plan, results)


def sources_for(name: str, plan: Plan, seed: int, run: int) -> list[Iterator[Any]]:
    """The same for every method and statistic, and otherwise independent between cells."""
    cell = crc32(f"{name} {plan.replications} {plan.goals[EVERY_METRIC].precision}".encode())
    return [PROCESSES[name].source([seed, cell, run, n]) for n in range(plan.replications or 1)]


def _run_several(name: str, plan: Plan, seed: int, runs: range) -> list[MetricReport]:
    return [run_once(name, plan, seed, run) for run in runs]


def run_once(name: str, plan: Plan, seed: int, run: int) -> MetricReport:
    if PROCESSES[name].whole_runs:
        return _run_by_run(plan, sources_for(name, plan, seed, run))
    return run_plan(
        plan, [Source(source) for source in sources_for(name, plan, seed, run)]
    ).metrics[0]


def _run_by_run(plan: Plan, sources: list[Iterator[Any]]) -> MetricReport:
    experiment = open_experiment(plan)
    for number in range(len(sources)):
        experiment.join(number, engine_id="")
    for sequence in count(1):
        for number, source in enumerate(sources):
            experiment.receive(number, sequence, [series_of(UNNAMED, next(source))], ends_run=True)
        if experiment.verdict.stop:
            break
    return experiment.report().metrics[0]
