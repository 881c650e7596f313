"""A model's own goals, repetitions, weights, and the results that go with them."""

import threading

import pytest

from clients.c.engine import Error, create, eventually, final_report, look
from simstop.v1 import simstop_pb2 as pb
from support.peers import Recorder

GOAL = {
    "mean": 1,
    "quantiles": 0.5,
    "exceeds": 3,
    "cdf": 1,
    "precision": 0.25,
    "abs_precision": 2,
    "confidence": 0.75,
    "max_observations": 1 << 40,
    "min_observations": 1 << 33,
    "below": 0.125,
    "extrapolate": 0.999,
    "result": pb.RUN_RESULT_MAX,
}


def settings(goal):
    return [f"{key}={value}" for key, value in goal.items()]


def repetitions(recorder, field="values"):
    """What each repetition held, by metric. The last has not ended."""
    found = [{}]
    for batch in recorder.batches:
        for series in batch.series:
            if numbers := getattr(series, field):
                found[-1].setdefault(series.metric, []).extend(numbers)
        if batch.ends_repetition:
            found.append({})
    return found


def test_a_goal_travels_in_the_first_series_only(recorder, join):
    engine = join(recorder)
    handle = engine.do("goal", "delay", *settings(GOAL), "quantiles=0.9")
    assert engine.do("goal", "delay", *settings(GOAL), "quantiles=0.9") == handle
    assert engine.do("goal", "delay") == engine.do("handle", "delay") == handle
    engine.do("goal", "other", "quantiles=0.1")  # It reuses the arrays of the first.
    engine.do("goal", "plain")
    engine.do("ramp", "delay", 10)
    assert engine.close() == (0, "")

    arrays = {"quantiles": [0.5, 0.9], "exceeds": [3], "extrapolate": [0.999]}
    series = [series for batch in recorder.batches for series in batch.series]
    assert series[0].goal == pb.Goal(**GOAL | arrays)
    assert [entry.metric for entry in series if entry.HasField("goal")] == ["delay", "other"]


def test_any_other_goal_is_refused(recorder, aim):
    engine = aim(recorder)
    for first, second in [({}, GOAL), *((GOAL, GOAL | {key: 0}) for key in GOAL)]:
        recorder.batches.clear()
        assert engine.do("open") == 0
        engine.do("goal", "delay", *settings(first))
        engine.do("goal", "delay", *settings(second))
        assert '"delay" already has another goal' in engine.close_with(Error.INPUT)


def test_a_goal_that_cannot_be_read_is_named(recorder, aim):
    engine = aim(recorder)
    for goal, error, complaint in [
        ({"size": 0}, Error.USAGE, "SIMSTOP_GOAL_INIT"),
        ({"quantile_count": 2}, Error.INPUT, "quantiles array, with a count of 2, is NULL"),
        ({"quantiles": 0.5, "quantile_count": 2**61}, Error.INPUT, "too long"),
    ]:
        assert engine.do("open") == 0
        engine.do("goal", "delay", *settings(goal))
        assert complaint in engine.close_with(error)


def test_the_server_follows_a_goal_and_judges_it(server, join):
    for name in "good", "bad":
        server.experiments.CreateExperiment(
            pb.CreateExperimentRequest(name=name, plan=pb.Plan(replications=1, seed=1))
        )
    good, bad = (join(server, SIMSTOP_EXPERIMENT=name) for name in ("good", "bad"))
    good.do("goal", "delay", "quantiles=0.9", "precision=0.02")
    good.do("noise", "delay", 10**9)
    assert good.close() == (0, "")
    (estimate,) = final_report(server, "good").metrics[0].estimates
    assert (estimate.parameter, estimate.value) == (0.9, pytest.approx(0.9, rel=0.04))

    bad.do("goal", "delay", "quantiles=1.5")
    bad.await_stop()
    assert "1.5" in bad.close_with(Error.REFUSED)


def test_repetitions_end_between_the_right_values(recorder, join):
    engine = join(recorder)
    assert engine.do("end_repetition") == 0
    engine.do("ramp", "delay", 300_001)
    engine.do("observe_at", "level", 9, 1)
    assert engine.do("end_repetition") == engine.do("end_repetition") == 0
    assert engine.do("observe_at", "level", -2, 5) == 0
    engine.do("observe", "late", 7)
    assert engine.do("end_repetition") == 0
    eventually(lambda: len(repetitions(recorder)) == 5)
    engine.do("observe_at", "level", -3, 6)
    assert engine.do("observe_at", "level", -4, 7) == engine.do("end_repetition") == Error.INPUT
    engine.close_with(Error.INPUT)
    first = {"delay": list(range(300_001)), "level": [1]}
    assert repetitions(recorder) == [{}, first, {}, {"level": [5], "late": [7]}, {"level": [6]}]


def test_thousands_of_repetitions_do_not_wait_for_the_server(recorder, join):
    go_on, take = threading.Event(), recorder.on_batch
    recorder.on_batch = lambda batch, context: (go_on.wait(60), take(batch, context))
    engine = join(recorder)
    assert engine.do("repeat", "delay", 2000, 2) == 2000
    assert not recorder.batches
    go_on.set()
    assert engine.close() == (0, "")
    assert repetitions(recorder) == [*({"delay": [i, i]} for i in range(2000)), {}]


def test_empty_repetitions_fill_the_window_too(recorder, join):
    done = threading.Event()
    recorder.on_batch = lambda *_: done.wait(60)
    engine = join(recorder, SIMSTOP_TIMEOUT=1)
    assert engine.do("repeat", "delay", 10**9, 0) < 400_000
    engine.close_with(Error.UNAVAILABLE)
    done.set()


def test_few_repetitions_are_left_for_the_server_to_read_after_its_stop(join, stack):
    class Stopping(Recorder):
        def Observe(self, requests, context):
            for number, reply in enumerate(super().Observe(requests, context)):
                if number == 1:
                    queued.wait(60)
                reply.verdict.stop = number >= 100
                yield reply

    queued, server = threading.Event(), stack.enter_context(Stopping())
    engine = join(server)
    engine.do("repeat", "delay", 20_000, 1)
    queued.set()
    assert engine.close() == (0, "")
    assert len(server.batches) < 400


def test_the_server_takes_a_clock_that_starts_again(server, join):
    create(server)
    engine = join(server)
    for _ in range(3):
        assert engine.do("timed_ramp", "level", 1001) == engine.do("end_repetition") == 0
    assert engine.close() == (0, "")
    assert look(server).progress.received == 3003


def test_weights_arrive_beside_their_values(recorder, join):
    engine = join(recorder)
    assert engine.do("weighted_ramp", "rare", 100_001) == 0
    assert engine.close() == (0, "")
    assert recorder.collected() == {"rare": list(range(100_001))}
    assert recorder.collected("weights") == {"rare": [i / 4 for i in range(100_001)]}
    assert recorder.collected("times") == {"rare": []}


def test_bad_weights_are_refused_and_earlier_ones_delivered(recorder, aim):
    engine = aim(recorder)
    for command, complaint in [
        (("observe_weighted", "rare", 1, -0.5), '"rare": the weight of value 3 is -0.5'),
        (("observe_weighted", "rare", 1, "nan"), '"rare": the weight of value 3 is NaN'),
        (("observe_weighted", "rare", 1, "inf"), '"rare": the weight of value 3 is infinity'),
        (("observe_weighted", "rare", "nan", 1), '"rare": value 3 is NaN'),
        (("observe", "rare", 1), '"rare": value 3 is a plain value'),
        (("observe_at", "rare", 1, 1), '"rare": value 3 is a level'),
        (("observe_weighted", "plain", 1, 1), '"plain": value 3 is a weighted value'),
        (("observe_weighted", "timed", 1, 1), '"timed": value 3 is a weighted value'),
    ]:
        recorder.batches.clear()
        assert engine.do("open") == 0
        for ramp, name in ("weighted_ramp", "rare"), ("ramp", "plain"), ("timed_ramp", "timed"):
            engine.do(ramp, name, 2)
        assert engine.do(*command) == Error.INPUT
        assert complaint in engine.close_with(Error.INPUT)
        assert recorder.collected() == {"rare": [0, 1], "plain": [0, 1], "timed": [0, 1]}


def test_decisions_and_extrapolations_come_back(join, stack):
    miss = pb.Estimate(statistic=3, parameter=9, value=0.25, decision=pb.DECISION_ABOVE)
    far = pb.Estimate(statistic=2, parameter=0.5, value=40, interval=pb.Interval(low=30, high=60))
    fit = {"withheld": "", "observed_maximum": 20, "peaks": 77, "shape": 0.5, "fit": 0.125}
    metrics = [
        pb.MetricReport(name="c", estimates=[miss], extrapolation={"estimates": [far], **fit}),
        pb.MetricReport(name="b", extrapolation={"withheld": "The fit is poor."}),
        pb.MetricReport(name="a"),
    ]

    class Reporting(Recorder):
        def Checkpoint(self, request, context):
            return pb.CheckpointResponse(report=pb.Report(metrics=metrics))

    engine = join(stack.enter_context(Reporting()))
    assert engine.do("checkpoint") == 0
    assert engine.result("c")["estimates"] == [[3, 9, 0.25, "nan nan", pb.DECISION_ABOVE]]
    assert engine.result("c")["extrapolation"] == fit | {"estimates": [[2, 0.5, 40, [30, 60]]]}
    withheld = engine.result("b")["extrapolation"]
    assert (withheld["withheld"], withheld["estimates"]) == ("The fit is poor.", [])
    assert "extrapolation" not in engine.result("a")
    assert engine.close() == (0, "")
