"""Limits, and messages that no well-behaved client would send."""

import math
import random
import tracemalloc
from contextlib import contextmanager, suppress

import grpc
import pytest
from google.protobuf.descriptor import FieldDescriptor as Field

from simstop import SimstopError, estimate
from simstop.connection.address import Address
from simstop.service.memory import Memory
from simstop.service.server import Server, Settings
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary import limits
from simstop_estimators import portrait
from simstop_estimators.goal import Goal
from support.commands import eventually
from support.experiments import send, started
from support.protocol import Code, Engine, create, refusal, report_of
from support.servers import Served
from support.streams import exponential, first

VALUES = first(exponential(1), 30_000)
QUANTILES = [pb.MetricGoal(pattern="*", goal=pb.Goal(quantiles=[0.5, 0.9], precision=1e-6))]


@contextmanager
def serving(**settings):
    with Server(Settings(Address("127.0.0.1"), **settings)) as s, Served(str(s.address)) as served:
        yield served


def metrics(count, values=(1.0,)):
    return pb.Batch(
        sequence=1, series=[pb.Series(metric=str(n), values=values) for n in range(count)]
    )


def test_each_limit_is_named(server, monkeypatch):
    create(server)
    many = [pb.MetricGoal(pattern=str(n)) for n in range(limits.GOALS + 1)]
    fine = [pb.MetricGoal(pattern="*", goal=pb.Goal(quantiles=[n / 300 for n in range(1, 300)]))]
    long_name = pb.Batch(sequence=1, series=[pb.Series(metric="x" * 1001)])
    monkeypatch.setattr(limits, "EXPERIMENTS", 1)
    for call, text in [
        (lambda: create(server, "f"), "at most 1 experiments"),
        (lambda: create(server, "f", goals=many), "at most 1,000 goals"),
        (lambda: create(server, "f", goals=fine), "at most 200 quantiles"),
        (lambda: create(server, "f" * 201), "at most 200 bytes"),
        (lambda: Engine(server, replication=10_000), "at most 10,000 replications"),
        (lambda: Engine(server).ask(batch=metrics(10_001)), "at most 10,000 metrics"),
        (lambda: Engine(server).ask(batch=long_name), "at most 1000 bytes"),
    ]:
        code, details = refusal(call)
        assert (code, text in details) == (Code.RESOURCE_EXHAUSTED, True), details


def test_an_experiment_that_wants_too_much_memory_leaves_room_for_others():
    with serving(max_memory=20_000_000) as server:
        create(server, goals=QUANTILES)
        create(server, "modest", replications=1)
        code, details = refusal(lambda: Engine(server).ask(batch=metrics(100)))
        assert (code, "memory limit is 20 MB" in details) == (Code.RESOURCE_EXHAUSTED, True)
        assert not report_of(server).metrics
        assert Engine(server).ask(batch=metrics(10)).received_sequence == 1
        assert Engine(server, "modest").send(1, VALUES).verdict.stop


def test_one_that_outgrows_the_memory_ends_with_its_report():
    with serving(max_memory=6_000_000) as server:
        create(server, goals=QUANTILES, replications=2)
        ahead, _ = Engine(server), Engine(server)
        ahead.send(1, VALUES)
        eventually(lambda: report_of(server).verdict.stop)
        report = report_of(server)
        assert (report.status, report.metrics[0].observations) == ("budget_exhausted", len(VALUES))
        assert "--max-memory" in report.verdict.reason


def test_over_the_limit_the_one_that_grew_ends_and_not_the_largest():
    memory = Memory(100)
    for holder, size in {"a": 45, "b": 30, "c": 5}.items():
        memory.admit(holder, size)
    assert [memory.recount("c", 30), memory.recount("a", 46)] == [False, True]


def test_a_failure_of_the_pictures_costs_no_result(server, monkeypatch):
    monkeypatch.setattr(portrait, "traces_of", lambda *_: 1 / 0)
    create(server, replications=1, figures=True)
    engine = Engine(server)
    engine.send(1, VALUES[:1000])
    with pytest.raises(SimstopError):
        server.remote.view("e", with_figures=True)
    assert engine.send(2, VALUES[1000:]).verdict.status == pb.EXPERIMENT_STATUS_CONVERGED


@pytest.mark.parametrize("method", ["auto", "p2", "pooled-spaced"])
def test_the_memory_set_aside_covers_what_is_used(method):
    options = {"most_values": "100000"} if method == "pooled-spaced" else {}
    goals = {"*": Goal.of(quantiles=[0.5, 0.9], precision=1e-6)}
    tracemalloc.start()
    try:
        experiment = started(2, goals, method=method, method_options=options)
        send(experiment, 0, **dict.fromkeys("abcdef", VALUES))
        used, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert experiment.memory / 10 < used < experiment.memory


NUMBERS = [0, 1, 2, 3, 0.5, 0.99, -1, 1e-320, 1e308, -1e308, 1e15, math.inf, math.nan]
COUNTS = [0, 0, 0, 1, 1, 1, 2, 2, 3, 7, 10_001, 2**32 - 1]
TEXTS = [
    "e",
    "e",
    "e",
    "f",
    "*",
    "",
    "auto",
    "p2",
    "spectral",
    "order-means",
    "segment",
    "\0",
    "é" * 999,
]


def arbitrary(kind, generator, plausibility):
    """A message with any of its fields set, mostly to values that get past the first checks."""

    def fill(message):
        for field in message.DESCRIPTOR.fields:
            if generator.random() < 0.45:
                continue
            held = getattr(message, field.name)
            if field.message_type and field.message_type.GetOptions().map_entry:
                if generator.random() > plausibility:
                    held[generator.choice(TEXTS)] = generator.choice(TEXTS)
            elif field.is_repeated:
                for _ in range(generator.choice([1, 1, 2, 40 if not field.message_type else 3])):
                    fill(held.add()) if field.message_type else held.append(scalar(field))
            elif field.message_type:
                held.SetInParent()
                fill(held)
            else:
                setattr(message, field.name, scalar(field))
        return message

    def scalar(field):
        plausible = generator.random() < plausibility
        if field.type == Field.TYPE_STRING:
            return generator.choice(TEXTS[:4] if plausible else TEXTS)
        if field.type == Field.TYPE_DOUBLE:
            return generator.random() if plausible else generator.choice(NUMBERS)
        if field.type == Field.TYPE_BOOL:
            return generator.random() < 0.3
        return min(generator.choice(COUNTS[:8] if plausible else COUNTS), 2**31 - 1)

    return fill(kind())


def test_no_message_breaks_a_handler_or_another_experiment(tmp_path, caplog, fuzz_rounds):
    with serving(data=tmp_path) as server:
        create(server, "bystander", replications=1)
        bystander = Engine(server, "bystander")
        unary = [
            (getattr(stub, method.name), getattr(pb, method.input_type.name))
            for stub, service in zip(
                (server.observations, server.experiments),
                pb.DESCRIPTOR.services_by_name.values(),
                strict=True,
            )
            for method in service.methods
            if not method.client_streaming
        ]
        codes = {}

        def attempt(call, request):
            try:
                reply = call(request, timeout=60)
                return (
                    reply if isinstance(reply, pb.CreateExperimentResponse) else list(_each(reply))
                )
            except grpc.RpcError as error:
                codes[error.code()] = seed, error.details()

        for seed in range(fuzz_rounds):
            generator = random.Random(seed)

            def made(kind, generator=generator):
                return arbitrary(kind, generator, generator.choice([0.5, 0.95, 1]))

            plan = made(pb.Plan)
            plan.method = generator.choice(["", "", "", "p2", "spectral", "replications"])
            attempt(server.experiments.DeleteExperiment, pb.DeleteExperimentRequest(name="e"))
            creation = server.experiments.CreateExperiment
            if not attempt(creation, pb.CreateExperimentRequest(name="e", plan=plan)):
                create(server, terminating=plan.terminating)
            for _ in range(4):
                stream = [pb.ObserveRequest(hello=pb.Hello(experiment="e"))]
                for sequence in range(1, 4):
                    stream.append(pb.ObserveRequest(batch=made(pb.Batch)))
                    stream[-1].batch.sequence = sequence
                stream.insert(generator.choice([0, 1, 4, 4, 4]), made(pb.ObserveRequest))
                attempt(server.observations.Observe, iter(stream))
                call, kind = generator.choice(unary)
                attempt(call, made(kind))
        for name in ("Checkpoint", "ShouldStop"):
            raw = server.channel.unary_unary(f"/simstop.v1.ObservationService/{name}")
            with suppress(grpc.RpcError):
                raw(b"\xff" * 9, timeout=60)
        bystander.send(1, VALUES)
        assert report_of(server, "bystander").metrics == estimate([VALUES]).metrics
        before = {name: report_of(server, name) for name in server.remote.summaries()}
    assert not [
        r for r in caplog.records if r.name.startswith("simstop") and r.levelname == "ERROR"
    ]
    assert {Code.INVALID_ARGUMENT, Code.NOT_FOUND} <= codes.keys()
    assert (codes.get(Code.UNKNOWN), codes.get(Code.INTERNAL)) == (None, None)
    with serving(data=tmp_path) as server:
        assert report_of(server, "bystander") == before["bystander"]
        assert list(server.remote.summaries()) == list(before)


def _each(reply):
    return reply if isinstance(reply, grpc.Call) else [reply]
