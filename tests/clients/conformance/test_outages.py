"""Through any outage each value counts once, or else the simulator is told."""

import socket
from dataclasses import replace

import grpc
import numpy as np

from clients.conformance.recorders import LosingRecorder
from clients.conformance.simulator import ENDLESS, Trial, pairs, random_values
from simstop import Amounts, Spans, estimate
from simstop.vocabulary.wording import STORE_FAILURE
from simstop_estimators.goal import Goal
from support.commands import eventually
from support.peers import CuttingProxy, Recorder
from support.servers import Served

VALUES = random_values(1_500_000)
"""More than a window."""


def test_an_unreachable_server_is_named_with_the_remedy(start):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        # The first connection has its own, short patience. This timeout would outlast the test.
        complaint = start(address=address, experiment="e", timeout=1000).failure()
    assert address in complaint
    assert "simstop serve" in complaint


def test_an_unknown_experiment_is_named(server, start):
    assert "unheard-of" in start(address=server.address, experiment="unheard-of").failure()


def test_connections_cut_in_mid_message(server, join):
    trial = Trial(server, "e")
    with CuttingProxy(server, limit=3_000_001) as proxy:
        simulator = join(trial, address=proxy.address)
        simulator.do("many", "value", VALUES)
        simulator.close()
    assert proxy.connections > 3
    assert trial.report.metrics == estimate([VALUES], **ENDLESS).metrics


def test_a_server_that_is_killed_and_restarted(server_process, join):
    trial = Trial(server_process, "e")
    simulator = join(trial)
    durable, received, unsent = np.split(VALUES, [100_000, 200_000])
    simulator.do("many", "value", durable)
    simulator.do("checkpoint", "value")
    simulator.do("many", "value", received)
    eventually(lambda: trial.received == 200_000)
    server_process.kill()
    simulator.begin("many", "value", unsent)
    server_process.start()
    assert simulator.answer() == 0
    simulator.do("checkpoint", "value")
    assert simulator.do("received") == len(VALUES)
    simulator.close()
    with Served(server_process.address) as restarted:  # the old channel may be backing off
        report = restarted.remote.view("e").report
    assert report.metrics == estimate([VALUES], **ENDLESS).metrics


def test_spans_pooled_amounts_and_units_outlast_a_restart(server_process, join):
    goal = {"precision": 1e-9}
    trial = Trial(server_process, "e", {"*": Goal.of(**goal)}, pools=("link?",))
    times, values = np.cumsum(random_values(30_000, seed=2)), VALUES[:30_000]
    durable, received, unsent = np.split(pairs(times, values), 3)
    simulator = join(trial)

    def feed(link, part):
        simulator.do("spans", "power", part)
        simulator.do("amounts", link, part)

    simulator.do("unit", "power", "W")
    feed("link1", durable)
    simulator.do("checkpoint", "power")
    simulator.do("unit", "link2", "bit/s")
    feed("link2", received)
    eventually(lambda: trial.received == 40_000)
    server_process.kill()
    server_process.start()
    feed("link3", unsent)
    simulator.close()
    with Served(server_process.address) as restarted:
        report = restarted.remote.view("e").report
    source = {"power": Spans(times, values), "link?": Amounts(times, values)}
    units = {"power": "W", "link?": "bit/s"}
    assert report.metrics == tuple(
        replace(metric, unit=units[metric.name]) for metric in estimate([source], **goal).metrics
    )


def test_a_unit_that_comes_after_the_last_value_is_sent_again(start):
    with LosingRecorder(lambda batch: any(series.unit for series in batch.series)) as recorder:
        simulator = start(address=recorder.address, experiment="e")
        simulator.do("many", "delay", VALUES[:3])
        eventually(lambda: len(recorder.collected()["delay"]) == 3)
        simulator.do("unit", "delay", "s")
        simulator.close()
    assert (len(recorder.hellos), recorder.said("unit")) == (2, {"delay": "s"})


class Forgetful(Recorder):
    """Breaks off once, and then has lost all but its first batch, as after a restart."""

    def durable(self):
        return len(self.batches) if len(self.hellos) > 1 else min(1, len(self.batches))

    def on_batch(self, batch, context):
        if len(self.hellos) == 1 and len(self.batches) == 3:
            del self.batches[1:]
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")
        super().on_batch(batch, context)


def test_batches_that_were_received_but_not_durable_are_sent_again(start):
    with Forgetful() as recorder:
        simulator = start(address=recorder.address, experiment="e")
        simulator.do("many", "value", VALUES)
        simulator.close()
    first, second = recorder.hellos
    assert first.engine_id == second.engine_id
    assert np.array_equal(recorder.collected()["value"], VALUES)


class NeverDurable(Recorder):
    def durable(self):
        return 0


def test_a_full_window_holds_the_simulator_until_the_timeout(start):
    with NeverDurable() as recorder:
        simulator = start(address=recorder.address, experiment="e", timeout=2)
        assert simulator.do("flood", "value", VALUES[:100_000]) == 1
        complaint = simulator.failure()
    assert recorder.address in complaint
    assert "SIMSTOP_TIMEOUT" in complaint
    assert 15e6 < sum(batch.ByteSize() for batch in recorder.batches) < 19e6


class FullDisk(Recorder):
    def on_batch(self, batch, context):
        context.abort(grpc.StatusCode.UNAVAILABLE, f"{STORE_FAILURE}: the disk is full")


def test_a_server_that_cannot_go_on_is_quoted(start):
    with FullDisk() as recorder:
        simulator = start(address=recorder.address, experiment="e", timeout=2)
        simulator.do("many", "value", VALUES[:10])
        assert "the disk is full" in simulator.failure()
    assert len(recorder.hellos) > 1
