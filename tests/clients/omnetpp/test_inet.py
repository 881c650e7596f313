"""INET's own modules and statistics, against what the same runs record."""

import os
from pathlib import Path

import numpy as np
import pytest

from clients.omnetpp.simulator import HERE, Simulator

SINK = "Bottleneck.sink.app[0]"
QUEUE = "Bottleneck.router.ppp[1].queue"


@pytest.fixture
def inet(request, tmp_path):
    if "INET_ROOT" not in os.environ:
        pytest.skip("INET_ROOT is not set; `source setenv` in INET's folder")
    script = Path(os.environ["INET_ROOT"], "bin/inet")
    command = [script, "--release", "-n", HERE / "inet", "-c", "Test"]
    return Simulator(request.getfixturevalue("build"), tmp_path, command)


def based_on(config):
    return f"""
        include {HERE}/inet/attached.ini
        [Test]
        extends = {config}
        output-scalar-file = "results/General-#${{repetition}}.sca"
        """


def runs(steps):
    """Times and values, for each run."""
    starts = [i for i in range(1, len(steps)) if steps[i][0] < steps[i - 1][0]]
    return [run.T for run in np.split(np.array(steps), starts)]


def test_each_run_of_bursts_agrees_with_its_scalars(inet):
    tape = inet.taped(based_on("AttachedBursts"), "warmup-period=0s\nsim-time-limit=3s\nrepeat=2")
    spans = runs(tape.steps(f"{SINK}.throughput", "span_values"))
    levels = runs(tape.steps(f"{QUEUE}.queueLength"))
    assert len(spans) == len(levels) == 2
    for run, ((ends, rates), (times, lengths)) in enumerate(zip(spans, levels, strict=True)):
        scalars, _ = inet.scalars(3, run)
        assert (ends[0], ends[-1]) == (times[0], times[-1]) == (0, 3)
        bits = 8 * scalars[f"{SINK} packetReceived:sum(packetBytes)"]
        assert np.diff(ends) @ rates[1:] == pytest.approx(bits)
        average = scalars[f"{QUEUE} queueLength:timeavg"]
        assert np.diff(times) @ lengths[:-1] / 3 == pytest.approx(average)

    units = tape.declared("unit")
    names = f"{SINK}.throughput", f"{SINK}.endToEndDelay", f"{QUEUE}.queueLength"
    assert [units[name] for name in names] == ["bps", "s", "pk"]
    assert not tape.steps("Bottleneck.sink.ppp[0].queue.queueLength")
    assert not any("simstop-class" in warning for warning in tape.warnings)


def test_a_warmup_period_only_cuts_off_the_start(inet):
    def queue_and_bits(warmup):
        lossless = "**.channel.per = 0\n**.packetCapacity = 100"
        period = f"warmup-period = {warmup}s\nsim-time-limit = 5s"
        tape = inet.taped(based_on("AttachedTcp"), lossless, period)
        ((times, lengths),) = runs(tape.steps(f"{QUEUE}.queueLength"))
        ((ends, bits),) = runs(tape.steps(f"{SINK}.packetReceived:simstop(packetBits)", "amounts"))
        assert times[-1] == ends[-1] == 5 - warmup
        instants = np.arange(3, 5, 0.002) + 1e-9 - warmup  # none at the very time of an event
        held = lengths[np.searchsorted(times, instants, side="right") - 1]
        return list(held), bits[ends >= 3 - warmup].sum()

    whole, cut = queue_and_bits(0), queue_and_bits(3)
    assert cut == whole
    assert cut[0][0] > 0
    assert cut[1] == 8 * inet.scalars(3)[0][f"{SINK} packetReceived:sum(packetBytes)"]


def test_the_throughput_of_bursts_is_the_true_one(inet):
    """25 packets of 4000 bytes in each half second. The plain mean of the spans is twice that."""
    report, _ = inet.managed(
        based_on("Bursts"),
        """
        *.sender.app[0].sendInterval = 4ms
        *.sender.app[0].burstDuration = 99ms
        *.sender.app[0].sleepDuration = uniform(301ms, 501ms)
        **.throughput.throughput.numLengthLimit = 2
        **.throughput.throughput.interval = 20ms
        *.sink.app[0].throughput.result-recording-modes = +simstop
        """,
        flags="-n 1 --precision 0.2 --confidence 0.999",
    )
    (metric,) = report["metrics"]
    assert (metric["timing"], metric["unit"]) == ("span", "bps")
    assert metric["estimates"][0]["low"] <= 1.6e6 <= metric["estimates"][0]["high"]


def test_wireless_queues_are_levels_and_the_receiver_s_are_idle(inet):
    tape = inet.taped(based_on("AttachedWireless"), "warmup-period=0s\nsim-time-limit=0.3s")
    scalars, _ = inet.scalars(3)
    queues = {name for name, times in tape.collected("times").items() if times}
    queues.remove("Cell.sink.app[0].throughput")
    assert {name.split(".")[1] for name in queues} == {"sender", "rival"}
    for name in queues:
        ((times, lengths),) = runs(tape.steps(name))
        average = scalars[name.replace(".queueLength", " queueLength:timeavg")]
        assert np.diff(times) @ lengths[:-1] / times[-1] == pytest.approx(average)
