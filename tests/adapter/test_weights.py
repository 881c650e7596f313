"""Importance sampling and splitting."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop import InputError, Weighted, connect, estimate
from simstop.vocabulary.plan import Plan
from simstop_estimators.auto.weighted_batches import Tail, WeightedLayout
from simstop_estimators.goal import Goal
from support.commands import python, simstop, strict_json

EXAMPLE = Path(__file__).parents[2] / "clients/python/examples/rare_wait.py"


def stretched(seed, factor, count=None):
    """Exponential values of mean 1, drawn with the mean `factor`."""

    def draw(size):
        values = random.exponential(factor, size)
        return Weighted(values, factor * np.exp(values / factor - values))

    random = np.random.default_rng(seed)
    return draw(count) if count else iter(lambda: draw(4096), None)


def only(*sources, **goal):
    (metric,) = estimate(sources, **goal).metrics
    return metric


def test_means_probabilities_and_quantiles_are_those_of_the_original_law():
    goal = {"mean": True, "quantiles": [0.1, 0.5, 1 - 1e-9], "exceeds": [-math.log(1e-9)]}
    metric = only(stretched(1, 20), stretched(2, 20), **goal, confidence=0.99)
    truths = [1, -math.log(0.9), math.log(2), -math.log(1e-9), 1e-9]
    assert (metric.status, metric.weighted, metric.warnings) == ("converged", True, ())
    assert [e.holds(truth) for e, truth in zip(metric.estimates, truths, strict=True)] == [True] * 5


def test_a_probability_far_below_the_smallest_float_step_from_one():
    (found,) = only(stretched(1, 100), exceeds=[100], precision=0.1).estimates
    assert found.holds(math.exp(-100))


def test_the_sum_is_divided_by_the_count_and_a_weight_of_zero_counts():
    sample = Weighted([5, 5, 5, 1], [0, 0.2, 0.6, 0.8])
    metric = only(sample, mean=True, exceeds=[2], terminating=True, result="each")
    assert [e.estimate for e in metric.estimates] == pytest.approx([1.2, 0.2])


@given(st.integers(0, 1000), st.sampled_from([1e-12, 1e-3, 0.3]))
def test_a_sketch_finds_the_weighted_quantile_through_merges(seed, tail):
    sample, layout = stretched(seed, -math.log(tail), 1 << 14), WeightedLayout([1 - tail], [])
    batches = layout.condense(sample.values.reshape(256, -1), sample.weights.reshape(256, -1), "a")
    batches = layout.merge(layout.merge(batches, "b"), "c")
    found = -Tail(batches["tails"][:, 0], np.full(64, 1 / 64)).value_at(1)
    assert np.mean(sample.weights * (sample.values > found)) == pytest.approx(tail, rel=0.04)


def test_a_few_dominant_weights_are_named_and_stop_nothing():
    random = np.random.default_rng(1)
    sample = Weighted(1 + random.random(50_000), random.lognormal(-12.5, 5, 50_000))
    metric = only(sample, precision=0.9)
    assert metric.status == "collecting"
    assert "A few weights dominate mean" in metric.warnings[0]


def test_weights_that_are_no_likelihood_ratios_are_named():
    sample = stretched(1, 1, 50_000)
    assert "average well above 1" in only(Weighted(sample.values, 3 * sample.weights)).warnings[0]


def test_weights_of_infinite_variance_stop_nothing():
    metrics = [only(stretched(seed, 1 / 4, 200_000), precision=0.2) for seed in range(10)]
    assert not [metric for metric in metrics if metric.status.met]


def test_with_no_miss_there_is_no_interval():
    metric = only(stretched(1, 2, 10_000), exceeds=[1000])
    assert (metric.estimates[0].high, "No miss was seen" in metric.warnings[0]) == (None, True)


@pytest.mark.parametrize(
    ("values", "weights", "goal"),
    [
        (np.zeros(50_000), 0.5 + np.arange(50_000) % 7 / 6, {"quantiles": [1 - 1e-9]}),
        (np.full(50_000, 7), np.ones(50_000), {}),
        (2 + np.arange(50_000) % 7, 5 + np.arange(50_000) % 3, {"exceeds": [1]}),
    ],
)
def test_there_is_no_interval_of_zero_width(values, weights, goal):
    metric = only(Weighted(values, weights), **goal)
    assert (metric.status, metric.estimates[0].high) == ("collecting", None)


@pytest.mark.parametrize(("below", "decision"), [(2e-9, "below"), (5e-10, "above")])
def test_a_bound_is_decided(below, decision):
    (found,) = only(stretched(1, 20), exceeds=[-math.log(1e-9)], below=below).estimates
    assert (found.decision, found.holds(1e-9)) == (decision, True)


@pytest.mark.parametrize("weight", [-1e-300, math.nan, math.inf, 1e308])
def test_a_bad_weight_is_refused_and_what_came_before_stays(server, weight):
    server.remote.create("e", Plan({"*": Goal.of()}, replications=1))
    with connect(server.address, "e") as run:
        metric = run.metric("x")
        for _ in range(2):
            metric.observe_weighted(3, 0.5)
        with pytest.raises(InputError, match="'x', value 3: the weight"):
            metric.observe_weighted(3, weight)
        with pytest.raises(InputError, match="weights always or never"):
            metric.observe(1)
    assert server.remote.view("e").report.metrics[0].estimates[0].estimate == 1.5


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "spectral"}, "does not take weights"), ({"extrapolate": [0.99]}, "leave out")],
)
def test_misfits_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        only(stretched(1, 2), **options)


def test_a_program_can_print_its_weights():
    model = """
        import math, random
        random.seed({seed})
        while True:
            x = random.expovariate(0.1)
            print(f"wait {x} weight={10 * math.exp(-0.9 * x)}")
    """
    flags = "-n", 1, "--seed", 1, "--stdout", "--json", "--exceeds", 10, "--precision", 0.1
    (metric,) = strict_json(simstop("run", *flags, "--", *python(model)).stdout)["metrics"]
    assert metric["weighted"]
    assert metric["estimates"][0]["estimate"] == pytest.approx(math.exp(-10), rel=0.15)


def test_the_example_finds_one_in_a_billion():
    result = simstop("run", "-n", 2, "--seed", 1, "--json", "--", sys.executable, EXAMPLE)
    (found,) = strict_json(result.stdout)["metrics"][0]["estimates"]
    assert found["low"] <= 1e-9 <= found["high"] < found["low"] + 0.1e-9
    assert "The interval holds the exact value" in result.stderr
