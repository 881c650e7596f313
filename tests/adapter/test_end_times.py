"""The time at which a run ends, through `estimate`, a pipe and the protocol's two messages."""

import math

import numpy as np
import pytest

from simstop import Amounts, InputError, Spans, TimeWeighted, estimate
from simstop.experiment.assembly import restore_experiment
from simstop.launch.lines import LineParser, RunEnd
from simstop.store.events import PARCEL, Event
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.series import Series
from simstop_estimators.goal import Goal
from support.commands import python, simstop, strict_json
from support.experiments import started

BUSY = TimeWeighted([0, 50, 100], [0, 1, 0])
NO_EFFECT = "The end time had no effect."


def mean(report):
    return report.metrics[0].estimates[0].estimate


def with_a_level(**options):
    experiment = started(1, {"*": Goal.of()}, **options)
    experiment.receive(0, 1, [Series.of("busy", BUSY.values, BUSY.times)])
    return experiment


@pytest.mark.parametrize("terminating", [True, False])
@pytest.mark.parametrize(
    ("run", "expected"), [(BUSY, 50 / 400), (Amounts([0, 50, 100], [0, 300, 500]), 2)]
)
def test_a_level_and_a_rate_go_on_until_then(run, expected, terminating):
    report = estimate([run], terminating=terminating, end_time=400)
    assert mean(report) == pytest.approx(expected)
    assert NO_EFFECT not in str(report)


@pytest.mark.parametrize(
    ("run", "result"),
    [([1, 2], None), (Spans([0, 5], [0, 1]), None), (BUSY, "max"), (BUSY, "last")],
)
def test_an_end_time_without_effect_says_so(run, result):
    without, given = (
        estimate([run] * 3, terminating=True, result=result, end_time=end) for end in (None, 400)
    )
    assert given.metrics == without.metrics
    assert NO_EFFECT in given.warnings[0]
    assert not without.warnings


def test_a_model_may_give_one_for_a_metric_that_the_plan_ignores():
    experiment = started(1, {"wait": Goal.of()}, terminating=True)
    experiment.receive(0, 1, [Series.of("wait", [1]), Series.of("busy", [1], [0])], True, 5)
    experiment.cancel()
    assert not experiment.report().warnings


@pytest.mark.parametrize("terminating", [True, False])
@pytest.mark.parametrize(
    ("end_time", "cause"),
    [(99, "99, is before its last value's time, 100"), (math.nan, "finite"), ("noon", "finite")],
)
def test_estimate_refuses_a_bad_one(end_time, cause, terminating):
    with pytest.raises(InputError, match=cause):
        estimate([BUSY], terminating=terminating, end_time=end_time)


@pytest.mark.parametrize(
    ("batch", "cause"),
    [
        (pb.Batch(sequence=2, end_time=400), "must also set ends_repetition"),
        (pb.Batch(sequence=2, end_time=0, ends_repetition=True), "before its last value"),
        (pb.Batch(sequence=2, end_time=math.inf, ends_repetition=True), "finite"),
    ],
)
def test_a_batch_with_a_bad_one_changes_nothing(batch, cause):
    experiment = with_a_level(terminating=True)
    with pytest.raises(InputError, match=cause):
        Event(PARCEL, batch).apply(experiment)
    experiment.receive(0, 2, [], ends_run=True, end_time=400)
    assert mean(experiment.report()) == 50 / 400


def test_a_goodbye_with_a_bad_one_fails_its_replication():
    experiment = with_a_level(terminating=True)
    experiment.finish(0, end_time=99)
    report = experiment.report()
    assert "before its last value" in report.replications[0].error
    assert report.verdict.bad_input


def test_a_goodbye_keeps_it_until_the_launcher_has_seen_the_exit():
    experiment = with_a_level(terminating=True, supervised=True)
    Event.from_record(Event.finish(0, "", end_time=400).to_record()).apply(experiment)
    experiment = restore_experiment(experiment.state())
    experiment.replace(0, "")
    assert mean(experiment.report()) == 50 / 400


def test_the_line_that_ends_a_run():
    parsed = [*LineParser().parse([b"--- until=4.8e2\n---\n--- 3\n"])]
    assert [each for each in parsed if isinstance(each, RunEnd)] == [(480,), (None,)]
    assert parsed[-1][0].metric == "---"
    for line in b"--- until=noon\n", b"--- until=1 unit=s\n":
        with pytest.raises(InputError, match=r"line 1.*as in `--- until=480`"):
            [*LineParser().parse([line])]


def test_a_pipe_gives_it():
    program = """
        import random
        random.seed(1)
        while True:
            print(f"busy 0 1\\nbusy {random.uniform(90, 110)} 0\\n--- until=400")
    """
    result = simstop("run", "-n", 1, "--stdout", "--terminating", "--json", "--", *python(program))
    (metric,) = strict_json(result.stdout)["metrics"]
    assert (metric["status"], metric["warnings"]) == ("converged", [])
    assert np.isclose(metric["estimates"][0]["estimate"], 0.25, rtol=0.05)
