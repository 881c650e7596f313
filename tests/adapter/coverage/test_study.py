import signal
import subprocess
from dataclasses import replace

import psutil
import pytest

from simstop.coverage.scores import sum_up
from simstop.coverage.study import run_once
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal
from support.commands import SIMSTOP, eventually, is_alive, simstop, strict_json

QUANTILES = [0.5, 0.9, 0.99]
# The shorter the runs, the more spare precision widens their intervals.
SLICE = {
    "queue mean": ("mm1-0.5", 1, Goal.of(), 300, 0.7),
    "loose queue mean": ("mm1-0.8", 4, Goal.of(precision=0.25), 200, 0.35),
    "quantiles": ("arma", 1, Goal.of(quantiles=QUANTILES), 200, 0.5),
}


def narrowed(result, factor):
    def narrow(e):
        return replace(
            e,
            low=e.estimate - factor * (e.estimate - e.low),
            high=e.estimate + factor * (e.high - e.estimate),
        )

    return replace(result, estimates=tuple(map(narrow, result.estimates)))


@pytest.mark.parametrize(
    ("name", "replications", "goal", "runs", "narrower"), SLICE.values(), ids=SLICE
)
def test_auto_holds_its_confidence_and_would_not_with_narrower_intervals(
    name, replications, goal, runs, narrower
):
    plan = Plan({"*": goal}, replications=replications)
    results = [run_once(name, plan, 3, run) for run in range(runs)]

    def passes(results):
        cell = sum_up(name, plan, results)
        return cell.converged == runs and cell.held.high >= 0.93

    assert passes(results)
    assert not passes([narrowed(result, narrower) for result in results])
    if goal == Goal.of():
        assert 1 < sum_up(name, plan, results).times_ideal < 1.55


def test_the_command_is_repeatable_whatever_the_number_of_jobs():
    flags = [
        "coverage",
        "--process",
        "logn*",
        "--process",
        "mm1-1.02",
        "-n",
        "1,2",
        "--runs",
        20,
        "--max-observations",
        1e5,
        "--json",
    ]
    one, two = (simstop(*flags, "--jobs", jobs) for jobs in (1, 2))
    assert (one.returncode, one.stdout) == (0, two.stdout)
    cells = strict_json(one.stdout)["cells"]
    assert [(c["process"], c["replications"], c["converged"]) for c in cells] == [
        ("lognormal", 1, 20),
        ("lognormal", 2, 20),
        ("mm1-1.02", 1, 0),
        ("mm1-1.02", 2, 0),
    ]
    assert cells[0]["low"] < cells[0]["coverage"] <= cells[0]["high"]
    assert abs(cells[0]["statistics"][0]["bias"]) < 0.02
    assert cells[0]["ideal"] == pytest.approx(2640, abs=1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_ends_at_once_with_its_workers(number):
    flags = [
        "--process",
        "lognormal",
        "--process",
        "mm1-1.02",
        "--runs",
        "40",
        "--max-observations",
        "1e12",
    ]
    with subprocess.Popen(
        [*SIMSTOP, "coverage", *flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as study:
        assert "1 of 2 cells done" in study.stderr.readline()
        workers = psutil.Process(study.pid).children()
        study.send_signal(number)
        output, errors = study.communicate(timeout=60)
    eventually(lambda: not any(is_alive(worker.pid) for worker in workers))
    if number == signal.SIGINT:
        assert (study.returncode, errors.strip(), "40 of 40" in output) == (3, "", True)


def test_the_table_counts_pointwise_intervals_one_by_one():
    result = simstop(
        "coverage", "--process", "arma", "--method", "pooled-spaced", "--cdf", "-n", 10, "--runs", 8
    )
    assert result.returncode == 0
    assert "of intervals" in result.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--process", "mm2"], "--list"),
        (["--runs", 0], "whole number"),
        (["--method", "p2"], "use auto"),
        (["--method-option", "segment"], "NAME=VALUE"),
    ],
)
def test_bad_usage(flags, message):
    result = simstop("coverage", *flags)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
