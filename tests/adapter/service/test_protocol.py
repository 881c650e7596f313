"""The protocol, as a client with only the stubs and stock gRPC sees it."""

import math
import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from simstop import estimate
from simstop.experiment.metrics.metric import Metric
from simstop.v1 import simstop_pb2 as pb
from support.commands import eventually
from support.protocol import Code, Engine, create, refusal, report_of
from support.streams import exponential, first


def test_many_experiments_at_once_each_give_the_in_process_answer(server):
    def conduct(index):
        name, values = f"e{index}", first(exponential(index // 2), 20_000)
        create(server, name, replications=1, seed=index // 2)
        engine = Engine(server, name)
        for sequence, chunk in enumerate(np.array_split(values, index + 1), 1):
            engine.send(sequence, chunk)
            server.observations.Checkpoint(pb.CheckpointRequest(experiment=name))
            server.observations.ShouldStop(pb.ShouldStopRequest(experiment=name))
        assert engine.ask(goodbye=pb.Goodbye()).verdict.stop
        assert next(engine.replies, None) is None
        assert report_of(server, name).metrics == estimate([values]).metrics

    with ThreadPoolExecutor(12) as pool:
        list(pool.map(conduct, range(12)))


def test_the_stop_is_pushed_to_an_engine_that_says_nothing(server):
    seeds = [entry.seed for entry in create(server, replications=2).replications]
    quiet, busy = Engine(server), Engine(server)
    assert [engine.first_reply.welcome.seed for engine in (quiet, busy)] == seeds
    assert not quiet.send(1, first(exponential(1), 30_000)).verdict.stop
    assert busy.send(1, first(exponential(2), 30_000)).verdict.stop
    assert next(quiet.replies).verdict.status == pb.EXPERIMENT_STATUS_CONVERGED
    answer = server.observations.ShouldStop(pb.ShouldStopRequest(experiment="e"))
    assert (answer.verdict.stop, answer.progress.received) == (True, 60_000)


def test_open_streams_do_not_starve_other_calls(server):
    create(server, replications=64)
    engines = [Engine(server) for _ in range(64)]
    assert [engine.first_reply.welcome.replication for engine in engines] == list(range(64))
    assert not server.observations.ShouldStop(pb.ShouldStopRequest(experiment="e"), 30).verdict.stop


def test_a_long_analysis_holds_up_neither_calls_nor_other_experiments(server, monkeypatch):
    entered, release = queue.Queue(), queue.Queue()

    def stall(*_):
        monkeypatch.undo()
        entered.put(None)
        release.get(timeout=60)

    for name in ("slow", "other"):
        create(server, name, replications=1)
    slow, other = Engine(server, "slow"), Engine(server, "other")
    monkeypatch.setattr(Metric, "pool_next_round", stall)
    with ThreadPoolExecutor(1) as pool:
        stalled = pool.submit(slow.send, 1, [1.0])
        entered.get(timeout=60)
        assert not server.observations.ShouldStop(
            pb.ShouldStopRequest(experiment="slow")
        ).verdict.stop
        assert other.send(1, [1.0]).received_sequence == 1
        assert not stalled.done()
        release.put(None)


def test_a_broken_stream_is_resumed_and_no_value_counts_twice(server):
    create(server, replications=1)
    engine = Engine(server, engine_id="mine")
    engine.send(1, [1, 2, 3])
    engine.replies.cancel()
    assert report_of(server).status == "running"
    again = Engine(server, engine_id="mine")
    assert (again.first_reply.received_sequence, again.first_reply.durable_sequence) == (1, 1)
    again.send(1, [1, 2, 3])
    again.send(2, [10])
    again.ask(goodbye=pb.Goodbye())
    (metric,) = report_of(server).metrics
    assert (metric.observations, metric.estimates[0].estimate) == (4, 4)


@pytest.mark.parametrize("lost_after", [0.1])
@pytest.mark.parametrize("ending", ["cancel", "half-close"])
def test_a_replication_that_stays_away_is_lost_and_keeps_its_values(server, ending):
    create(server, replications=2)
    engine = Engine(server)
    Engine(server).ask(goodbye=pb.Goodbye())
    engine.send(1, [1, 2, 3])
    engine.replies.cancel() if ending == "cancel" else engine.requests.put(None)
    eventually(lambda: report_of(server).verdict.stop)
    report = report_of(server)
    assert (report.status, report.replications[0].status) == ("incomplete", "lost")
    assert report.metrics[0].observations == 3


@pytest.mark.parametrize("lost_after", [0.01])
def test_a_newer_stream_replaces_the_old_one(server):
    create(server, replications=1)
    old, new = Engine(server, engine_id="mine"), Engine(server, engine_id="mine")
    assert refusal(lambda: old.send(1, [1]))[0] == Code.ABORTED
    for sequence in range(1, 100):
        assert new.send(sequence, [1]).received_sequence == sequence


@pytest.mark.parametrize(
    ("misstep", "code", "text"),
    [
        (lambda e: e.send(3, [1]), Code.FAILED_PRECONDITION, "batch 2 was due"),
        (lambda e: e.send(2, [1, math.nan]), Code.INVALID_ARGUMENT, "'value', value 4: nan"),
        (lambda e: e.send(2, [1], times=[1]), Code.INVALID_ARGUMENT, "always or never"),
        (lambda e: e.send(2, [1], weights=[1]), Code.INVALID_ARGUMENT, "weights always or never"),
        (lambda e: e.send(2, [0.5] * 600_000), Code.RESOURCE_EXHAUSTED, "4194304"),
        (lambda e: e.ask(hello=pb.Hello()), Code.INVALID_ARGUMENT, "only batches"),
    ],
)
def test_a_refused_message_loses_nothing(server, misstep, code, text):
    create(server, replications=1)
    engine = Engine(server, engine_id="mine")
    engine.send(1, [1, 2])
    found_code, details = refusal(lambda: misstep(engine))
    assert found_code == code
    assert text in details
    assert Engine(server, engine_id="mine").ask(goodbye=pb.Goodbye()).received_sequence == 1
    assert report_of(server).metrics[0].observations == 2


def test_bad_calls_get_the_documented_codes(server):
    create(server, replications=1)
    Engine(server)
    local = pb.CheckpointRequest(experiment="e", local_estimates=[pb.LocalEstimate()])
    bad_goal = pb.MetricGoal(pattern="*", goal=pb.Goal(confidence=95))
    for call, code in [
        (lambda: Engine(server, "é" * 100_000), Code.NOT_FOUND),
        (lambda: Engine(server, replication=1), Code.NOT_FOUND),
        (lambda: Engine(server, replication=0), Code.ALREADY_EXISTS),
        (lambda: next(server.observations.Observe(iter([]))), Code.INVALID_ARGUMENT),
        (lambda: server.observations.Checkpoint(local), Code.INVALID_ARGUMENT),
        (lambda: create(server), Code.ALREADY_EXISTS),
        (lambda: create(server, ""), Code.INVALID_ARGUMENT),
        (lambda: create(server, "f", goals=[bad_goal]), Code.INVALID_ARGUMENT),
        (lambda: create(server, "f", method="guess"), Code.INVALID_ARGUMENT),
        (lambda: create(server, "f", max_time=math.nan), Code.INVALID_ARGUMENT),
        (lambda: create(server, "f", replications=2**32 - 1), Code.RESOURCE_EXHAUSTED),
    ]:
        assert refusal(call)[0] == code


def test_the_time_limit_stops_the_engines(server):
    create(server, replications=1, max_time=0.2)
    engine = Engine(server)
    verdict = (
        engine.first_reply.verdict
        if engine.first_reply.verdict.stop
        else next(engine.replies).verdict
    )
    assert verdict.status == pb.EXPERIMENT_STATUS_BUDGET_EXHAUSTED


def test_deleting_an_experiment_stops_its_engines(server):
    create(server)
    engine = Engine(server)
    server.experiments.DeleteExperiment(pb.DeleteExperimentRequest(name="e"))
    assert next(engine.replies).verdict.status == pb.EXPERIMENT_STATUS_CANCELLED
    assert refusal(lambda: report_of(server))[0] == Code.NOT_FOUND


def test_a_failing_analysis_fails_only_its_experiment(server, monkeypatch):
    for name in ("e", "other"):
        create(server, name, replications=1)
    with monkeypatch.context() as patch:
        patch.setattr(Metric, "pool_next_round", lambda *_: 1 / 0)
        with suppress(grpc.RpcError):  # which the verdict may overtake
            Engine(server).send(1, [1])
    assert "ZeroDivisionError" in report_of(server).verdict.reason
    assert not Engine(server, "other").send(1, [1]).verdict.stop


def test_health_and_reflection(server):
    services = ["simstop.v1.ObservationService", "simstop.v1.ExperimentService"]
    for name in ["", *services]:
        reply = health_pb2_grpc.HealthStub(server.channel).Check(
            health_pb2.HealthCheckRequest(service=name)
        )
        assert reply.status == health_pb2.HealthCheckResponse.SERVING
    database = ProtoReflectionDescriptorDatabase(server.channel)
    assert set(services) < set(database.get_services())
    methods = database.FindFileContainingSymbol(services[0]).service[0].method
    assert [method.name for method in methods] == ["Observe", "Checkpoint", "ShouldStop"]
