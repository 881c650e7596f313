import json
import math
import subprocess
import sys
from itertools import chain, count

import numpy as np
import pytest

from simstop import InputError, TimeWeighted, estimate
from support.streams import exponential, first, normal, plus, response_times

GOAL = {"mean": True, "quantiles": [0.5, 0.9], "exceeds": [2.0]}


def test_the_document_has_the_promised_shape():
    document = estimate([exponential(1), exponential(2)], **GOAL).to_dict()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    (metric,) = document["metrics"]
    assert (document["status"], metric["status"], metric["name"]) == (
        "converged",
        "converged",
        "value",
    )
    assert 0 < metric["discarded"] < metric["observations"]
    assert [list(entry.items())[:-3] for entry in metric["estimates"]] == [
        [("statistic", "mean")],
        [("statistic", "quantile"), ("p", 0.5)],
        [("statistic", "quantile"), ("p", 0.9)],
        [("statistic", "exceedance"), ("threshold", 2.0)],
    ]
    truths = [1, math.log(2), math.log(10), math.exp(-2)]
    for entry, truth in zip(metric["estimates"], truths, strict=True):
        assert entry["low"] < entry["estimate"] < entry["high"]
        assert (entry["high"] - entry["low"]) / 2 <= 0.05 * entry["estimate"]
        assert entry["estimate"] == pytest.approx(truth, rel=0.08)
    assert (document["goals"][0]["quantiles"], document["method"]) == ([0.5, 0.9], "auto")


def test_every_form_of_a_source_gives_the_same_report():
    values = first(exponential(1), 100_000)

    def reusing_one_array():
        buffer = np.empty(100)
        for chunk in values.reshape(-1, 100):
            buffer[:] = chunk
            yield buffer

    forms = [
        values.tolist(),
        iter(values),
        np.array_split(values, 777),
        chain(values[:5].tolist(), [[], values[5:50]], values[50:].tolist()),
        reusing_one_array(),
        {"value": values},
        ({"value": value} for value in values.tolist()),
    ]
    expected = estimate([values], **GOAL)
    assert expected.status == "converged"
    assert [estimate([form], **GOAL) for form in forms] == [expected] * len(forms)


def test_sources_are_read_only_as_far_as_needed():
    taken = count()

    def counted(seed):
        for value in chain.from_iterable(exponential(seed)):
            next(taken)
            yield float(value)

    report = estimate([counted(1), counted(2)], precision=0.02)
    assert next(taken) == report.metrics[0].observations


def test_a_replication_that_ends_early_keeps_its_contribution():
    arrays = [first(exponential(seed), size) for seed, size in enumerate([30_001, 9_000, 0, 17])]
    report = estimate(arrays, precision=1e-4)
    assert (report.status, report.metrics[0].observations) == ("incomplete", 39_018)
    assert report.metrics[0].estimates[0].half_width == pytest.approx(
        2 / math.sqrt(39_000), rel=0.4
    )


@pytest.mark.parametrize(("replications", "budget"), [(1, 1000), (3, 50_001), (4, 3)])
def test_the_budget_is_used_up_and_never_passed(replications, budget):
    report = estimate(
        map(exponential, range(replications)), precision=1e-4, max_observations=budget
    )
    assert report.status == "budget_exhausted"
    assert report.metrics[0].observations == budget - budget % replications


def test_no_data_at_all():
    report = estimate([[]])
    assert (report.status, report.metrics) == ("incomplete", ())


def test_time_weighted_queue_length():
    def queue_lengths(seed, load=0.5):
        random, length, now = np.random.default_rng(seed), 0, 0.0
        while True:
            times, lengths = [], []
            for chance, wait in zip(random.random(999), random.exponential(size=999), strict=True):
                times.append(now)
                lengths.append(length)
                rate = load + (length > 0)
                now += wait / rate
                length += 1 if chance < load / rate else -1
            yield TimeWeighted(times, lengths)

    (metric,) = estimate(
        map(queue_lengths, (1, 2)), mean=True, quantiles=[0.4, 0.9], exceeds=[0]
    ).metrics
    # Counting each change once, not by its duration, would give 1.5, 1, 4 and 0.75.
    assert [e.estimate for e in metric.estimates] == pytest.approx([1, 0, 3, 0.5], rel=0.07)
    assert metric.status == "converged"


def test_a_start_that_differs_only_in_spread_is_dropped():
    values = first(normal(1), 400_000)
    values[:3000] *= 4
    (metric,) = estimate([values], quantiles=[0.99]).metrics
    assert metric.discarded >= 3000
    assert metric.estimates[0].estimate == pytest.approx(2.3263, rel=0.05)


def test_a_start_before_a_constant_is_dropped():
    (metric,) = estimate([plus(normal(1, 7, deviation=0), lambda i: i < 3000)]).metrics
    assert (metric.status, metric.estimates[0].estimate) == ("constant", 7)


def test_a_very_tight_precision_is_within_the_sketch_s_reach():
    (metric,) = estimate([exponential(1)], quantiles=[0.5], precision=0.001).metrics
    ideal = (1.96 / 0.001 / math.log(2)) ** 2
    assert metric.status == "converged"
    assert metric.observations < 2 * ideal


def test_the_largest_floats_break_nothing():
    values = np.random.default_rng(1).choice([-1.7e308, 1.7e308, 5e-324], 10_000)
    document = estimate([values], mean=True, quantiles=[0.5]).to_dict()
    assert json.dumps(document, allow_nan=False)
    assert document["metrics"][0]["estimates"][1]["estimate"] == 5e-324


def test_a_joint_confidence_is_shared_among_the_metrics():
    def source():
        return ({"a": x, "b": x[::-1]} for x in exponential(1))

    joint = estimate([source()], precision=0.02, joint=True)
    assert joint.status == "converged"
    goal = {"precision": 1e-6, "max_observations": 50_000}
    stricter = estimate([source()], confidence=0.975, **goal)
    for ours, theirs in zip(
        estimate([source()], joint=True, **goal).metrics, stricter.metrics, strict=True
    ):
        assert ours.estimates[0].high == pytest.approx(theirs.estimates[0].high, rel=1e-12)


def test_a_run_cut_short_says_that_its_interval_is_provisional():
    report = estimate([response_times(0.9, 1)], max_observations=30_000)
    (metric,) = report.metrics
    assert "Subject to the warnings above" in str(report)
    assert metric.estimates[0].low is not None
    assert any("provisional" in warning for warning in metric.warnings)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([[1.0], 2.0], "one source for each replication"),
        ({"wait": [1.0]}, "one source for each replication"),
        ("results.csv", "one source for each replication"),
        (1.0, "one source for each replication"),
        ([], "at least 1 replication"),
        (exponential(1), "at most 10,000 replications"),
        ([None], "must be iterable"),
        ([["1.5"]], "real numbers"),
        ([[1j]], "real numbers"),
        ([[10**400]], "real numbers"),
        ([np.ma.masked_less(np.arange(5.0), 2)], "masked"),
        ([np.ones((3, 2))], r"flat array, not one of shape \(3, 2\)"),
        ([TimeWeighted([1, 2], [1])], "1 values and 2 times"),
        ([TimeWeighted([1, math.nan], [1, 1])], "value 2: the time nan"),
        (
            [[1.0], TimeWeighted([1], [1])],
            "has had plain values, and cannot take values with times",
        ),
        ([{"": [1.0]}], "not empty"),
    ],
)
def test_a_bad_source_is_refused(sources, message):
    with pytest.raises(InputError, match=message):
        estimate(sources)


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="choose from: auto"):
        estimate([[1.0]], method="guess")


@pytest.mark.parametrize(
    ("statement", "spared"),
    [
        ("import simstop; simstop.connect", ["scipy", "rich", "simstop.service"]),
        ("import simstop; simstop.estimate", ["grpc", "rich"]),
        ("import simstop.cli.main", ["grpc", "numpy", "rich"]),
    ],
)
def test_nobody_pays_for_imports_they_do_not_use(statement, spared):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{statement}; import sys; print(*sys.modules)"], text=True
    )
    assert not set(spared) & set(loaded.split())
