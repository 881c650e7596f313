"""A cOutVector attaches by the same line as a statistic."""

import pytest

from clients.omnetpp.simulator import script

LOGGED = "Scripts.a.logged"


def recorded(simulator):
    lines = (simulator.folder / "results/General-#0-replication3.vec").read_text().splitlines()
    return [float(line.split()[-1]) for line in lines if line[:1].isdigit()]


def test_values_go_to_simstop_and_to_the_file(simulator):
    ini = script("1:=4 3:=5 4:=6", "logged"), "warmup-period = 2s\nrepeat = 2"
    tape = simulator.taped(*ini, "**.logged.simstop-exceeds = 250ms")
    assert tape.collected() == {LOGGED: [5, 6, 5, 6]}
    assert recorded(simulator) == [5, 6]
    assert tape.declared("unit") == {LOGGED: "s"}
    assert tape.series[0].goal.exceeds == [0.25]
    assert "Set **.logged.simstop-class to level if" in tape.warnings[0]


@pytest.mark.parametrize("line", ["vector-recording = false", "vector-recording-intervals = 5.."])
def test_what_silences_the_file_does_not_silence_simstop(simulator, line):
    tape = simulator.taped(script("1:=4", "logged"), f"**.{line}")
    assert tape.collected() == {LOGGED: [4]}
    assert not any(name.endswith(".vec") for name in simulator.files()) or not recorded(simulator)


def test_a_level_holds_at_the_cut(simulator):
    lines = '**.drawn = "sample-hold"', "warmup-period = 4s\nsim-time-limit = 10s"
    tape = simulator.taped(script("1:=1 2:=7 6:=3", "logged"), *lines)
    assert tape.steps(LOGGED) == [(0, 7), (2, 3), (6, 3)]


def test_spans_start_with_the_run_and_not_with_the_first_value(simulator):
    tape = simulator.taped(script("4:=1 6:=3", "logged"), '**.drawn = "backward-sample-hold"')
    assert tape.steps(LOGGED, "span_values") == [(0, 0), (4, 1), (6, 3)]


def test_one_without_values_is_announced(simulator):
    lines = '**.vectorName = "hop count"', "**.hop count.result-recording-modes = +simstop"
    tape = simulator.taped(script("1:=4"), *lines)
    assert tape.collected() == {"Scripts.a.hop count": [4], "Scripts.b.hop count": []}


def test_one_of_a_module_that_comes_and_goes(simulator):
    tape = simulator.taped(
        script("1:create 3:delete 6:create"),
        '*.guest.steps = "1:=4"\nsimstop-dynamic-modules = true',
        "*.guest.logged.result-recording-modes = +simstop",
    )
    assert tape.collected() == {"Scripts.guest.logged": [4, 4]}


def test_a_statistic_of_the_same_name_comes_first(simulator):
    tape = simulator.taped(script("1:1 2:=2", "plain"), '**.vectorName = "plain"')
    assert tape.collected() == {"Scripts.a.plain": [1]}


def test_the_vector_of_a_statistic_is_not_attached_as_well(simulator):
    tape = simulator.taped(script("1:1"), "*.a.plain*.result-recording-modes = +simstop,+vector")
    assert tape.collected() == {"Scripts.a.plain": [1]}
    assert recorded(simulator) == [1]
