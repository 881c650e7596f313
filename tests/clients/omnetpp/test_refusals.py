"""What would give a false interval, or none, fails with the cause and the remedy."""

import os

import pytest

from clients.omnetpp.simulator import Tape, script

PLAIN = script("0:1", "plain")
BOTH = "**.level.result-recording-modes = +simstop"


@pytest.mark.parametrize(
    "line",
    [
        "*.a.runningAverage.result-recording-modes = +simstop",
        "*.a.scaledAverage.result-recording-modes = +simstop",
        "*.innerAverage.result-recording-modes = +simstop",
        "*.a.plain.result-recording-modes = +simstop(mean)",
        "*.a.runningTotal.result-recording-modes = +simstop",
        "*.a.runningMax.result-recording-modes = +simstop\n**.simstop-time-weighted = true",
    ],
)
def test_running_values(simulator, line):
    said = simulator.refusal(script("0:1"), line)
    assert "is a running total, average or extreme" in said
    assert ".simstop-class = level" in said


@pytest.mark.parametrize(
    ("ini", "message"),
    [
        ([script("0:1")], "No statistic goes to simstop"),
        ([script("0:1", "plian")], "*.a.plian.result-recording-modes matches no statistic"),
        ([script("0:1", "plain", "levle")], "*.a.levle.result-recording-modes matches no"),
        ([script("0:1", "plian")], "The network has averaged, doubled"),
        ([script("0:1", "loged")], "level, logged, packet"),
        ([script("0:1"), "*.c.plain.result-recording-modes = +simstop"], "is Scripts.a.plain."),
        ([script("0:1"), "**.logged.result-recording-modes = +simstop(last)"], "takes no filter"),
        (["**.result-recording-modes = all", script("0:1", "logged")], "an earlier result-rec"),
        ([PLAIN, "**.simstop-class = rate"], "values, level, span or amount"),
        ([PLAIN, "**.plian.simstop-mean = true"], "**.plian.simstop-mean matches no statistic"),
        (["**.result-recording-modes = all", PLAIN], "an earlier result-recording-modes line"),
        ([PLAIN, "**.simstop-exceeds = 3kg"], "simstop-exceeds = 3kg: Cannot convert"),
        ([PLAIN, "**.simstop-quantiles = high"], "simstop-quantiles = high: "),
        ([PLAIN, "**.simstop-precision = 1s"], "without a unit"),
        ([PLAIN, "**.simstop-precision = 0"], "greater than 0"),
        ([PLAIN, "**.simstop-max-observations = 1.5"], "a whole number"),
        ([PLAIN, "**.simstop-result = sum"], "mean, max, last, each or all"),
        ([script("0:1"), BOTH, "**.simstop-metric = all"], "cannot pool"),
        ([PLAIN, BOTH, "**.simstop-metric = all"], "differ in unit or in class"),
        ([PLAIN, "rng-class = omnetpp::cLCG32"], "Remove the rng-class line"),
        ([PLAIN, "simstop-shared-rngs = 0"], "set seed-0-mt too"),
        ([PLAIN, "simstop-shared-rngs = 0\nseed-0-mt = 1"], "would be identical"),
        ([script("0:inf", "plain")], "is infinity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes(simulator, ini, message):
    assert simulator.refusal(*ini).count(message) == 1


def test_the_report_says_what_helps_against_an_overflow(simulator):
    with Tape() as tape:
        simulator.against(tape, script("1:overflow", "plain"))
    assert tape.goodbyes[0].error.endswith("set simtime-resolution = ns")


def test_a_failure_is_printed_once_however_many_runs_follow(simulator):
    said = simulator.refusal(script("0:inf", "plain"), "repeat=3\ncmdenv-stop-batch-on-error=false")
    assert said.count("is infinity") == 1


@pytest.mark.parametrize("statistic", ["level", "flow"])
def test_a_pool_takes_nothing_time_weighted(simulator, statistic):
    said = simulator.refusal(script("1:1", statistic), pools=["Scripts.*"])
    assert "--pool Scripts.* takes only values and amounts" in said


def test_values_that_are_not_numbers(simulator):
    only_ours = "*.a.plain.result-recording-modes = simstop\n**.result-recording-modes = -"
    assert "simstop takes numbers" in simulator.refusal(script("0:text"), only_ours)


@pytest.mark.parametrize("arguments", [[], ["-r", "1,2"]])
def test_a_parameter_study_is_refused_before_it_runs(simulator, arguments):
    said = simulator.refusal(script("0:${x=1,2}", "plain"), "repeat = 2", arguments=arguments)
    assert "($x=1 against $x=2)" in said
    assert "with -r" in said
    assert not simulator.files()


def test_a_special_file_is_left_alone(simulator):
    pipe = simulator.folder / "pipe"
    os.mkfifo(pipe)
    assert "is not a regular file" in simulator.refusal(PLAIN, "output-vector-file = pipe")
    assert pipe.is_fifo()


def test_a_section_may_turn_a_statistic_off(simulator):
    section = "[Lean]\n*.a.level.result-recording-modes = default"
    general = script("0:1", "plain", "level"), "**.level.simstop-mean = true"
    tape = simulator.taped(*general, section, arguments=["-c", "Lean"])
    assert tape.collected() == {"Scripts.a.plain": [1]}
