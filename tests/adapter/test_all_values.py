"""`--result all`, and the warning that leads there from `--result each`."""

import itertools

import numpy as np
import pytest

from simstop import Amounts, InputError, TimeWeighted, Weighted, estimate
from simstop.coverage.catalogue import PROCESSES
from simstop.coverage.scores import sum_up
from simstop.coverage.study import run_once
from simstop.store import document
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal
from support.commands import analysed
from support.experiments import only, send, started


def days(process, count, seed=1):
    return list(itertools.islice(PROCESSES[process].source(seed), count))


def of_all(runs, **goal):
    return only(estimate(runs, terminating=True, result="all", **goal))


def test_the_statistics_are_those_of_all_values_and_the_count_is_of_runs():
    runs = days("day-sizes", 100)
    values = np.concatenate(runs)
    metric = of_all([[], *runs], mean=True, quantiles=[0.9], exceeds=[5], precision=1e-3)
    mean, p90, late = metric.estimates
    assert metric.observations == sum(map(bool, map(len, runs))) > 95
    assert (mean.estimate, late.estimate) == pytest.approx((values.mean(), (values > 5).mean()))
    assert (values <= p90.estimate).mean() == pytest.approx(0.9, abs=0.002)
    assert all(each.holds(PROCESSES["day-sizes"].truth(each)) for each in metric.estimates)
    assert not mean.holds(np.mean([run.mean() for run in runs if len(run)]))


def test_levels_count_by_their_time_and_rates_by_their_runs_length():
    levels = [TimeWeighted([0, 1, 2], [5, 1, 1]), TimeWeighted([0, 8], [2, 2])]
    found = of_all(levels, mean=True, quantiles=[0.85, 0.95], exceeds=[1]).estimates
    assert [each.estimate for each in found] == pytest.approx([2.2, 2, 5, 0.9])
    rate = of_all([Amounts([0, 1, 1], [0, 10, 0]), Amounts([0, 9], [0, 0])], quantiles=[0.5])
    assert [(each.label, each.estimate) for each in rate.estimates] == [("mean", 1)]
    assert any("only its mean" in warning for warning in rate.warnings)


@pytest.mark.parametrize(
    ("process", "goal"),
    [
        ("day-waits", {"quantiles": [0.9], "precision": 0.4}),
        ("day-sizes", {"exceeds": [2], "precision": 0.3}),
        ("day-level", {"precision": 0.3}),
    ],
)
def test_the_intervals_hold(process, goal):
    plan = Plan({"*": Goal.of(result="all", **goal)}, replications=2, terminating=True)
    cell = sum_up(process, plan, [run_once(process, plan, 1, run) for run in range(15)])
    assert (cell.converged, cell.warned) == (15, 0)
    assert cell.held.coverage >= 0.85


def test_a_tail_that_few_runs_reach_does_not_stop_it():
    random = np.random.default_rng(1)
    runs = [random.normal(100 + 10 * (run % 5 == 0), 1, 50) for run in range(40)]
    metric = of_all(runs, quantiles=[0.9], precision=0.5)
    assert metric.status == "collecting"
    assert metric.warnings[0].startswith("Too few runs have values beyond p90")


def test_without_a_miss_a_run_is_one_trial_however_many_values_it_has():
    runs = np.random.default_rng(1).random((50, 1000))
    (found,) = of_all(runs, exceeds=[2], below=0.01).estimates
    assert (found.decision, found.high > 3 / 50) == ("undecided", True)


@pytest.mark.parametrize(("bound", "decision"), [(0.02, "below"), (0.005, "above")])
def test_misses_in_many_runs_decide_a_bound_soon(bound, decision):
    metric = of_all(np.random.default_rng(1).random((100, 1000)), exceeds=[0.99], below=bound)
    assert (metric.estimates[0].decision, metric.observations < 40) == (decision, True)


def test_short_runs_that_are_all_the_same_give_no_interval():
    metric = of_all([[1, 2, 3]] * 30, quantiles=[0.5])
    assert (metric.estimates[0].low, "ignores its seed" in metric.warnings[0]) == (None, True)


def test_neither_messages_nor_timing_nor_processes_change_the_result():
    runs = np.random.default_rng(1).exponential(size=(12, 9000))
    goals = {"*": Goal.of(mean=True, quantiles=[0.9], result="all", precision=1e-6)}
    reports = []
    for size, order, relaunch in (9000, range(12), False), (700, np.r_[1:12:2, 0:12:2], True):
        experiment = started(2, goals, terminating=True)
        for index in map(int, order):
            number = index if relaunch else index % 2
            for start in range(0, 9000, size):
                send(experiment, number, x=runs[index, start : start + size])
            if relaunch:
                experiment.join(experiment.replace(number, "").number, "")
            else:
                send(experiment, number, ends_run=True)
        reports.append(only(experiment.report()))
    assert (reports[0], reports[0].observations) == (reports[1], 12)


def test_the_state_grows_with_neither_a_runs_length_nor_the_runs():
    goals = {"*": Goal.of(quantiles=[0.9], result="all", precision=1e-6)}
    experiment, random = started(16, goals, terminating=True), np.random.default_rng(1)
    sizes = []
    for runs, length in (64, 10_000), (448, 1_000_000):
        for run in range(runs):
            send(experiment, 0, ends_run=True, x=random.random(3 + run % 2))
        send(experiment, 1, x=random.random(length))
        sizes.append(document.encode(experiment.metrics.state())[0])
        assert document.encode(experiment.state()["runs"])[0] < 80_000
    assert sizes[1] < 4 * sizes[0]


@pytest.mark.parametrize(
    ("runs", "goal", "message"),
    [
        ([Weighted([1], [1])], {}, "takes no weights"),
        ([[1.0]], {"extrapolate": [0.999]}, "use --result max"),
        ([[1.0]], {"method": "spectral"}, "use auto"),
        ([Amounts([0, 1], [0, 1])], {"exceeds": [1], "below": 0.1}, "a rate has no probability"),
    ],
)
def test_misfits_are_refused(runs, goal, message):
    with pytest.raises(InputError, match=message):
        of_all(runs, **goal)


def test_recorded_patients_need_all_and_not_each(tmp_path):
    runs = days("day-waits", 60)
    rows = ["run,wait", *(f"{n},{wait:.4f}" for n, run in enumerate(runs) for wait in run)]
    flags = "--terminating", "--quantiles", 0.9, "--precision", 0.9, "--result"
    wrong, right = (analysed(tmp_path, rows, *flags, result) for result in ("each", "all"))
    assert (wrong["status"], wrong["metrics"][0]["estimates"][0]["low"]) == ("incomplete", None)
    assert "--result all" in wrong["metrics"][0]["warnings"][0]
    (p90,) = right["metrics"][0]["estimates"]
    assert (right["status"], right["metrics"][0]["observations"]) == ("converged", 60)
    assert p90["low"] < PROCESSES["day-waits"].law.ppf(0.9) < p90["high"]


RANDOM = np.random.default_rng(1)
CORRELATED = {
    "one queue": days("day-waits", 1),
    "a level, in pairs": 10 + RANDOM.normal(size=(600, 1)) + RANDOM.normal(size=(600, 2)),
    "a level, in few runs": 10 + RANDOM.normal(size=(30, 1)) + RANDOM.normal(size=(30, 10)),
    "a faint level": 10 + RANDOM.normal(0, 0.05, (20, 1)) + RANDOM.normal(size=(20, 5000)),
    "bursts of flags": [np.repeat(RANDOM.random(2000) < 0.99, 5)],
}
INDEPENDENT = {
    "heavy": RANDOM.pareto(1.1, (20, 2000)),
    "rare flags": RANDOM.random((100, 100)) < 0.001,
    "of any size": [RANDOM.poisson(2, size) for size in RANDOM.geometric(0.01, 50)],
    "sorted, one a run": np.sort(RANDOM.normal(size=200))[:, None],
}


def taken_as_results(runs):
    experiment = started(1, {"*": Goal.of(result="each", precision=1e-6)}, terminating=True)
    for run in runs:
        send(experiment, 0, ends_run=True, x=run)
    return only(experiment.report())


@pytest.mark.parametrize("name", CORRELATED | INDEPENDENT)
def test_each_warns_of_values_that_are_correlated_within_a_run(name):
    warnings = taken_as_results((CORRELATED | INDEPENDENT)[name]).warnings
    assert any("--result all" in warning for warning in warnings) == (name in CORRELATED)


def test_correlated_values_never_end_as_converged():
    report = estimate(CORRELATED["a faint level"], terminating=True, result="each")
    assert (report.status, only(report).status) == ("incomplete", "collecting")
    assert "--result all" in report.verdict.reason
