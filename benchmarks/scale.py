"""A durable server under 256 live replications, and through 1,000 short experiments."""

import statistics
import subprocess
import time
from contextlib import ExitStack

import numpy as np
from harness import MEAN_AND_QUANTILES, PROGRAMS, durable_server, environment

import simstop
from simstop.connection.address import Address
from simstop.connection.channel import open_channel
from simstop.v1 import simstop_pb2 as pb
from simstop.v1.simstop_pb2_grpc import ObservationServiceStub
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

REPLICATIONS = 256
SECONDS = 30
EXPERIMENTS = 1000


def many_replications(title: str, program: str, argument: int) -> None:
    """They run at a lower priority, since in a real study they are on other machines."""
    with durable_server() as server, ExitStack() as stack:
        server.remote.create("e", Plan({"*": MEAN_AND_QUANTILES}, replications=REPLICATIONS))
        command = ["nice", "-n", "19", str(PROGRAMS / program), str(argument)]
        for _ in range(REPLICATIONS):
            engine = subprocess.Popen(
                command, env=environment(server.address, "e"), stdout=subprocess.PIPE
            )
            stack.enter_context(engine)
            stack.callback(engine.kill)
        stub = ObservationServiceStub(
            stack.enter_context(open_channel(Address.parse(server.address)))
        )
        waits, end = [], time.monotonic() + SECONDS
        while (start := time.monotonic()) < end:
            reply = stub.ShouldStop(pb.ShouldStopRequest(experiment="e"))
            waits.append(1000 * (time.monotonic() - start))
            time.sleep(0.01)
        live = sum(each.status == "running" for each in server.remote.view("e").report.replications)
        print(
            f"{live} replications, {title}; {reply.progress.received:,} values: ShouldStop's "
            f"median {statistics.median(waits):.1f} ms and p99 {np.quantile(waits, 0.99):.1f} ms "
            f"in {len(waits)} calls; the server's peak {server.peak_megabytes:.0f} MB"
        )


def many_experiments() -> None:
    values = np.random.default_rng(1).exponential(size=40_000)
    with durable_server() as server:
        for count in range(1, EXPERIMENTS + 1):
            name = f"experiment {count}"
            server.remote.create(name, Plan({"*": Goal.of(quantiles=[0.9])}, replications=1))
            with simstop.connect(server.address, name) as run:
                run.metric("delay").observe_many(values)
            assert server.remote.view(name).report.status == "converged"
            server.remote.delete(name)
            if count in (100, EXPERIMENTS // 2, EXPERIMENTS):
                time.sleep(1)  # for the last connections to close
                megabytes = server.process.memory_info().rss / 1e6
                files = server.process.num_fds()
                print(f"after {count} experiments: {megabytes:.1f} MB, {files} open files")


if __name__ == "__main__":
    many_replications("10,000 values a second each", "paced_feeder", 10_000)
    many_replications("each as fast as it is let", "feeder", 10**12)
    many_experiments()
