"""Terminating metrics that never change: beside others that do, and all alone."""

from dataclasses import replace
from itertools import repeat

import numpy as np
import pytest

from simstop import TimeWeighted, estimate
from simstop.experiment.assembly import restore_experiment
from simstop.exports.page import report_page
from simstop.vocabulary.series import Series
from simstop_estimators.goal import Goal
from support.commands import simstop
from support.experiments import send, started

WAITS = np.random.default_rng(1).normal(30, 0.3, 1100)
DRAWN = 30.4869


def days(count=200, **constants):
    return ({"wait": wait, **constants} for wait in WAITS[:count])


def words(text):
    return " ".join(str(text).split())


@pytest.mark.parametrize("value", [0, 1, 3, -DRAWN])
@pytest.mark.parametrize("options", [{}, {"result": "all"}, {"result": "each"}, {"joint": True}])
def test_no_constant_holds_up_the_stop(value, options):
    alone = estimate(days(), terminating=True, **options)
    report = estimate(days(a=value, z=value), terminating=True, **options)
    assert (report.status, report["a"].observations) == ("converged", alone["wait"].observations)
    assert (report["a"].estimates[0].estimate, report["a"].estimates[0].low) == (value, None)


@pytest.mark.parametrize("goal", [{"up": Goal.of()}, {"u*": Goal.of(mean=True, exceeds=[1])}])
def test_unless_it_is_named_or_its_goal_is_a_probability(goal):
    experiment = started(1, {**goal, "*": Goal.of()}, terminating=True)
    for wait in WAITS[:40]:
        send(experiment, 0, ends_run=True, wait=[wait], up=[1])
    assert experiment.verdict.status == "running"


def test_constants_that_are_all_there_is_are_waited_for():
    assert estimate(repeat({"up": 1, "servers": 3}, 50), terminating=True).status == "incomplete"


def test_a_few_results_that_tie_are_no_constant():
    runs = [{**day, "repair": 2} if number < 3 else day for number, day in enumerate(days(20))]
    assert estimate(runs, terminating=True).status == "incomplete"


@pytest.mark.parametrize(("minimum", "budget"), [(20, 20), (None, 10)])
def test_a_constant_does_not_fail_a_study_that_ends_at_its_budget(minimum, budget):
    limits = {"min_observations": minimum, "max_observations": budget}
    report = estimate(days(lost=0, up=1), terminating=True, **limits)
    assert (report.status, report["wait"].observations) == ("converged", budget)
    missed = estimate(days(lost=0, up=1), terminating=True, precision=1e-6, **limits)
    assert missed.verdict.reason.endswith("for 'wait'.")


def test_nor_does_an_idle_match_of_a_steady_state():
    experiment = started(1, {"*": Goal.of(max_observations=20_000)})
    values = {"idle": np.zeros(20_000), "busy": np.random.default_rng(1).normal(9, 1, 20_000)}
    parcel = [replace(Series.of(*each), wildcard="**") for each in values.items()]
    experiment.receive(0, 1, parcel)
    assert experiment.verdict.status == "converged"


def test_recorded_constants_are_reported_with_their_results_and_bound(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("run,x,up,lost\n" + "".join(f"{n},{WAITS[n]},1,0\n" for n in range(30)))
    result = simstop("analyze", path, "--terminating", "--max-observations", 30)
    assert result.returncode == 0
    assert "0 for 'lost'; 1 for 'up'." in words(result.stdout)
    assert f"chance of {1 - 0.05 ** (1 / 30):.2g}" in words(result.stdout)


@pytest.mark.parametrize("names", ["a", "ab"])
def test_levels_that_only_seem_constant_keep_their_warning(names):
    down = dict.fromkeys(names, TimeWeighted([0, 100], [0, 1]))
    report = estimate(([day] for day in days(**down)), terminating=True)
    for text in words(report), report_page(report):
        assert "The last level of a run got no weight" in text
        assert "no value but 0" not in text


@pytest.mark.parametrize(
    "options",
    [{}, {"result": "each"}, {"result": "all"}, {"exceeds": [40], "below": 0.2}, {"exceeds": [9]}],
)
def test_one_draw_in_all_runs_does_not_converge(options):
    report = estimate(repeat(DRAWN), terminating=True, **options)
    (found,) = report.metrics[0].estimates
    assert (report.status, "SIMSTOP_SEED" in report.verdict.reason) == ("incomplete", True)
    assert (found.low, found.decision in (None, "undecided")) == (None, True)


@pytest.mark.parametrize("value", [0, 1500, 0.1 + 0.2])
def test_a_round_number_in_all_runs_does(value):
    report = estimate(repeat(value), terminating=True, exceeds=[2000], below=0.2)
    assert report.status == "converged"


@pytest.mark.parametrize(
    ("named", "others", "status"),
    [(DRAWN, [7, *[8] * 99], "converged"), (0, [DRAWN] * 100, "incomplete")],
)
def test_metrics_without_a_goal_show_whether_the_seed_works(named, others, status):
    experiment = started(1, {"x": Goal.of(exceeds=[40], below=0.2)}, terminating=True)
    for number, other in enumerate(others):
        send(experiment, 0, ends_run=True, x=[named], other=[other])
        if number == 3:
            experiment = restore_experiment(experiment.state())
    assert experiment.verdict.status == status
