"""`auto` on heavy tails and long memory, on loose goals, and with many replications."""

import numpy as np
import pytest

from simstop import TimeWeighted, estimate
from simstop.coverage.catalogue import PROCESSES
from simstop.coverage.scores import sum_up
from simstop.coverage.study import run_once
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal
from support.commands import simstop, strict_json
from support.streams import autoregressive, first, plus, response_times

HEAVY_TAIL, LONG_MEMORY = "have a heavy tail", "have long memory"


def studied(name, runs, replications=2, **goal):
    plan = Plan({"*": Goal.of(**goal)}, replications=replications)
    results = [run_once(name, plan, 3, run) for run in range(runs)]
    return sum_up(name, plan, results), results


def warned_of(text, results):
    return sum(any(text in warning for warning in each.warnings) for each in results)


def sources(name, seed, count=2):
    return [PROCESSES[name].source([seed, number]) for number in range(count)]


def test_a_heavy_tailed_queue_is_told_to_ask_for_a_quantile_which_then_holds():
    _, results = studied("pareto-queue-2.5", 20, precision=0.1, max_observations=100_000)
    assert warned_of(HEAVY_TAIL, results) >= 18
    assert warned_of("--quantiles", results) >= 18
    cell, results = studied("pareto-queue-2.5", 30, precision=0.1, quantiles=[0.9])
    assert cell.converged == 30
    assert cell.held.high > 0.95
    assert not warned_of(HEAVY_TAIL, results)


def test_a_heavy_tail_shows_in_a_queue_s_length_too():
    _, results = studied("pareto-length-2.5", 20, precision=0.01, max_observations=100_000)
    assert warned_of(HEAVY_TAIL, results) >= 12


@pytest.mark.parametrize(("rising", "precision"), [(1 / 3, 0.1), (0.23, 0.25)])
def test_the_length_of_a_plain_queue_is_left_in_peace(rising, precision):
    def lengths(seed):
        random = np.random.default_rng(seed)
        walk = np.cumsum(random.choice([1, -1], 40_000, p=[rising, 1 - rising]))
        levels = walk - np.minimum.accumulate(np.minimum(walk, 0))
        return TimeWeighted(np.cumsum(random.exponential(1, len(levels))), levels)

    metrics = [estimate([lengths(seed)], precision=precision).metrics[0] for seed in range(30)]
    assert warned_of(LONG_MEMORY, metrics) <= 2
    assert warned_of(HEAVY_TAIL, metrics) <= 4
    assert not warned_of(f"values {HEAVY_TAIL}", metrics)


def test_an_exponential_tail_does_not_pass_for_a_heavy_one_in_the_shortest_run():
    cell, _ = studied("mm1-wait-0.3", 40, replications=1, precision=0.25)
    assert cell.observations < 5000
    assert cell.warned <= 4


@pytest.mark.parametrize("name", ["pareto-amounts-1.5", "pareto-spells-1.4"])
def test_a_heavy_tail_shows_in_amounts_and_durations_too(name):
    _, results = studied(name, 15, precision=0.001, max_observations=50_000)
    assert warned_of("durations or amounts have a heavy tail", results) >= 12
    assert not warned_of("--quantiles", results)
    means = [each.estimates[0] for each in results]
    assert sum(mean.high - mean.estimate > mean.estimate - mean.low for mean in means) >= 13


@pytest.mark.parametrize("sign", [1, -1])
def test_the_interval_reaches_towards_the_heavy_tail(sign):
    lanes = [sign * first(source, 100_000) for source in sources("pareto-queue-2.2", 1)]
    (metric,) = estimate(lanes, precision=0.001).metrics
    (mean,) = metric.estimates
    towards, away = (mean.high - mean.estimate, mean.estimate - mean.low)[::sign]
    assert warned_of(HEAVY_TAIL, [metric])
    assert towards > 3 * away


@pytest.mark.parametrize("goal", [{}, {"quantiles": [0.5]}], ids=["mean", "median"])
def test_long_memory_is_named_and_allowed_for(goal):
    cell, results = studied("hurst-0.7", 30, precision=0.01, **goal)
    assert cell.converged == 30
    assert warned_of(LONG_MEMORY, results) >= 24
    assert cell.held.coverage > 0.85


def test_many_replications_need_no_warning_of_long_memory():
    cell, _ = studied("hurst-0.8", 10, replications=32, precision=0.01)
    assert (cell.converged, cell.warned) == (10, 0)
    assert cell.held.coverage >= 0.9


@pytest.mark.parametrize(
    ("name", "precision"),
    [
        ("mm1-0.5", 0.25),
        ("mh21", 0.25),
        ("lognormal", 0.05),
        ("rate-stalls", 0.1),
        ("rate-poisson", 0.1),
    ],
)
def test_light_tails_and_short_memory_are_left_in_peace(name, precision):
    cell, _ = studied(name, 30, precision=precision)
    assert cell.converged == 30
    assert cell.warned <= 2


def test_a_miss_is_silent_only_without_a_warning():
    cell, results = studied("bad-spells", 30, precision=0.1)
    truth = PROCESSES["bad-spells"].law.mean()
    missed = [each for each in results if not each.estimates[0].holds(truth)]
    assert 0 < cell.silent_misses == sum(not each.warnings for each in missed)
    patient, _ = studied("bad-spells", 15, precision=0.1, min_observations=50_000)
    assert patient.silent_misses < cell.silent_misses / 4


@pytest.mark.parametrize(
    ("name", "goal", "most"),
    [
        ("mm1-0.9", {"precision": 0.25}, 3.8),
        ("mm1-0.8", {"precision": 0.2, "quantiles": [0.99]}, 8),
    ],
)
def test_a_loose_goal_ends_soon(name, goal, most):
    assert studied(name, 30, **goal)[0].times_ideal < most


def test_more_replications_make_each_shorter():
    cells = [studied("mm1-0.9", 4, replications=count)[0] for count in (8, 32, 128)]
    few, more, many = (cell.observations / cell.replications for cell in cells)
    assert few > 2 * more > 4 * many
    assert cells[-1].times_ideal < 2.5


@pytest.mark.parametrize("seed", range(3))
def test_many_short_runs_from_an_empty_queue_give_no_result(seed):
    lanes = [first(response_times(0.97, 1000 * seed + n), 2048) for n in range(128)]
    assert estimate(lanes, precision=0.25).status != "converged"


def test_thirty_short_runs_that_are_warm_give_a_sound_interval(tmp_path):
    def warm_runs(seed):
        return [first(response_times(0.8, 100 * seed + n), 2400)[2000:] for n in range(30)]

    studies = [np.concatenate(warm_runs(seed)) for seed in range(20)]
    table = np.column_stack([np.repeat(range(30), 400), *studies])
    names = ",".join(["run", *(f"wait{seed}" for seed in range(20))])
    np.savetxt(tmp_path / "warm.csv", table, "%g", ",", header=names, comments="")
    metrics = strict_json(simstop("analyze", tmp_path / "warm.csv", "--json").stdout)["metrics"]
    means = [metric["estimates"][0] for metric in metrics]
    assert sum(mean["low"] < 5 < mean["high"] < mean["low"] + 5 for mean in means) >= 17
    assert sum(not metric["warnings"] for metric in metrics) >= 14


def test_a_few_short_runs_drift_only_if_they_start_cold():
    def drifting(load, count, start, studies):
        def status(seed):
            runs = [first(response_times(load, 100 * seed + n), start + 400) for n in range(count)]
            return estimate([run[start:] for run in runs]).metrics[0].status

        return [status(seed) for seed in range(studies)].count("not_steady")

    assert drifting(0.8, 10, 2000, 60) <= 2
    assert drifting(1.05, 6, 0, 20) >= 10


@pytest.mark.parametrize(
    "offset",
    [lambda i: -2 * np.exp(-i / 10_000), lambda i: 2e-4 * i],
    ids=["slow warm-up", "drift"],
)
def test_a_slow_change_under_correlated_noise_gets_the_time_to_show(offset):
    def noisy(seed):
        return (10 + 0.19**0.5 * chunk for chunk in autoregressive(seed, 0.9, 0))

    reports = [
        estimate([plus(noisy(2 * seed + n), offset) for n in range(2)], max_observations=30_000)
        for seed in range(20)
    ]
    assert sum(report.status == "converged" for report in reports) <= 7
    assert not any(warned_of(LONG_MEMORY, r.metrics) for r in reports if r.status == "converged")


def test_a_random_walk_under_noise_does_not_pass_for_long_memory():
    def walk(seed):
        steps, noise = np.random.default_rng(seed).normal(size=(2, 30_000))
        return 100 + 0.01 * steps.cumsum() + noise

    reports = [estimate([walk(2 * seed), walk(2 * seed + 1)]) for seed in range(20)]
    assert sum(report.status == "converged" for report in reports) <= 5


def test_too_short_is_told_from_drifting():
    def verdict(load, length):
        (metric,) = estimate([first(response_times(load, 1), length)]).metrics
        assert metric.estimates[0].low is None
        return metric.status, metric.warnings[0]

    status, warning = verdict(0.9, 2000)
    assert (status, warning.startswith("The run is too short")) == ("collecting", True)
    status, warning = verdict(1.1, 20_000)
    assert (status, "still drift: they rise" in warning) == ("not_steady", True)


def test_a_provisional_interval_names_the_check_that_failed():
    def reason(values):
        (warning,) = estimate([values], precision=1e-5).metrics[0].warnings
        return warning.partition("provisional, and may be too narrow: ")[2]

    values = np.random.default_rng(1).normal(10, 1, 200_000)
    assert "No stop comes before 4,096 values" in reason(values[:1000])
    spiked = values.copy()
    spiked[150_000] = 5000
    assert "extreme stretches" in reason(spiked)
    assert "short" not in reason(spiked)
