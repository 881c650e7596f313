"""Several runs of the model within one replication."""

from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop import estimate
from simstop.vocabulary import limits
from simstop.vocabulary.series import Series
from simstop_estimators.errors import LimitError
from simstop_estimators.goal import Goal
from support.experiments import send, started
from support.streams import exponential, first


def run_of(seed, size):
    """With a warm-up that would show in the mean, were it kept."""
    return first(exponential(seed), size) + 200 * np.exp(-np.arange(size) / 20)


def test_each_repetition_has_its_own_warm_up():
    experiment = started(1, {"*": Goal.of(precision=1e-4)})
    runs = [run_of(seed, 8192) for seed in range(4)]
    for values in runs:
        send(experiment, 0, value=values, ends_run=True)
    experiment.finish(0)
    (metric,) = experiment.report().metrics
    assert metric.observations == 4 * 8192
    assert metric.estimates[0].holds(1)
    (separate,) = estimate(runs, precision=1e-4).metrics
    assert metric.estimates[0].estimate == pytest.approx(separate.estimates[0].estimate, rel=0.01)


def repeated(random):
    experiment = started(2, {"*": Goal.of(mean=True, quantiles=[0.9], precision=0.015)})
    unsent = {n: [run_of(10 * n + k, 5000 + 1700 * n) for k in range(9)] for n in range(2)}
    speeds = [random.random() ** 3 + 1e-3 for _ in unsent]
    while unsent:
        (number,) = random.choices(list(unsent), [speeds[number] for number in unsent])
        runs, size = unsent[number], random.randint(0, 4000)
        ends = size >= len(runs[0])
        send(experiment, number, value=runs[0][:size], ends_run=ends)
        runs[:1] = [] if ends else [runs[0][size:]]
        if not runs:
            del unsent[number]
            experiment.finish(number)
    return experiment.report()


@pytest.fixture(scope="module")
def reference():
    return repeated(Random(1))


@given(st.randoms(use_true_random=True))
def test_timing_does_not_change_the_result(reference, random):
    report = repeated(random)
    assert report.status == "converged"
    assert report.metrics == reference.metrics


def test_the_clock_starts_again():
    experiment = started(1)
    for sequence in (1, 2):
        experiment.receive(0, sequence, [Series.of("busy", [1, 0, 1], [0, 3, 4 + sequence])], True)
    experiment.finish(0)
    assert experiment.report().metrics[0].observations == 4


def test_repetitions_with_one_seed_count_once():
    experiment = started(1, {"*": Goal.of(precision=1e-4)})
    for _ in range(3):
        send(experiment, 0, value=first(exponential(1), 4096), ends_run=True)
    experiment.finish(0)
    (metric,) = experiment.report().metrics
    assert metric.observations == 4096
    assert "Seed the model once" in metric.warnings[0]


@pytest.mark.parametrize(
    ("method", "goal"),
    [
        ("spectral", {"mean": True}),
        ("batch-means", {"mean": True}),
        ("replications", {"mean": True}),
        ("p2", {"quantiles": [0.5]}),
        ("pooled-spaced", {"quantiles": [0.5]}),
        ("order-means", {"quantiles": [0.5]}),
    ],
)
def test_every_method_takes_them(method, goal):
    experiment = started(2, {"*": Goal.of(**goal, precision=1e-4)}, method=method)
    for seed in range(6):
        send(experiment, seed % 2, value=first(exponential(seed), 8192), ends_run=True)
    experiment.cancel()
    (metric,) = experiment.report().metrics
    assert metric.observations == 6 * 8192
    assert metric.estimates[0].estimate == pytest.approx(1 if "mean" in goal else 0.693, rel=0.15)


def test_their_number_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "STEADY_RUNS", 2)
    experiment = started(1)
    for value in range(2):
        send(experiment, 0, value=[value], ends_run=True)
    with pytest.raises(LimitError, match="at most 2 repetitions"):
        send(experiment, 0, value=[3], ends_run=True)
    assert experiment.progress().received == 2
