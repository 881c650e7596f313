"""Experiments on data that already exists, and the data behind the pictures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop import estimate, wire
from simstop.experiment.assembly import open_experiment
from simstop.presentation.text import report_text
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal
from support.experiments import send, started
from support.streams import exponential, first

RUNS = [first(exponential(seed), size) for seed, size in enumerate([30_011, 7, 50_000])]


def analysed(runs, size=10**9, goal=None, **plan):
    goals = {"*": goal or Goal.of(mean=True, quantiles=[0.9])}
    experiment = open_experiment(Plan(goals, replications=2, recorded=True, figures=True, **plan))
    for number, values in enumerate(runs):
        experiment.join(number, "")
        for start in range(0, len(values), size):
            send(experiment, number, value=values[start : start + size])
        experiment.finish(number)
    experiment.run_out_of_data()
    return experiment.report(with_figures=True)


@pytest.fixture(scope="module")
def whole():
    return analysed(RUNS)


@given(st.integers(500, 40_000))
def test_all_of_it_is_used_however_it_is_read(whole, size):
    report = analysed(RUNS, size)
    assert (report.status, report.metrics[0].observations) == ("converged", 80_018)
    assert (report, report.metrics[0].figures) == (whole, whole.metrics[0].figures)


def test_it_says_how_much_more_is_needed():
    report = analysed(RUNS, goal=Goal.of(precision=0.002))
    assert report.status == "incomplete"
    assert report.metrics[0].needed == pytest.approx((1.96 / 0.002) ** 2, rel=0.5)
    assert "times as many" in report_text(report)
    assert "value: goal not met, " in report_text(report)


def test_it_says_when_it_cannot_tell_how_much_more():
    report = analysed([RUNS[0][:2000]], goal=Goal.of(mean=True, quantiles=[0.9999]))
    assert "too little to tell how much" in report_text(report)


def test_recorded_runs_of_a_terminating_model():
    runs = np.split(RUNS[2][:3000], 300)
    (metric,) = analysed(runs, goal=Goal.of(result="max", precision=0.2), terminating=True).metrics
    assert (metric.status, metric.observations) == ("converged", 300)
    assert metric.estimates[0].estimate == pytest.approx(np.max(runs, axis=1).mean())


def test_the_figures_agree_with_the_report_and_with_the_law():
    warming = [run + 50 * np.exp(-np.arange(len(run)) / 500) for run in RUNS[::2]]
    report = analysed(warming, goal=Goal.of())
    (metric,) = report.metrics
    figures = metric.figures
    assert figures.history[-1].estimates == metric.estimates
    assert sum(trace.cut for trace in figures.traces) == metric.discarded
    assert all(trace.means[0] > 20 and trace.mean.holds(1) for trace in figures.traces)
    bounded = [point for point in figures.distribution if point.low is not None]
    assert bounded[-1].parameter >= 0.999
    assert np.mean([point.holds(-np.log(1 - point.parameter)) for point in bounded]) > 0.7
    assert wire.decode_report(wire.encode_report(report)).metrics[0].figures == figures


@pytest.mark.parametrize(
    ("method", "goal"),
    [
        ("auto", {}),
        ("auto", {"quantiles": [0.9]}),
        ("spectral", {}),
        ("pooled-spaced", {"cdf": True}),
    ],
)
def test_keeping_figures_changes_no_result(method, goal):
    experiment = started(2, {"*": Goal.of(**goal)}, method=method, figures=True)
    for number in range(2):
        send(experiment, number, value=RUNS[2 * number])
        experiment.finish(number)
    experiment.release()
    (metric,) = experiment.report(with_figures=True).metrics
    (plain,) = estimate(RUNS[::2], method=method, **goal).metrics
    assert (metric.status, metric.observations) == (plain.status, plain.observations)
    for found, expected in zip(metric.estimates, plain.estimates, strict=True):
        assert (found.low, found.high) == pytest.approx((expected.low, expected.high), rel=1e-12)
    assert len(metric.figures.traces) == 2
    assert metric.figures.distribution
