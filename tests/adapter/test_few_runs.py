"""A terminating study stops after few runs, but not on a wrong number."""

import itertools

import numpy as np
import pytest

from simstop import Amounts, InputError, Spans, TimeWeighted, Weighted, estimate
from simstop.coverage.scores import sum_up
from simstop.coverage.study import run_once
from simstop.vocabulary.arrays import series_of
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ALWAYS_THE_SAME
from simstop_estimators.goal import Goal
from support.commands import analysed
from support.experiments import only, send, started

NOISE = np.random.default_rng(1).standard_normal(3000)


def study(process, precision, runs):
    plan = Plan(
        {"*": Goal.of(precision=precision, result="each")}, replications=1, terminating=True
    )
    return sum_up(process, plan, [run_once(process, plan, 1, run) for run in range(runs)])


@pytest.mark.parametrize("shape", ["normal", "exponential", "lognormal"])
def test_a_spread_of_half_the_precision_takes_about_ten_runs(shape):
    cell = study(f"results-{shape}", 0.2, runs=40)
    assert 10 <= cell.observations <= 12
    assert cell.held.coverage > 0.93


def test_skewed_results_are_held_without_many_more_runs_than_the_ideal():
    cell = study("results-exponential", 0.04, runs=80)
    assert cell.ideal == pytest.approx(24, abs=0.1)
    assert cell.times_ideal < 1.7
    assert cell.held.coverage > 0.9


def test_spare_precision_widens_the_interval_of_few_runs_but_not_beyond_the_goal():
    tight, just, loose = (
        only(estimate(100 + NOISE[:10], terminating=True, precision=precision)).estimates[0]
        for precision in (1e-4, 0.01, 0.5)
    )
    assert tight.half_width < just.half_width <= 0.01 * just.estimate
    assert loose.half_width == pytest.approx(3 * tight.half_width)


def test_before_ten_runs_the_warning_names_their_number():
    metric = only(estimate(100 + NOISE[:9], terminating=True))
    assert (metric.status, metric.estimates[0].holds(100)) == ("collecting", True)
    assert metric.warnings == ("The precision is met, but a stop takes at least 10 runs.",)


@pytest.mark.parametrize(
    ("runs", "status"), [(4, "incomplete"), (5, "converged"), (30, "converged")]
)
def test_five_recorded_runs_are_enough(tmp_path, runs, status):
    rows = [f"{run},{1000 + 2 * NOISE[run]:.4f}" for run in range(runs)]
    report = analysed(tmp_path, ["run,throughput", *rows], "--terminating")
    (metric,) = report["metrics"]
    assert (report["status"], bool(metric["warnings"])) == (status, runs < 5)
    assert runs < 5 or metric["estimates"][0]["low"] < 1000 < metric["estimates"][0]["high"]


def test_a_goal_that_is_just_not_met_blames_nothing():
    assert only(estimate(np.exp(NOISE[:30]), terminating=True)).warnings == ()


def test_mostly_equal_results_wait_for_ten_odd_ones():
    random = np.random.default_rng(2)
    results = random.choice([10, 10.1, 20], 3000, p=[0.9, 0.05, 0.05])
    results[:20] = [10] * 19 + [10.1]
    early = only(estimate(results[:20], terminating=True))
    assert (early.status, "Most runs gave the same" in early.warnings[0]) == ("collecting", True)
    metric = only(estimate([results], terminating=True, result="each"))
    assert (metric.status, metric.estimates[0].holds(10.505)) == ("converged", True)


@pytest.mark.parametrize("process", ["results-flags", "results-counts"])
def test_flags_and_small_counts_are_held(process):
    assert study(process, 0.3, runs=20).held.coverage >= 0.9


@pytest.mark.parametrize(("value", "status"), [(0.3, "constant"), (1, "collecting")])
def test_results_that_differ_only_by_rounding_end_as_equal_ones_do(value, status):
    rounded = np.abs(NOISE) * 100 + value - np.abs(NOISE) * 100
    assert len(set(rounded)) > 1
    found, equal = (
        only(estimate([results], terminating=True, result="each"))
        for results in (rounded, np.full(len(NOISE), value))
    )
    assert (found.status, found.estimates[0].low) == (status, None)
    assert (found.observations, found.warnings) == (equal.observations, equal.warnings)


def test_a_tiny_spread_that_the_goal_feels_is_no_rounding():
    metric = only(estimate(1e12 + NOISE, terminating=True, abs_precision=0.5))
    assert (metric.status, metric.estimates[0].holds(1e12)) == ("converged", True)


def test_weighted_results_still_need_many_runs():
    runs = (Weighted([100 + noise], [1]) for noise in NOISE[:50])
    assert estimate(runs, terminating=True).status == "incomplete"


def test_many_slots_take_many_results_each():
    metric = only(estimate(NOISE[:2560].reshape(40, 64), terminating=True, result="each"))
    assert metric.estimates[0].estimate == pytest.approx(NOISE[:2560].mean())


def with_zeros(goals, runs=60):
    experiment = started(1, goals, terminating=True)
    for noise in NOISE[:runs]:
        send(experiment, 0, ends_run=True, drops=[0, 0], delay=[100 + noise])
    return experiment.report()


@pytest.mark.parametrize("goals", [{"*": Goal.of()}, {"d*": Goal.of(quantiles=[0.5])}])
def test_a_metric_that_is_always_0_does_not_hold_up_the_stop(goals):
    report = with_zeros(goals)
    delay, drops = report.metrics
    assert (report.status, drops.observations) == ("converged", delay.observations)
    assert (drops.status, drops.estimates[0].low) == ("collecting", None)
    assert ALWAYS_THE_SAME in drops.warnings
    assert f"chance of {1 - 0.05 ** (1 / drops.observations):.2g}" in drops.warnings[0]


@pytest.mark.parametrize(
    "goals",
    [{"*": Goal.of(), "drops": Goal.of()}, {"delay": Goal.of(), "dr*": Goal.of(exceeds=[0])}],
)
def test_unless_it_is_named_or_its_goal_is_a_probability(goals):
    assert with_zeros(goals).status == "running"


def test_metrics_that_are_all_0_are_waited_for():
    runs = itertools.repeat({"drops": 0, "errors": 0}, 50)
    assert estimate(runs, terminating=True).status == "incomplete"


def after_one_run(run, end_time, result=None):
    experiment = started(1, {"*": Goal.of(result=result)}, terminating=True)
    experiment.receive(0, 1, [series_of("x", run)], True, end_time)
    experiment.cancel()
    return only(experiment.report())


BUSY = TimeWeighted([0, 100, 200], [0, 1, 0])
BYTES = Amounts([0, 100, 200], [0, 60, 60])


@pytest.mark.parametrize("result", ["mean", "all"])
@pytest.mark.parametrize(
    ("run", "mean"),
    [
        (BUSY, 100 / 480),
        (TimeWeighted([0], [3]), 3),
        (BYTES, 0.25),
        (Spans(BUSY.times, [0, 1, 0]), 0.5),
    ],
)
def test_a_level_and_a_rate_last_until_the_end_time(run, mean, result):
    metric = after_one_run(run, 480, result)
    assert (metric.estimates[0].estimate, metric.warnings) == (pytest.approx(mean), ())


@pytest.mark.parametrize("result", ["mean", "all"])
@pytest.mark.parametrize(("run", "words"), [(BUSY, "no weight"), (BYTES, "too high")])
def test_without_one_a_warning_says_how_to_give_it(run, words, result):
    (warning,) = after_one_run(run, None, result).warnings
    assert words in warning
    assert "--end-time" in warning


@pytest.mark.parametrize(
    ("run", "result"), [(BUSY, "max"), (BUSY, "last"), (TimeWeighted([0, 1, 5], [1, 0, 0]), "mean")]
)
def test_no_warning_where_the_end_does_not_matter_or_is_marked(run, result):
    assert after_one_run(run, None, result).warnings == ()


def test_recorded_days_last_until_their_end_time(tmp_path):
    rows = ["run,time,busy"]
    for run, start in enumerate(100 + 20 * NOISE[:20]):
        rows += [f"{run},0,0", f"{run},{start},1", f"{run},{start + 90 + run},0"]
    flags = "--terminating", "--time-weighted", "busy"
    (ended,) = analysed(tmp_path, rows, *flags, "--end-time", 480)["metrics"]
    assert (ended["estimates"][0]["estimate"], ended["warnings"]) == (pytest.approx(99.5 / 480), [])
    (open_ended,) = analysed(tmp_path, rows, *flags)["metrics"]
    assert "no weight" in open_ended["warnings"][0]


def test_an_end_time_before_the_last_value_is_refused():
    with pytest.raises(InputError, match=r"end time, 150, is before"):
        after_one_run(BUSY, 150)


def test_the_goodbye_can_give_the_end_time():
    experiment = started(1, {"*": Goal.of()}, terminating=True)
    experiment.receive(0, 1, [series_of("x", BUSY)])
    experiment.finish(0, end_time=400)
    assert only(experiment.report()).estimates[0].estimate == 0.25
