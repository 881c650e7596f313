"""What is particular to pools in C. The conformance suite has the rest."""

import threading
from collections import Counter

import grpc
import pytest

from clients.c.engine import Error, create
from clients.conformance.recorders import PoolingRecorder
from simstop.v1 import simstop_pb2 as pb


def test_threads_feed_the_members_of_a_pool_and_lose_nothing(join, stack):
    class Answering(PoolingRecorder):
        def Checkpoint(self, request, context):
            return pb.CheckpointResponse(durable_sequence=len(self.batches))

        def ShouldStop(self, request, context):
            return pb.ShouldStopResponse()

    recorder = stack.enter_context(Answering(["thread?"]))
    engine = join(recorder)
    assert engine.do("threads", 4, 100_000) == 0
    assert engine.close() == (0, "")
    ((name, values),) = recorder.collected().items()
    assert (name, Counter(values)) == ("thread?", dict.fromkeys(range(100_000), 4))
    assert recorder.said("unit") == {"thread?": "s"}


@pytest.mark.parametrize("driver", ["asan"], indirect=True)
def test_an_error_names_the_member_and_its_pool(aim, stack):
    engine = aim(recorder := stack.enter_context(PoolingRecorder(["hop*"])))
    for command, *arguments, complaint in (
        ("goal", "precision=0.1", "its goal differs from that of the pool's first member"),
        ("unit", "B/s", 'the unit "B/s" differs from "bit/s"'),
        ("observe_span", 6, 1, "value 2 is a span (simstop_observe_span), but the first was an am"),
        ("observe_amount", 6, "nan", "value 2 is NaN"),
        ("observe_amount", 4, 1, "time runs backwards at value 2, from 5 to 4"),
        ("submit_estimate", 1000, 10, 1, 7, "a local estimate cannot be pooled"),
    ):
        recorder.batches.clear()
        assert engine.do("open") == 0
        engine.do("goal", "hop1", "precision=0.2")
        engine.do("unit", "hop1", "bit/s")
        engine.do("observe_amount", "hop1", 5, 0)
        engine.do(command, "hop2", *arguments)
        assert f'metric "hop2" in the pool "hop*": {complaint}' in engine.close_with(Error.INPUT)
        assert recorder.collected("amounts") == {"hop*": [0]}


def test_a_member_has_the_pools_name_and_result(server, join):
    create(server, pools=["hop*"], precision=0.05)
    engine = join(server)
    assert engine.do("handle", "hop1") == engine.do("handle", "hop1") != engine.do("handle", "hop2")
    engine.do("noise", "hop1", 10**9)
    assert engine.do("checkpoint") == 0
    assert engine.result("hop2")["status"] == pb.METRIC_STATUS_CONVERGED
    assert [engine.ask("reported_name", name) for name in ("hop2", "other")] == ["hop*", "other"]
    assert engine.close() == (0, "")


@pytest.mark.parametrize("driver", ["asan"], indirect=True)
def test_a_forked_child_does_not_wait_for_a_member_that_its_parent_feeds(join, stack):
    full, released = threading.Event(), threading.Event()

    class Stalling(PoolingRecorder):
        def durable(self):
            if sum(batch.ByteSize() for batch in self.batches) > 16e6:
                full.set()
                released.wait(60)
            return len(self.batches) if released.is_set() else 0

    engine = join(stack.enter_context(Stalling(["hop*"])))
    engine.do("begin_background", "hop1")
    assert full.wait(60)  # That thread soon waits for room, in the middle of its turn.
    for _ in range(10):
        assert engine.do("fork_and_close", "hop2", 1) == Error.USAGE
    engine.do("give_up", "enough")
    released.set()
    assert engine.do("join_background") == 0
    engine.close_with(Error.MODEL)


def test_a_server_that_returns_with_other_pools_is_not_fed(join, stack):
    class Changing(PoolingRecorder):
        def on_batch(self, batch, context):
            self.pools = ["b*"]
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")

    engine = join(stack.enter_context(Changing(["a*"])))
    engine.do("observe", "a1", 1)
    engine.await_stop()
    assert "forgotten this replication" in engine.close_with(Error.REFUSED)
