"""Levels whose changes are told late, with an earlier timestamp."""

from itertools import pairwise

import pytest

LINK = "network = Link\n**.busy.simstop-class = level"
BUSY = "**.channel.busy.result-recording-modes = +simstop"


def area(steps):
    return sum(level * (end - start) for (start, level), (end, _) in pairwise(steps))


def beside_a_queue(steps, limit):
    """The queue makes 10 events a second."""
    attached = "*.a.level.result-recording-modes = +simstop"
    return f'network = Mixed\n*.a.steps = "{steps}"\n{attached}\nsim-time-limit = {limit}s'


def test_a_quiet_channel_converges_on_its_busy_share(simulator):
    ini = LINK, BUSY, "**.pause = 30s"
    report, _ = simulator.managed(*ini, flags="-n 1 --precision 0.1")
    (metric,) = report["metrics"]
    assert metric["status"] == "converged"
    assert metric["estimates"][0]["estimate"] == pytest.approx(0.001 / 30.001, rel=0.15)


@pytest.mark.parametrize("terminating", [False, True])
@pytest.mark.parametrize("mode", ["", "(removeRepeats)"])
def test_a_channel_is_busy_for_as_long_as_its_packets_take(simulator, mode, terminating):
    """The last packet's end is told in finish(), after two million events."""
    ini = LINK, BUSY + mode, "**.pause = 100s\n**.packets = 5\nsim-time-limit = 200000s"
    tape = simulator.taped(*ini, terminating=terminating)
    (name,) = tape.collected()
    steps = tape.steps(name)
    assert area(steps) == pytest.approx(0.005)
    assert steps[-1] == (200_000, 0)


def test_a_channel_that_fell_idle_in_the_warmup_period_is_constant(simulator):
    ini = LINK, BUSY, "**.packets = 1\nwarmup-period = 10s"
    report, _ = simulator.managed(*ini, flags="-n 1")
    (metric,) = report["metrics"]
    assert (metric["status"], metric["estimates"][0]["estimate"]) == ("constant", 0)


@pytest.mark.parametrize(
    ("steps", "warmup", "expected"),
    [
        pytest.param("0:1 900:0@10", 0, 10, id="the first time"),
        pytest.param("0:1 900:2@10", 100, 2 * 199_900, id="to before the cut"),
        pytest.param("0:0 9:1@8 190000:0@10", 0, 2, id="long after it was seen to be late"),
        pytest.param("0:1 190000:1@10", 0, 200_000, id="long after, but with no change"),
    ],
)
def test_a_late_change_counts_from_its_timestamp(simulator, steps, warmup, expected):
    tape = simulator.taped(beside_a_queue(steps, 200_000), f"warmup-period = {warmup}s")
    assert area(tape.steps("Mixed.a.level")) == pytest.approx(expected)


def test_a_change_that_contradicts_what_was_sent_is_an_error(simulator):
    error = simulator.refusal(beside_a_queue("0:1 190000:0@10", 200_000))
    assert "level was silent for so long that simstop took it to hold" in error
