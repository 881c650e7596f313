"""What arrives, what is refused, and what comes back."""

import pytest

from clients.c.engine import EXPERIMENT, Error, counts, create, eventually, final_report, look
from simstop.v1 import simstop_pb2 as pb
from support.peers import Recorder


def test_the_server_counts_every_value_once(server, join):
    create(server)
    engine = join(server)
    engine.do("noise", "delay", 1_234_567)
    engine.do("ramp_at_once", "bulk", 400_001)
    engine.do("timed_ramp", "level", 100_001)
    engine.do("observe", "rare", 1)
    assert engine.close() == (0, "")
    report = final_report(server)
    assert counts(report) == {"delay": 1_234_567, "bulk": 400_001, "level": 100_000, "rare": 1}
    assert report.replications[0].status == pb.REPLICATION_STATUS_FINISHED


def test_values_and_times_arrive_in_order(recorder, join):
    engine = join(recorder)
    engine.do("ramp", "single", 300_001)
    engine.do("ramp_at_once", "bulk", 700_001)
    engine.do("timed_ramp", "level", 300_001)
    assert engine.close() == (0, "")
    sizes = {"single": 300_001, "bulk": 700_001, "level": 300_001}
    assert recorder.collected() == {name: list(range(size)) for name, size in sizes.items()}
    times = [i / 2 for i in range(300_001)]
    assert recorder.collected("times") == {"single": [], "bulk": [], "level": times}
    assert recorder.goodbyes == [pb.Goodbye()]


def test_a_slow_simulators_values_arrive_with_no_further_call(server, join):
    create(server)
    engine = join(server)
    for sent in 1, 2, 3:
        engine.do("observe", "delay", sent)
        eventually(lambda sent=sent: look(server).progress.received == sent)
    assert engine.close() == (0, "")


def test_a_name_has_one_handle_and_is_announced_before_later_values(recorder, join):
    engine = join(recorder)
    engine.do("observe", "busy", 0)
    assert engine.do("handle", "late") == engine.do("handle", "late") != engine.do("handle", "busy")
    engine.do("observe", "busy", 1)
    assert engine.close() == (0, "")
    series = [series for batch in recorder.batches for series in batch.series]
    announcement = series.index(pb.Series(metric="late"))
    assert 1 in [value for later in series[announcement:] for value in later.values]


def test_threads_feed_a_metric_each_while_another_asks(server, join):
    create(server)
    engine = join(server)
    assert engine.do("threads", 4, 300_000) == 0
    assert engine.close() == (0, "")
    assert counts(final_report(server)) == {f"thread{i}": 300_000 for i in range(4)}


def test_ten_thousand_metrics_with_the_longest_names_fit_the_message_limit(recorder, join):
    engine = join(recorder)
    assert engine.do("crowd", 10_000, 40, 1000) == 0
    assert engine.close() == (0, "")
    assert recorder.collected() == {f"{i:01000}": list(range(40)) for i in range(10_000)}
    for batch in recorder.batches:
        assert batch.ByteSize() < 2 << 20
        assert len({series.metric for series in batch.series}) == len(batch.series)


@pytest.mark.parametrize(
    ("command", "complaint", "delivered"),
    [
        (("observe", "plain", "nan"), '"plain": value 4 is NaN', []),
        (("observe", "plain", "-inf"), '"plain": value 4 is -infinity', []),
        (("observe_many", "plain", 3, 4, "inf", 5), '"plain": value 6 is infinity', [3, 4]),
        (("observe_at", "plain", 9, 9), '"plain": value 4 is a level', []),
        (("observe", "timed", 9), '"timed": value 4 is a plain value', []),
        (("observe_span", "timed", 9, 9), "a span (simstop_observe_span), but the first was", []),
        (("observe_at", "timed", 9, "nan"), '"timed": value 4 is NaN', []),
        (("observe_at", "timed", "inf", 9), '"timed": the time of value 4 is infinity', []),
        (("observe_at", "timed", -2, 9), '"timed": time runs backwards at value 4', []),
    ],
)
def test_bad_numbers_are_refused_and_earlier_ones_delivered(
    recorder, join, command, complaint, delivered
):
    engine = join(recorder)
    engine.do("ramp", "plain", 3)
    for value, time in enumerate([-5, -1, -1]):
        assert engine.do("observe_at", "timed", time, value) == 0
    assert engine.do(*command) == Error.INPUT
    assert engine.do("observe", "plain", 7) == Error.INPUT
    message = engine.close_with(Error.INPUT)
    assert complaint in message
    assert recorder.collected() == {"plain": [0, 1, 2, *delivered], "timed": [0, 1, 2]}
    assert recorder.goodbyes == [pb.Goodbye(error=message, bad_input=True)]


def test_a_nan_reaches_the_report(server, join):
    create(server)
    engine = join(server)
    engine.do("noise", "delay", 70_000)
    engine.do("observe", "delay", "nan")
    assert "value 70001 is NaN" in engine.close_with(Error.INPUT)
    report = final_report(server)
    assert counts(report) == {"delay": 70_000}
    assert "value 70001 is NaN" in report.replications[0].error
    assert report.verdict.bad_input


def test_a_model_can_fail_its_replication(server, join):
    create(server)
    engine = join(server)
    engine.do("noise", "delay", 1000)
    assert engine.do("give_up", "100% lost") == Error.MODEL
    assert engine.close_with(Error.MODEL) == "100% lost"
    report = final_report(server)
    assert (counts(report), report.replications[0].error) == ({"delay": 1000}, "100% lost")


def test_names_must_be_short_utf8(recorder, aim):
    engine = aim(recorder)
    cut_short, overlong, surrogate = b"\xe2\x82", b"\xc0\xaf", b"\xed\xa0\x80"
    for name in "", "€" * 334, b"\xff", cut_short, overlong, surrogate, b"\xf4\x90\x80\x80":
        recorder.batches.clear()
        assert engine.do("open") == 0
        assert engine.do("observe", "€" * 332 + "🎲", 1) == 0
        assert engine.do("observe", name, 1) == Error.INPUT
        message = engine.close_with(Error.INPUT)
        assert "1 to 1000 bytes of UTF-8" in message
        assert recorder.goodbyes.pop().error == message


def test_the_stop_comes_with_final_results(server, join):
    create(server, precision=0.02, mean=True, quantiles=[0.9], exceeds=[0.5], pattern="delay")
    engine = join(server)
    engine.do("handle", "ignored")
    assert engine.do("noise", "delay", 10**9) < 10**9
    assert engine.do("observe", "delay", 1) == 0
    assert engine.result("delay") is None
    assert engine.do("checkpoint") == 0

    report = final_report(server)
    (metric,) = report.metrics
    assert len(metric.estimates) == 3
    assert engine.result("delay") == {
        "status": pb.METRIC_STATUS_CONVERGED,
        "observations": metric.observations,
        "discarded": metric.discarded,
        "estimates": [
            [e.statistic, e.parameter, e.value, [e.interval.low, e.interval.high]]
            for e in metric.estimates
        ],
        "warnings": list(metric.warnings),
    }
    assert engine.result("ignored") is None
    stop, status, _, _, reason = engine.ask("verdict").split("\t")
    assert (stop, int(status), reason) == (
        "1",
        pb.EXPERIMENT_STATUS_CONVERGED,
        report.verdict.reason,
    )
    assert engine.close() == (0, "")


def test_a_checkpoint_comes_after_all_earlier_values(server, join):
    create(server)
    engine = join(server)
    for turn in 1, 2, 3:
        engine.do("noise", "delay", 200_001)
        assert engine.do("checkpoint") == 0
        stop, status, received, _, reason = engine.ask("verdict").split("\t")
        assert (stop, int(status), reason) == ("0", pb.EXPERIMENT_STATUS_RUNNING, "")
        assert int(received) == turn * 200_001
    assert engine.close() == (0, "")


def test_local_estimates_take_the_place_of_values(server, join):
    create(server, method="spectral", precision=0.05)
    engine = join(server)
    assert engine.do("submit_estimate", "delay", 1000, 10, 1, 7) == 0
    assert not engine.do("should_stop")
    assert engine.do("submit_estimate", "delay", 9000, 12, 0.04, 16) == 0
    assert engine.do("should_stop")
    assert engine.close() == (0, "")
    (metric,) = final_report(server).metrics
    assert (metric.observations, metric.estimates[0].value) == (9000, 12)
    assert metric.estimates[0].interval.high == pytest.approx(12 + 0.2 * 2.1199, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "variance", "error", "text"),
    [
        ("spectral", -1, Error.INPUT, "bad local estimate"),
        ("auto", 1, Error.REFUSED, "use spectral"),
    ],
)
def test_a_local_estimate_can_be_refused(server, join, method, variance, error, text):
    create(server, method=method)
    engine = join(server)
    assert engine.do("submit_estimate", "delay", 1000, 10, variance, 7) == error
    assert text in engine.close_with(error)


def test_the_stop_is_pushed_to_an_idle_engine(server, join):
    create(server)
    engine = join(server)
    assert not engine.do("should_stop")
    server.experiments.CancelExperiment(pb.CancelExperimentRequest(name=EXPERIMENT))
    engine.await_stop()
    assert engine.close() == (0, "")


def test_large_replies_and_news_from_a_later_protocol_pass_through(join, stack):
    class Later(Recorder):
        def Checkpoint(self, request, context):
            assert (request.experiment, request.replication) == (EXPERIMENT, 3)
            estimates = [pb.Estimate(statistic=77, parameter=0.25, value=2)]
            metrics = [
                pb.MetricReport(
                    name=f"{i:01000}", status=88, observations=i, estimates=estimates, warnings="ab"
                )
                for i in reversed(range(6000))
            ]
            return pb.CheckpointResponse(report=pb.Report(metrics=metrics))

        def ShouldStop(self, request, context):
            verdict = pb.Verdict(stop=True, status=99, reason="New.")
            verdict.MergeFromString(b"\xfa\x07\x02hi")  # Field 127.
            return pb.ShouldStopResponse(verdict=verdict, progress=pb.Progress(fraction=0.75))

    engine = join(stack.enter_context(Later()))
    assert engine.do("checkpoint") == 0
    for i in 0, 1234, 5999:
        assert engine.result(f"{i:01000}") == {
            "status": 88,
            "observations": i,
            "discarded": 0,
            "estimates": [[77, 0.25, 2, "nan nan"]],
            "warnings": ["a", "b"],
        }
    assert engine.ask("verdict") == "1\t99\t0\t0.75\tNew."
    assert engine.do("should_stop")
    assert engine.close() == (0, "")


@pytest.mark.parametrize("values", [0, 1_000_000])
def test_a_forked_child_neither_hangs_nor_disturbs_its_parent(server, join, values):
    create(server)
    engine = join(server)
    engine.do("noise", "delay", 100_000)
    assert engine.do("fork_and_close", "delay", values) == Error.USAGE
    engine.do("noise", "delay", 100_000)
    assert engine.close() == (0, "")
    assert counts(final_report(server)) == {"delay": 200_000}
