"""Units, wildcards and warnings. What all clients share of this is in the conformance suite."""

import pytest

from clients.c.engine import NOTICE, Error, eventually
from clients.conformance.recorders import LosingRecorder, PoolingRecorder
from simstop.v1 import simstop_pb2 as pb


@pytest.fixture
def recorder(stack):
    return stack.enter_context(PoolingRecorder())


def test_a_late_wildcard_is_replayed_and_the_first_counts(join, stack):
    recorder = stack.enter_context(LosingRecorder(lambda batch: batch.series[0].wildcard))
    engine = join(recorder)
    engine.do("handle", "quiet")
    engine.do("handle", "other")
    eventually(lambda: len(recorder.collected()) == 2)
    for pattern in [], [""], ["q*"], ["*t"]:
        assert engine.do("wildcard", "quiet", *pattern) == 0
    assert engine.close() == (0, "")
    assert len(recorder.hellos) == 2
    assert list(recorder.batches[-1].series) == [pb.Series(metric="quiet", wildcard="q*")]


def test_saying_the_same_again_sends_nothing(recorder, join):
    engine = join(recorder)
    engine.do("unit", "delay", "s")
    eventually(lambda: recorder.said("unit"))
    sent = len(recorder.batches)
    for unit in ["s"], [""], []:
        assert engine.do("unit", "delay", *unit) == 0
    assert engine.close() == (0, "")
    assert len(recorder.batches) == sent


@pytest.mark.parametrize(("command", "limit"), [("unit", 40), ("wildcard", 1000)])
def test_texts_must_be_short_utf8(recorder, aim, command, limit):
    engine = aim(recorder)
    longest = "µ" * (limit // 2)
    for text in longest + "s", b"\xb5s":
        recorder.batches.clear()
        assert engine.do("open") == 0
        assert engine.do(command, "good", longest) == 0
        assert engine.do(command, "bad", text) == Error.INPUT
        assert f'"bad": a {command} must be up to {limit} bytes' in engine.close_with(Error.INPUT)
        assert recorder.said(command) == {"good": longest}


@pytest.mark.parametrize("driver", ["asan"], indirect=True)
def test_many_long_wildcards_fit_the_message_limit(recorder, join):
    engine = join(recorder)
    for number in range(3000):
        engine.do("wildcard", number, "*" * 1000)
    assert engine.close() == (0, "")
    assert len(recorder.said("wildcard")) == 3000
    assert max(batch.ByteSize() for batch in recorder.batches) < 2 << 20


def test_warnings_are_distinct_bounded_lines_of_utf8(recorder, join):
    engine = join(recorder)
    texts = ["100% lost", "", "100% lost", b"cut \xe2\x82\rshort", "🎲" * 1001, "🎲" * 1002]
    assert engine.do("warning") == 0
    for text in *texts, "a" + "🎲" * 1000, *range(30):
        assert engine.do("warning", text) == 0
    assert engine.close() == (0, "")
    kept = ["100% lost", "cut ?? short", "🎲" * 1000, "a" + "🎲" * 999, *map(str, range(16))]
    assert recorder.goodbyes == [pb.Goodbye(warnings=kept)]


def test_warnings_go_with_a_failure(recorder, join):
    engine = join(recorder)
    engine.do("warning", "Before.")
    engine.do("give_up", "broken")
    assert engine.do("warning", "After.") == Error.MODEL
    engine.close_with(Error.MODEL)
    assert recorder.goodbyes == [pb.Goodbye(error="broken", warnings=["Before.", "After."])]


def test_with_no_server_nothing_is_checked(start):
    engine = start()
    engine.expected_stderr = NOTICE
    engine.do("open")
    for command in (
        ("unit", "delay", "s"),
        ("unit", "delay", "ms"),
        ("unit", "", "s"),
        ("wildcard", "delay", b"\xff"),
        ("observe_span", "delay", 2, "nan"),
        ("observe_amount", "delay", 1, 1),
        ("warning", "Unheard."),
    ):
        assert engine.do(*command) == 0
    assert [engine.ask("reported_name", name) for name in ("delay", "")] == ["delay", ""]
    assert engine.close() == (0, "")


def test_null_handles_are_safe(start):
    engine = start()
    for command in "unit", "wildcard", "observe_span", "observe_amount", "warning":
        assert engine.do(command, "delay", 1, 1) == Error.SYSTEM
    assert engine.ask("reported_name", "delay") == ""
