"""Streams that have tripped other tools. The German locale is among the C client's tests."""

import math
import subprocess
from itertools import chain, count, repeat

import numpy as np
import pytest

from simstop import InputError, TimeWeighted, estimate
from support.commands import SIMSTOP, python, simstop, strict_json
from support.streams import (
    CHUNK,
    exponential,
    first,
    independent,
    normal,
    plus,
    response_times,
)

SEEDS = range(5)


def only_metric(sources, **goal):
    (metric,) = estimate(sources, **goal).metrics
    return metric


def warns(metric, text):
    return any(text in warning for warning in metric.warnings)


@pytest.mark.parametrize("replications", [1, 4])
@pytest.mark.parametrize("value", [7.0, 0.1, 0.0])
def test_a_constant_is_called_so_but_not_early(value, replications):
    sources = [repeat(np.full(CHUNK, value)) for _ in range(replications)]
    report = estimate(sources, mean=True, quantiles=[0.9])
    (metric,) = report.metrics
    assert (report.status, metric.status) == ("converged", "constant")
    assert 100_000 <= metric.observations / replications <= 120_000
    assert [(e.low, e.estimate, e.high) for e in metric.estimates] == [(value,) * 3] * 2
    assert len(metric.warnings) == 1
    assert warns(metric, "does not change")


@pytest.mark.parametrize("replications", [1, 2])
def test_a_constant_taken_as_the_difference_of_two_times_is_no_drift(replications):
    def service_times(seed):
        starts = np.cumsum(first(exponential(seed), 200_000))
        return (starts + 0.1) - starts

    metric = only_metric(map(service_times, range(replications)), mean=True, quantiles=[0.9])
    assert metric.status == "constant"
    assert all(result.holds(0.1) and result.half_width < 1e-9 for result in metric.estimates)


def test_a_short_constant_run_gets_no_interval():
    metric = only_metric([np.full(99_999, 7.0)], mean=True, quantiles=[0.5])
    assert metric.status == "collecting"
    assert [e.low for e in metric.estimates] == [None, None]


def test_a_constant_holds_up_no_other_metric():
    report = estimate(
        [({"fixed": np.full(len(x), 7.0), "delay": x} for x in response_times(0.9, 1))]
    )
    delay, fixed = report.metrics
    assert (report.status, delay.status, fixed.status) == ("converged", "converged", "constant")
    assert delay.observations == only_metric([response_times(0.9, 1)]).observations


@pytest.mark.parametrize("goal", [{"precision": 0.1}, {"abs_precision": 0.01}, {"exceeds": [0.5]}])
@pytest.mark.parametrize("replications", [1, 32])
def test_rare_events_after_a_quiet_start_give_no_early_stop(goal, replications):
    def losses(seed):
        rare = independent(lambda random, size: random.random(size) < 1 / 2000, seed)
        return chain([np.zeros(5000)], rare)

    metric = only_metric(map(losses, range(replications)), **goal)
    (result,) = metric.estimates
    assert (metric.status, metric.warnings) == ("converged", ())
    assert 0 < result.low < result.high
    assert abs(result.estimate - 1 / 2000) < 2 * result.half_width


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("replications", [1, 4])
@pytest.mark.parametrize(
    "process",
    [
        lambda seed: plus(normal(seed), lambda i: 0.001 * i),
        lambda seed: plus(normal(seed, mean=100), lambda i: 0.001 * i),
        lambda seed: response_times(1.0, seed),
        lambda seed: response_times(1.02, seed),
    ],
    ids=["ramp", "ramp from 100", "load 1", "load 1.02"],
)
def test_a_drift_never_converges(process, replications, seed):
    sources = [process([seed, number]) for number in range(replications)]
    report = estimate(sources, precision=0.25, max_observations=1_000_000)
    (metric,) = report.metrics
    assert (report.status, metric.status) == ("budget_exhausted", "not_steady")
    assert metric.estimates[0].low is None
    assert warns(metric, "no steady state")


def test_a_drift_is_warned_of_long_before_the_budget():
    ramp = python("""
        import itertools, random
        for i in itertools.count(): print(0.001 * i + random.gauss(0, 1))
    """)
    command = [*SIMSTOP, "run", "-n", "1", "--stdout", "--max-time", "60", "--", *ramp]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as run:
        warned = any("warning: value: The values still drift" in line for line in run.stderr)
        run.terminate()
        report, _ = run.communicate()
    assert (warned, run.returncode, "Cancelled." in report) == (True, 3, True)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("first_value", [1e6, 1e300])
def test_a_huge_first_value_does_not_hide_the_rest_of_the_start(first_value, seed):
    def start(i):
        return np.where(i == 0, first_value, 50 * np.exp(-i / 1000))

    metric = only_metric([plus(normal(seed, mean=10), start)], precision=0.01)
    (mean,) = metric.estimates
    assert metric.status == "converged"
    assert metric.discarded > 5000
    assert abs(mean.estimate - 10) < 2 * mean.half_width


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("quick_ones", [1, 31])
def test_unequal_warm_ups_bias_nothing(quick_ones, seed):
    sources = [
        plus(normal([seed, number], mean=10), lambda i, length=length: 5.0 * (i < length))
        for number, length in enumerate([100] * quick_ones + [5000])
    ]
    metric = only_metric(sources, mean=True, quantiles=[0.99])
    assert metric.status == "converged"
    for result, truth in zip(metric.estimates, [10, 12.3263], strict=True):
        assert abs(result.estimate - truth) < 2 * result.half_width < 0.5


@pytest.mark.parametrize("levels", [(10, 11), (10, 10.2), (10, 10, 10, 12)])
@pytest.mark.parametrize("goal", [{"mean": True}, {"quantiles": [0.5]}])
def test_replications_on_different_levels_give_no_narrow_interval(levels, goal):
    sources = [normal(seed, mean=level) for seed, level in enumerate(levels)]
    metric = only_metric(sources, max_observations=200_000, **goal)
    assert metric.status == "collecting"
    assert warns(metric, "replications disagree")
    assert not warns(metric, "--abs-precision")
    (result,) = metric.estimates
    assert result.low is None or result.high - result.low > (max(levels) - min(levels)) / 2


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mean_of_zero_points_to_the_absolute_precision(seed):
    metric = only_metric([normal(seed)], max_observations=100_000)
    assert metric.status == "collecting"
    assert warns(metric, "--abs-precision")
    assert only_metric([normal(seed)], abs_precision=0.02).status == "converged"


@pytest.mark.parametrize(
    ("shift", "scale"), [(1e9, 1), (0, 1e-12), (1e-3, 1e-12), (0, 1e200), (0, 1e-200), (-1e9, -1)]
)
def test_shifted_scaled_or_mirrored_data_gives_that_answer(shift, scale):
    def result(shift, scale):
        source = (shift + scale * chunk for chunk in normal(1))
        return only_metric(
            [source], mean=True, quantiles=[0.1, 0.9], abs_precision=0.02 * abs(scale)
        )

    plain, moved = result(0, 1), result(shift, scale)
    assert moved.status == "converged"
    back = [
        sorted((x - shift) / scale for x in (e.low, e.estimate, e.high)) for e in moved.estimates
    ]
    expected = [[e.low, e.estimate, e.high] for e in plain.estimates]
    if scale < 0:
        back[1:] = back[2], back[1]
    assert (moved.observations, moved.discarded) == (plain.observations, plain.discarded)
    assert np.allclose(back, expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_discrete_quantiles_are_exact(seed):
    source = independent(
        lambda random, size: random.choice([0, 1, 100], size, p=[0.7, 0.25, 0.05]), seed
    )
    metric = only_metric([source], quantiles=[0.5, 0.9, 0.99])
    assert metric.status == "converged"
    assert [(e.low, e.estimate, e.high) for e in metric.estimates] == [
        (0,) * 3,
        (1,) * 3,
        (100,) * 3,
    ]


def test_a_quantile_right_at_a_jump_says_why_it_cannot_narrow():
    coin = independent(lambda random, size: random.integers(1, 3, size), seed=1)
    metric = only_metric([coin], quantiles=[0.5], max_observations=200_000)
    assert (metric.estimates[0].low, metric.estimates[0].high) == (1, 2)
    assert warns(metric, "jumps right at p50")


@pytest.mark.parametrize(
    ("values", "goal"),
    [([1.0, 2.0, 4.0], {"mean": True}), (first(exponential(1), 500), {"quantiles": [0.999]})],
)
def test_too_few_observations_give_no_interval(values, goal):
    report = estimate([values], **goal)
    (metric,) = report.metrics
    assert (report.status, metric.observations) == ("incomplete", len(values))
    assert (metric.estimates[0].low, metric.estimates[0].high) == (None, None)
    assert warns(metric, "too few observations")


@pytest.mark.parametrize(
    ("option", "value"),
    [("quantiles", 0), ("quantiles", 1), ("quantiles", 95), ("confidence", 95), ("precision", 0)],
)
def test_an_impossible_goal_is_refused_with_what_is_allowed(option, value):
    with pytest.raises(InputError, match="strictly between 0 and 1"):
        estimate([[1.0]], **{option: value})
    result = simstop("run", f"--{option}", value, "--", "true")
    assert (result.returncode, result.stdout) == (2, "")
    assert "strictly between 0 and 1" in result.stderr


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_value_that_is_not_finite_is_refused_and_earlier_data_stays(bad):
    values = first(exponential(1), 1500)
    values[1000] = bad
    with pytest.raises(InputError, match=f"metric 'delay', value 1001: {bad} is not") as refusal:
        estimate([{"delay": values}])
    report = refusal.value.report
    assert (report.status, report.metrics[0].observations) == ("failed", 1000)
    assert report.metrics[0].estimates == only_metric([values[:1000]]).estimates


def test_identical_replications_count_once():
    metric = only_metric([response_times(0.8, 1) for _ in range(4)])
    alone = only_metric([response_times(0.8, 1)])
    assert metric.status == "converged"
    assert warns(metric, "Replications 0, 1, 2 and 3 gave identical values")
    assert not alone.warnings
    assert metric.observations == pytest.approx(alone.observations, rel=0.3)


def test_a_copy_that_ends_early_counts_once_too():
    values = first(exponential(1), 9000)
    metric = only_metric([values[:5000], values, first(exponential(2), 7000)], precision=1e-6)
    assert metric.observations == 16_000
    assert warns(metric, "Replications 0 and 1 gave identical values")


def test_a_rare_event_in_the_same_place_does_not_make_replications_identical():
    values = np.zeros(2048)
    values[1500] = 1
    assert only_metric([values, values]).observations == 4096


def test_a_shared_start_does_not_make_replications_identical():
    shared = first(exponential(0), 1000)
    metric = only_metric([chain([shared], exponential(seed)) for seed in (1, 2)], precision=0.01)
    assert (metric.status, metric.warnings) == ("converged", ())


def test_the_stop_waits_for_the_noisy_metric():
    source = ({"quiet": 100 + x / 100, "noisy": x} for x in exponential(1))
    report = estimate([source], precision=0.01)
    noisy, quiet = report.metrics
    assert (report.status, noisy.status, quiet.status) == ("converged",) * 3
    assert noisy.observations > 30_000 > 2 * quiet.observations
    assert noisy.estimates[0].half_width <= 0.01 * noisy.estimates[0].estimate


@pytest.mark.parametrize("lines", ["10", "10**12"], ids=["ends", "endless"])
def test_a_metric_that_never_arrives_is_an_error_that_lists_the_others(lines):
    model = python(f"""
        print("loss 0")
        for _ in range({lines}): print("delay 1\\ndelay 2\\n" * 100)
    """)
    result = simstop("run", "-n", 1, "--stdout", "--json", "--metric", "dealy", "--", *model)
    assert result.returncode == 2
    assert strict_json(result.stdout)["status"] == "failed"
    assert "metric 'dealy'. Those that did arrive: 'delay' and 'loss'" in result.stderr


@pytest.mark.parametrize("unit", [1, 0.1, 1e-9])
def test_nine_parts_busy_in_ten_is_nine_tenths(unit):
    cycles = (TimeWeighted(unit * np.array([10 * i, 10 * i + 9]), [1, 0]) for i in count())
    metric = only_metric([cycles], mean=True, quantiles=[0.05, 0.5], exceeds=[0.5])
    mean, p5, p50, busy = metric.estimates
    assert (metric.status, metric.time_weighted) == ("converged", True)
    assert (p5.estimate, p50.estimate) == (0, 1)
    for result in (mean, busy):
        assert result.estimate == pytest.approx(0.9, abs=1e-9)
        assert result.holds(0.9)


def test_time_may_stand_still_but_not_run_backwards():
    metric = only_metric([TimeWeighted([0, 9, 9, 9, 10], [1, 500, -3, 0, 1])])
    assert (metric.observations, metric.estimates[0].estimate) == (2, pytest.approx(0.9))
    with pytest.raises(InputError, match=r"value 3: time runs backwards, from 9\.0 to 8\.0"):
        estimate([[TimeWeighted([0, 9], [1, 0]), TimeWeighted([8], [1])]])
