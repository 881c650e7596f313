"""Clients into the durable server."""

import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import grpc
from harness import (
    MEAN,
    MEAN_AND_QUANTILES,
    PROGRAMS,
    ROOT,
    Row,
    Served,
    durable_server,
    environment,
    medians,
    timed,
)

from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

VALUES = 100_000_000
MANY_VALUES = 1_024_000_000
C_FEEDER = [str(PROGRAMS / "feeder")]
JAVA_FEEDER = ["java", "-cp", f"{ROOT}/clients/java/target/lib/*", f"{ROOT}/benchmarks/Feeder.java"]
PYTHON_FEEDER = [sys.executable, f"{ROOT}/benchmarks/feeder.py"]
_NAMES = map(str, itertools.count())


def throughput() -> Iterator[Row]:
    with durable_server() as server, _acknowledging_server() as baseline:
        seconds = medians(
            {
                "C": partial(_feed, server, C_FEEDER, VALUES),
                "Boost": partial(timed, [str(PROGRAMS / "boost_p2"), str(VALUES)]),
                "acknowledged": partial(
                    timed, [*C_FEEDER, str(VALUES)], environment(baseline, "e")
                ),
                "Java": partial(_feed, server, JAVA_FEEDER, VALUES),
                "Python": partial(_feed, server, PYTHON_FEEDER, VALUES),
            },
            repeats=5,
        )
    rate = {name: VALUES / 1e6 / each for name, each in seconds.items()}
    for work, ours, baseline, theirs, least in [
        ("one C client, mean + 3 quantiles", "C", "Boost `extended_p_square`", "Boost", 1),
        ("the same", "C", "a server that only acknowledges", "acknowledged", 0.5),
        ("the Java client", "Java", "the C client", "C", 0.5),
        ("Python's `observe_many`", "Python", "the C client", "C", 0.5),
    ]:
        yield Row(work, rate[ours], baseline, rate[theirs], "M/s", at_least=least)


def call_cost() -> Iterator[Row]:
    program, count = [str(PROGRAMS / "call_cost")], 20_000_000
    with durable_server() as server, tempfile.TemporaryDirectory() as folder:
        seconds = medians(
            {
                "simstop": partial(_feed, server, program, count),
                "fprintf": partial(timed, [*program, str(count), f"{folder}/values"]),
            },
            repeats=3,
        )
    ours, theirs = (seconds[name] / count * 1e9 for name in ("simstop", "fprintf"))
    work = "`simstop_observe` + `simstop_should_stop`"
    yield Row(work, ours, '`fprintf("%g")`', theirs, "ns", at_most=1 / 20)


def many_metrics() -> Iterator[Row]:
    for name, goal in [("mean", MEAN), ("mean + 3 quantiles", MEAN_AND_QUANTILES)]:
        with durable_server() as server:
            seconds = medians(
                {
                    "many": partial(_feed_many, server, goal, replications=64, metrics=100),
                    "one": partial(_feed_many, server, goal, replications=1, metrics=1),
                },
                repeats=1,  # one takes minutes
            )
            peak = server.peak_megabytes
        many, one = (MANY_VALUES / 1e6 / seconds[each] for each in ("many", "one"))
        work = f"64 replications of 100 metrics, {name} ({peak:,.0f} MB)"
        yield Row(work, many, "one of one", one, "M/s", at_least=0.3)


def memory() -> Iterator[Row]:
    def peak_after(count: int) -> float:
        with durable_server() as server:
            _feed(server, C_FEEDER, count)
            return server.peak_megabytes

    peaks = medians({str(n): partial(peak_after, 10**n) for n in (9, 7)}, repeats=3)
    yield Row(
        "the server's memory at 10^9 values", peaks["9"], "at 10^7", peaks["7"], "MB", at_most=1.2
    )


def _feed(server: Served, command: Sequence[str], count: int) -> float:
    with _experiment(server, MEAN_AND_QUANTILES, 1, count) as variables:
        return timed([*command, str(count)], variables)


def _feed_many(server: Served, goal: Goal, replications: int, metrics: int) -> float:
    command = [*C_FEEDER, str(MANY_VALUES // replications), str(metrics)]
    with _experiment(server, goal, replications, MANY_VALUES) as variables:
        start = time.monotonic()
        engines = [
            subprocess.Popen(command, env=variables, stdout=subprocess.DEVNULL)
            for _ in range(replications)
        ]
        assert {engine.wait() for engine in engines} == {0}
        return time.monotonic() - start


@contextmanager
def _experiment(
    server: Served, goal: Goal, replications: int, values: int
) -> Iterator[dict[str, str]]:
    name = next(_NAMES)
    server.remote.create(name, Plan({"*": goal}, replications=replications))
    yield environment(server.address, name)
    assert sum(metric.observations for metric in server.remote.view(name).report.metrics) == values
    server.remote.delete(name)


def _acknowledge(requests: Iterator[pb.ObserveRequest], _: object) -> Iterator[pb.ObserveResponse]:
    last = 0
    for request in requests:
        last = max(last, request.batch.sequence)
        welcome = pb.Welcome(seed=1) if request.HasField("hello") else None
        yield pb.ObserveResponse(welcome=welcome, received_sequence=last, durable_sequence=last)
        if request.HasField("goodbye"):
            return


@contextmanager
def _acknowledging_server() -> Iterator[str]:
    handler = grpc.stream_stream_rpc_method_handler(
        _acknowledge, pb.ObserveRequest.FromString, pb.ObserveResponse.SerializeToString
    )
    service = grpc.method_handlers_generic_handler(
        "simstop.v1.ObservationService", {"Observe": handler}
    )
    server = grpc.server(ThreadPoolExecutor(2), [service])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        server.stop(None)
