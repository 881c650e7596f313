"""A server with a store that is killed, is stopped, or cannot write."""

import resource

import grpc
import pytest

from clients.c.engine import Error, counts, create, eventually, final_report, look
from simstop.v1 import simstop_pb2 as pb
from support.peers import Recorder

VALUES = 3_000_000


def restart(server):
    server.start()
    grpc.channel_ready_future(server.channel).result(60)


@pytest.mark.parametrize(
    ("driver", "ending"), [("asan", "kill"), ("tsan", "terminate")], indirect=["driver"]
)
def test_restarts_change_nothing_and_every_question_outlasts_one(server_process, join, ending):
    server = server_process

    def end():
        getattr(server.process, ending)()
        server.process.wait()

    def engine_for(name, **plan):
        create(server, name, **plan)
        return join(server, SIMSTOP_EXPERIMENT=name)

    calm, shaken = (engine_for(name, mean=True, quantiles=[0.5]) for name in ("calm", "shaken"))
    asking, closing = engine_for("asking"), engine_for("closing")
    submitting = engine_for("submitting", method="spectral")
    calm.do("noise", "delay", VALUES)
    calm.do("repeat", "delay", 3, 5000)
    assert calm.close() == (0, "")

    shaken.begin("noise", "delay", VALUES)
    eventually(lambda: look(server, "shaken").progress.received > VALUES / 6)
    closing.do("noise", "delay", 1000)
    end()
    asking.begin("verdict")
    submitting.begin("submit_estimate", "delay", 1000, 10, 1, 7)
    closing.begin("close")
    restart(server)
    assert (asking.answer()[:3], submitting.answer(), closing.answer()) == ("0\t1", "0", "0\t")
    assert int(shaken.answer()) == VALUES

    shaken.do("repeat", "delay", 3, 5000)
    eventually(lambda: look(server, "shaken").progress.received == VALUES + 15_000)
    end()
    shaken.begin("checkpoint")
    restart(server)
    assert shaken.answer() == "0"
    assert [engine.close() for engine in (shaken, asking, submitting)] == [(0, "")] * 3

    assert counts(final_report(server, "shaken")) == {"delay": VALUES + 15_000}
    assert final_report(server, "shaken") == final_report(server, "calm")
    assert counts(final_report(server, "closing")) == {"delay": 1000}
    assert counts(final_report(server, "submitting")) == {"delay": 1000}


@pytest.mark.parametrize("driver", ["asan"], indirect=True)
def test_a_full_disk_is_waited_out_or_reported_in_the_servers_words(server_process, join):
    def limit_files(size):
        resource.prlimit(server_process.process.pid, resource.RLIMIT_FSIZE, (size, -1))

    for name in "patient", "hasty":
        create(server_process, name)
    patient = join(server_process, SIMSTOP_EXPERIMENT="patient")
    hasty = join(server_process, SIMSTOP_EXPERIMENT="hasty", SIMSTOP_TIMEOUT=2)
    limit_files(4096)
    patient.do("noise", "delay", 100_000)
    patient.begin("checkpoint")
    assert hasty.do("noise", "delay", 10**10) < 3_000_000
    assert "the server cannot write" in hasty.close_with(Error.UNAVAILABLE)

    limit_files(resource.RLIM_INFINITY)
    assert patient.answer() == "0"
    assert patient.close() == (0, "")
    assert counts(final_report(server_process, "patient")) == {"delay": 100_000}


class Lagging(Recorder):
    """Its checkpoints fall one batch short, so many times."""

    def __init__(self, times):
        super().__init__()
        self.checkpoints, self._times = 0, times

    def durable(self):
        return 0

    def Checkpoint(self, request, context):
        self.checkpoints += 1
        short = self.checkpoints <= self._times
        return pb.CheckpointResponse(durable_sequence=len(self.batches) - short)


def test_a_checkpoint_repeats_until_all_is_durable(join, stack):
    server = stack.enter_context(Lagging(2))
    engine = join(server)
    engine.do("observe", "delay", 1)
    assert (engine.do("checkpoint"), server.checkpoints) == (0, 3)
    assert engine.close() == (0, "")


def test_a_checkpoint_that_never_gets_there_times_out(join, stack):
    server = stack.enter_context(Lagging(10**9))
    engine = join(server, SIMSTOP_TIMEOUT=1)
    engine.do("observe", "delay", 1)
    assert engine.do("checkpoint") == Error.UNAVAILABLE
    engine.close_with(Error.UNAVAILABLE)
    assert 2 <= server.checkpoints <= 12, "it pauses between attempts"


def test_taking_the_same_batches_again_is_not_progress(join, stack):
    class Full(Recorder):
        def durable(self):
            return 0

        def on_goodbye(self, goodbye, context):
            self.batches.clear()
            context.abort(grpc.StatusCode.UNAVAILABLE, "the server cannot write: no space")

    server = stack.enter_context(Full())
    engine = join(server, SIMSTOP_TIMEOUT=1)
    engine.do("observe", "delay", 1)
    code, message = engine.close()
    assert (code, "the server cannot write: no space" in message) == (Error.UNAVAILABLE, True)
    assert len(server.hellos) > 1


def test_backing_off_leaves_the_models_generators_alone(recorder, join, start):
    engine = join(recorder, SIMSTOP_TIMEOUT=2)
    recorder.__exit__()
    engine.await_stop()
    assert engine.ask("draw") == start().ask("draw")
    engine.close_with(Error.UNAVAILABLE)
