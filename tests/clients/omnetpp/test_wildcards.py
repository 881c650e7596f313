"""The matches of a wildcard that are silent or idle do not hold up the stop."""

import pytest

from clients.omnetpp.simulator import script

LIMIT = "sim-time-limit = 10s"
FIELDS = {"level": "values", "span": "span_values", "amount": "amounts"}


def both(steps_of_a, steps_of_b, what):
    line = "**.plain.result-recording-modes = +simstop"
    return script(steps_of_a), f'*.b.steps = "{steps_of_b}"', line, f"**.simstop-class = {what}"


def test_only_a_line_with_a_wildcard_declares_one(simulator):
    lines = [f"{p}.result-recording-modes = +simstop" for p in ("Scripts.a.plain", "**.plain")]
    tape = simulator.taped(script("0:1"), *lines)
    assert tape.declared("wildcard") == {"Scripts.b.plain": "**.plain"}


@pytest.mark.parametrize("what", FIELDS)
def test_an_idle_match_sends_nothing(simulator, what):
    tape = simulator.taped(*both("1:1 2:2", "1:0 5:0", what), LIMIT)
    assert tape.steps("Scripts.a.plain", FIELDS[what])
    assert not tape.steps("Scripts.b.plain", FIELDS[what])
    assert any("Matches of **.plain that never changed" in text for text in tape.warnings)


def test_a_level_that_is_undone_at_once_is_idle(simulator):
    tape = simulator.taped(*both("1:1 2:2", "0:3 5:4 5:3", "level"), LIMIT)
    assert not tape.steps("Scripts.b.plain")


@pytest.mark.parametrize(
    ("what", "expected"),
    [
        ("level", [(0, 0), (2, 0), (6, 5), (10, 5)]),
        ("span", [(0, 0), (4, 0), (6, 5)]),
        ("amount", [(0, 0), (4 / 3, 0), (4, 0), (6, 5), (10, 0)]),
    ],
)
def test_a_match_that_wakes_makes_up_for_its_idle_time(simulator, what, expected):
    tape = simulator.taped(*both("1:1 2:2", "0:0 4:0 6:5", what), LIMIT)
    assert tape.steps("Scripts.b.plain", FIELDS[what]) == expected


@pytest.mark.parametrize("what", FIELDS)
def test_all_are_sent_if_all_are_idle(simulator, what):
    tape = simulator.taped(*both("1:0", "1:0", what), LIMIT)
    assert tape.steps("Scripts.a.plain", FIELDS[what])
    assert tape.steps("Scripts.b.plain", FIELDS[what])


def test_an_idle_terminating_run_is_a_result(simulator):
    tape = simulator.taped(*both("1:1 2:2", "0:0", "level"), LIMIT, terminating=True)
    assert tape.steps("Scripts.b.plain") == [(0, 0), (10, 0)]


def test_a_match_that_was_busy_in_one_run_counts_in_the_next(simulator):
    """It goes from 1 to 0 in the first run, and stays at 1 in the second."""
    tape = simulator.taped(*both("1:1 2:2", "0:1 5:${repetition}", "level"), LIMIT, "repeat = 2")
    assert tape.steps("Scripts.b.plain") == [(0, 1), (5, 0), (10, 0), (0, 1), (5, 1), (10, 1)]


def test_the_stop_does_not_wait_for_an_idle_level(simulator):
    ini = 'network = Mixed\n*.a.steps = "0:0"', "**.le*.result-recording-modes = +simstop"
    report, _ = simulator.managed(*ini, flags="-n 1")
    assert report["status"] == "converged"
    fed = [metric["name"] for metric in report["metrics"] if metric["observations"]]
    assert fed == ["Mixed.queue.length"]


@pytest.mark.parametrize(
    ("pattern", "flags"), [("*.a.st*", ""), ("**.le*", "--metric Mixed.a.level")]
)
def test_an_idle_match_that_is_waited_for_is_found_constant(simulator, pattern, flags):
    ini = 'network = Mixed\n*.a.steps = "0:3"', f"{pattern}.result-recording-modes = +simstop"
    report, _ = simulator.managed(*ini, flags=f"-n 1 {flags}")
    assert {metric["status"] for metric in report["metrics"]} == {"constant"}


def test_an_idle_match_that_is_named_is_sent_beside_a_busy_one(simulator):
    ini = 'network = Mixed\n*.a.steps = "0:3"', "**.le*.result-recording-modes = +simstop"
    flags = "-n 1 --metric Mixed.a.level --metric Mixed.queue.length"
    report, _ = simulator.managed(*ini, flags=flags)
    statuses = {metric["name"]: metric["status"] for metric in report["metrics"]}
    assert statuses == {"Mixed.a.level": "constant", "Mixed.queue.length": "converged"}
