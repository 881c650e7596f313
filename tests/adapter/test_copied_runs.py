"""Terminating runs that repeat earlier ones count once, and honest ties all count."""

import itertools

import numpy as np
import pytest

from simstop import estimate
from simstop.experiment.runs.repeats import Repeats
from simstop_estimators.goal import Goal
from support.commands import simstop, strict_json
from support.experiments import only, send, started

RANDOM = np.random.default_rng(1)
RESULTS = RANDOM.normal(7290, 15, 50).round(3)
LONG_RUNS = RANDOM.exponential(size=(30, 60))
NEVER = {"terminating": True, "precision": 1e-9}


@pytest.mark.parametrize("result", ["mean", "each", "all"])
def test_copied_files_count_once(tmp_path, result):
    paths = [tmp_path / f"copy-{copy}.csv" for copy in range(4)]
    for path in paths:
        path.write_text("run,x\n" + "".join(f"{n},{x}\n" for n, x in enumerate(RESULTS)))
    report = strict_json(
        simstop("analyze", "--json", "--terminating", "--result", result, *paths).stdout
    )
    (metric,) = report["metrics"]
    assert (report["status"], metric["observations"]) == ("converged", 50)
    assert metric["estimates"][0]["estimate"] == pytest.approx(RESULTS.mean())
    assert "copies" in " ".join(report["warnings"] + metric["warnings"])


@pytest.mark.parametrize(
    ("runs", "new"),
    [
        ([*RESULTS[:5]] * 2, 5),
        ([*RESULTS[:30], *RESULTS[10:20], *RESULTS[30:]], 50),
        ([*RESULTS.round()] * 3, 50),
        ([*LONG_RUNS, LONG_RUNS[7]], 30),
        ([*np.repeat(LONG_RUNS, 4, axis=0)], 30),
    ],
)
def test_the_warning_counts_the_copies(runs, new):
    report = estimate(runs, **NEVER)
    assert only(report).observations == new
    assert report.warnings[0].startswith(f"{len(runs) - new} run")


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.integers(2),
        lambda random: random.integers(6) * np.pi,
        lambda random: random.normal(1000, 10).__round__(),
        lambda random: random.integers(2, size=8),
        lambda random: np.arange(random.poisson(60)),
        lambda random: np.arange(random.poisson(80)) % 3,
        lambda random: LONG_RUNS[0] if random.random() < 0.7 else random.random(60),
    ],
)
def test_honest_ties_all_count(draw):
    random = np.random.default_rng(2)
    runs = [draw(random) for _ in range(64)]
    report = estimate(runs, **NEVER)
    assert (only(report).observations, report.warnings) == (64, ())
    assert only(report).estimates[0].estimate == pytest.approx(np.mean([*map(np.mean, runs)]))


@pytest.mark.parametrize("kinds", [2, 3, 10, 100])
def test_ties_in_many_short_studies_are_never_taken_for_copies(kinds):
    for study in np.random.default_rng(kinds).integers(kinds, size=(100, 30)).tolist():
        repeats = Repeats(capacity=100)
        rulings = [ruling for run in study for ruling in repeats.offer(run)]
        assert [*rulings, *repeats.settle()] == [1] * 30


def test_a_model_that_reseeds_itself_alike_for_each_run_ends_with_the_cause():
    report = estimate(itertools.repeat(LONG_RUNS[0]), terminating=True)
    assert (report.status, only(report).observations) == ("incomplete", 1)
    assert "SIMSTOP_SEED" in report.verdict.reason


@pytest.mark.parametrize("slots", [1, 4])
@pytest.mark.parametrize("result", ["mean", "each", "all"])
def test_a_program_that_ignores_its_seed_is_launched_in_vain(slots, result):
    experiment = started(slots, {"*": Goal.of(result=result)}, terminating=True)
    for number in range(500):
        for value in RESULTS[:6]:
            send(experiment, number, ends_run=True, x=[value])
        if (successor := experiment.replace(number, "")) is None:
            break
        experiment.join(successor.number, "")
    report = experiment.report()
    assert (report.status, only(report).observations) == ("incomplete", 6)
    assert "only repeat" in report.verdict.reason


def test_a_stream_of_results_that_is_longer_than_the_memory_for_it_counts_once():
    experiment = started(1, {"*": Goal.of(result="each", precision=1e-9)}, terminating=True)
    values = RANDOM.random(10_240)
    for _ in range(2):
        send(experiment, 0, ends_run=True, x=values)
    assert only(experiment.report()).observations == len(values)


def test_only_so_many_runs_are_remembered():
    repeats = Repeats(capacity=20)
    for run in range(200):
        assert repeats.offer(run, opening=run) == [1]
    assert (len(repeats.known), len(repeats.openings)) == (20, 20)
