"""Goals that the model brings."""

import pytest

from simstop import wire
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.series import Series
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal
from support.experiments import started
from support.streams import exponential, first

OWN = Goal.of(quantiles=[0.9], precision=0.1, confidence=0.9)


def announce(experiment, number, goal, values=()):
    series = Series.of("delay", values)
    sequence = experiment.roster[number].last_sequence + 1
    experiment.receive(number, sequence, [Series("delay", series.values, goal=goal)])


@pytest.mark.parametrize(
    ("planned", "expected"),
    [
        ({}, OWN),
        ({"mean": True}, Goal.of(mean=True, precision=0.1, confidence=0.9)),
        ({"abs_precision": 2}, Goal.of(quantiles=[0.9], abs_precision=2, confidence=0.9)),
        ({"confidence": 0.95}, Goal.of(quantiles=[0.9], precision=0.1)),
    ],
)
def test_what_the_plan_sets_comes_first(planned, expected):
    plan = wire.decode_plan(wire.encode_plan(Plan({"*": Goal.of(**planned)})))
    experiment = started(1, plan.goals)
    announce(experiment, 0, OWN, first(exponential(1), 60_000))
    report = experiment.report()
    assert report.status == "converged"
    assert report.plan.goal_for("delay") == expected
    assert [e.label for e in report.metrics[0].estimates] == ["mean" if expected.mean else "p90"]


@pytest.mark.parametrize(("one", "other"), [(OWN, None), (None, OWN), (OWN, Goal.of(cdf=True))])
def test_replications_must_agree(one, other):
    experiment = started(2, {"*": Goal.of()})
    announce(experiment, 0, one)
    announce(experiment, 0, None, [1.0])
    with pytest.raises(InputError, match="'delay' already has another goal"):
        announce(experiment, 1, other)


def test_one_that_the_method_cannot_meet_is_refused():
    experiment = started(1, {"*": Goal.of()}, method="spectral")
    with pytest.raises(InputError, match="'delay': the method spectral does not take quantiles"):
        announce(experiment, 0, OWN)
    assert not experiment.metrics


def test_a_metric_outside_the_plan_stays_ignored():
    experiment = started(1, {"other": Goal.of()})
    announce(experiment, 0, OWN, [1.0])
    assert list(experiment.report().plan.goals) == ["other"]
    assert not experiment.metrics
