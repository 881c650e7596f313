"""Servers that die, hang or talk nonsense, networks that break, and memory that runs out."""

import itertools
import signal
import time
from types import SimpleNamespace

import grpc
import psutil
import pytest

from clients.c.engine import (
    EXPERIMENT,
    Engine,
    Error,
    counts,
    create,
    eventually,
    final_report,
    look,
)
from simstop.v1 import simstop_pb2 as pb
from support.peers import (
    ACK,
    DATA,
    END_STREAM,
    PING,
    RST_STREAM,
    SETTINGS,
    CuttingProxy,
    Recorder,
    ScriptedPeer,
    frame,
    grpc_message,
    headers,
)
from support.servers import ServerProcess

SILENCE = 90


@pytest.fixture(scope="module", autouse=True)
def silent(build_driver, tmp_path_factory):
    """An engine that falls silent before the first test here, for the last one to wake."""
    with (
        ServerProcess(tmp_path_factory.mktemp("silent")) as server,
        # Counts connections, since a reconnect would hide a dropped one.
        CuttingProxy(server, 1 << 40) as proxy,
        Engine(build_driver("asan"), SIMSTOP_EXPERIMENT=EXPERIMENT) as engine,
    ):
        create(server)
        assert engine.do("open_with", proxy.address, "", -1, 0, 0, 0) == 0
        engine.do("noise", "delay", 1000)
        until = time.monotonic() + SILENCE
        yield SimpleNamespace(server=server, proxy=proxy, engine=engine, until=until)
        engine.close()


def test_a_server_that_is_gone_for_good_stops_busy_and_idle_engines(server_process, join):
    create(server_process, replications=2)
    busy, idle = (join(server_process, SIMSTOP_TIMEOUT=2.5) for _ in range(2))
    busy.begin("noise", "delay", 10**10)
    eventually(lambda: look(server_process).progress.received)
    server_process.process.kill()
    busy.answer()
    idle.await_stop()
    for engine in busy, idle:
        message = engine.close_with(Error.UNAVAILABLE)
        assert f"{server_process.address} after 2.5 s" in message


def test_losing_the_server_after_the_stop_matters_only_to_a_question(server_process, join):
    create(server_process, replications=2)
    leaving = join(server_process, SIMSTOP_TIMEOUT=3600)
    asking = join(server_process, SIMSTOP_TIMEOUT=2)
    server_process.experiments.CancelExperiment(pb.CancelExperimentRequest(name=EXPERIMENT))
    leaving.await_stop()
    asking.await_stop()
    server_process.process.kill()
    server_process.process.wait()
    assert leaving.close() == (0, "")
    assert asking.do("checkpoint") == Error.UNAVAILABLE
    asking.close_with(Error.UNAVAILABLE)


def test_a_hung_server_times_out_whenever_it_owes_an_answer(server_process, join, aim, stack):
    create(server_process, replications=7)
    flooding, trickling, checkpointing, asking, closing, idle = (
        join(server_process, SIMSTOP_TIMEOUT=2.5) for _ in range(6)
    )
    opening = aim(server_process, SIMSTOP_TIMEOUT=2.5)
    server_process.process.send_signal(signal.SIGSTOP)
    stack.callback(server_process.process.send_signal, signal.SIGCONT)
    threads = psutil.Process(server_process.process.pid).threads()
    eventually(lambda: all(psutil.Process(t.id).status() == psutil.STATUS_STOPPED for t in threads))

    flooding.begin("noise", "delay", 10**10)
    trickling.do("observe", "delay", 1)
    checkpointing.begin("checkpoint")
    asking.begin("verdict")
    opening.begin("open")
    assert closing.close()[0] == Error.UNAVAILABLE
    assert int(flooding.answer()) < 3_000_000, "the window is bounded"
    assert int(checkpointing.answer()) == int(opening.answer()) == Error.UNAVAILABLE
    assert asking.answer() == ""
    trickling.await_stop()
    for engine in flooding, trickling, checkpointing, asking, opening:
        assert "does not answer" in engine.close_with(Error.UNAVAILABLE)

    assert not idle.do("should_stop")
    server_process.process.send_signal(signal.SIGCONT)
    assert idle.close() == (0, "")


def test_cut_connections_change_nothing(server, join, stack):
    proxy = stack.enter_context(CuttingProxy(server, 2_500_003))
    for name, route in ("direct", server), ("cut", proxy):
        create(server, name, mean=True, quantiles=[0.5])
        engine = join(route, SIMSTOP_EXPERIMENT=name)
        engine.do("noise", "delay", 1_500_000)
        assert engine.do("checkpoint") == 0
        engine.do("timed_ramp", "level", 300_001)
        assert engine.close() == (0, "")
    assert proxy.connections >= 7
    assert counts(final_report(server, "cut")) == {"delay": 1_500_000, "level": 300_000}
    assert final_report(server, "cut") == final_report(server, "direct")


def test_what_was_received_but_not_durable_is_replayed(join, stack):
    class Crashing(Recorder):
        def durable(self):
            return max(0, len(self.batches) - 2)

        def crash(self, context):
            del self.batches[self.durable() :]
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")

        def on_batch(self, batch, context):
            if batch.sequence == 4 and len(self.hellos) == 1:
                self.crash(context)
            super().on_batch(batch, context)

        def on_goodbye(self, goodbye, context):
            if len(self.hellos) == 2:
                self.crash(context)

    server = stack.enter_context(Crashing())
    engine = join(server)
    engine.do("ramp", "delay", 800_000)
    assert engine.close() == (0, "")
    assert server.collected() == {"delay": list(range(800_000))}
    first, *later = server.hellos
    assert first.engine_id
    assert later == [pb.Hello(experiment=EXPERIMENT, replication=3, engine_id=first.engine_id)] * 2


def test_a_server_that_forgets_durable_batches_is_an_error(join, stack):
    class Forgetful(Recorder):
        def on_goodbye(self, goodbye, context):
            self.batches.clear()
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")

    engine = join(stack.enter_context(Forgetful()))
    engine.do("ramp", "delay", 10)
    code, message = engine.close()
    assert code == Error.REFUSED
    assert "forgotten" in message


def test_a_full_window_makes_the_simulator_wait_and_then_fail(join, stack):
    server = stack.enter_context(Recorder())
    server.durable = lambda: 0
    engine = join(server, SIMSTOP_TIMEOUT=1)
    assert engine.do("noise", "delay", 10**10) < 3_000_000
    engine.close_with(Error.UNAVAILABLE)


def test_reconnecting_is_not_progress(join, stack):
    server = stack.enter_context(Recorder())
    server.on_batch = lambda _, context: context.abort(grpc.StatusCode.UNAVAILABLE, "full")
    engine = join(server, SIMSTOP_TIMEOUT=1)
    engine.do("observe", "delay", 1)
    engine.await_stop()
    engine.close_with(Error.UNAVAILABLE)
    assert 2 <= len(server.hellos) <= 12, "it retries, with backoff"


def test_any_other_status_is_final(join, stack):
    server = stack.enter_context(Recorder())
    server.on_batch = lambda _, context: context.abort(grpc.StatusCode.INTERNAL, "50% → nö\nsorry")
    engine = join(server)
    engine.do("noise", "delay", 10**10)
    assert "50% → nö sorry (INTERNAL)" in engine.close_with(Error.REFUSED)
    assert len(server.hellos) == 1


def test_a_query_is_repeated_after_unavailable(join, stack):
    class Busy(Recorder):
        def ShouldStop(self, request, context):
            if len(self.hellos) < 3:
                context.abort(grpc.StatusCode.UNAVAILABLE, "busy")
            return pb.ShouldStopResponse(progress=pb.Progress(received=7))

    engine = join(stack.enter_context(Busy()))
    assert engine.ask("verdict") == "0\t0\t7\t0\t"
    assert engine.close() == (0, "")


PREFACE = frame(SETTINGS, stream=0)
BEGIN = PREFACE + headers({":status": "200", "content-type": "application/grpc"})


def reply(**fields):
    return grpc_message(pb.ObserveResponse(**fields).SerializeToString())


def only_headers(fields):
    return PREFACE + headers(fields, END_STREAM)


WELCOME = reply(welcome=pb.Welcome(seed=9))
WELCOME_TO_A_POOL = reply(welcome=pb.Welcome(seed=9, pools=["pool"]))
OK = headers({"grpc-status": "0"}, END_STREAM)
NONSENSE = {
    "invalid HTTP/2": b"HTTP/1.1 400 Bad Request\r\n\r\n",
    "HTTP status 404": PREFACE + headers({":status": "404"}) + frame(DATA, b"<html>", END_STREAM),
    "no gRPC status": only_headers({":status": "200", "grpc-status": "x"}),
    "compressed, or not gRPC": BEGIN + frame(DATA, b"<html>"),
    "more than 64 MiB": BEGIN + frame(DATA, b"\0\xff\xff\xff\xff"),
    "malformed ObserveResponse": BEGIN + frame(DATA, grpc_message(b"\x0a\x7f\x01")),
    "no valid seed": BEGIN + frame(DATA, reply()),
    "a pool that is not": BEGIN + frame(DATA, reply(welcome=pb.Welcome(seed=9, pools=["a", ""]))),
    "1000 bytes of UTF-8": BEGIN + frame(DATA, WELCOME_TO_A_POOL.replace(b"pool", b"po\xffl")),
    "never sent": BEGIN + frame(DATA, WELCOME + reply(received_sequence=5)),
    "within a reply": BEGIN + frame(DATA, WELCOME[:-1]) + OK,
    "ended the stream early": BEGIN + frame(DATA, WELCOME) + OK,
}


@pytest.mark.parametrize("complaint", NONSENSE)
def test_nonsense_is_a_protocol_error(aim, stack, complaint):
    peer = stack.enter_context(ScriptedPeer(NONSENSE[complaint]))
    engine = aim(peer)
    engine.do("open")
    engine.await_stop()
    message = engine.close_with(Error.PROTOCOL)
    assert complaint in message
    assert peer.address in message


@pytest.mark.parametrize(
    "script",
    [only_headers({":status": "503"}), BEGIN + frame(RST_STREAM, (2).to_bytes(4))],
    ids=["gateway error", "reset"],
)
def test_a_break_with_no_status_is_retried(aim, stack, script):
    peer = stack.enter_context(ScriptedPeer(script))
    engine = aim(peer, SIMSTOP_TIMEOUT=2)
    engine.do("open")
    engine.close_with(Error.UNAVAILABLE)
    assert peer.connections > 1


def test_an_odd_status_is_still_readable(aim, stack):
    status = {":status": "200", "grpc-status": "99", "grpc-message": "a%20b %zz %ff %4"}
    engine = aim(stack.enter_context(ScriptedPeer(only_headers(status))))
    engine.do("open")
    assert "a b %zz ? %4 (an unknown status)" in engine.close_with(Error.REFUSED)


def test_replies_may_be_split_anywhere_and_pings_are_answered(join, stack):
    pieces = b"".join(frame(DATA, bytes([byte])) for byte in WELCOME + reply())
    peer = stack.enter_context(ScriptedPeer(BEGIN + pieces + frame(PING, b"12345678", stream=0)))
    engine = join(peer, SIMSTOP_TIMEOUT=2)
    assert engine.identity() == (1, 0, 9)
    eventually(lambda: (PING, ACK, b"12345678") in peer.frames)
    assert engine.close()[0] == Error.UNAVAILABLE


def test_each_allocation_in_turn_may_fail(server, build_driver):
    driver = build_driver("asan")
    for doomed in itertools.count(1):
        name = f"trial {doomed}"
        create(server, name, pools=["hop*"])
        with Engine(driver, SIMSTOP_ADDRESS=server.address, SIMSTOP_EXPERIMENT=name) as engine:
            engine.ask("doom", doomed)
            engine.do("open")
            engine.do("goal", "delay", "mean=1")
            engine.do("noise", "delay", 100)
            engine.do("unit", "delay", "s")
            engine.do("wildcard", "delay", "d*")
            engine.do("warning", "Mind the gap.")
            for member in "hop1", "hop2":
                engine.do("goal", member, "mean=1")
                engine.do("noise", member, 10)
            engine.do("end_repetition")
            engine.do("checkpoint")
            engine.ask("result", "delay")
            engine.ask("verdict")
            outcome = engine.close()
            made = engine.do("allocations")
        if outcome == (0, ""):
            report = final_report(server, name)
            assert counts(report) == {"delay": 100, "hop*": 20}
            assert [metric.unit for metric in report.metrics] == ["s", ""]
            assert any("Mind the gap." in warning for warning in report.warnings)
        else:
            assert outcome == (Error.SYSTEM, "out of memory"), doomed
        server.experiments.DeleteExperiment(pb.DeleteExperimentRequest(name=name))
        if made < doomed:
            break
    assert doomed > 50


def test_a_simulator_may_compute_for_90_seconds_between_calls(silent):
    time.sleep(max(0, silent.until - time.monotonic()))
    assert silent.engine.do("noise", "delay", 1000) == 1000
    assert silent.engine.close() == (0, "")
    assert counts(final_report(silent.server)) == {"delay": 2000}
    assert silent.proxy.connections == 1
