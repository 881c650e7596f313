"""Whether a statistic is taken for values, a level, spans or amounts, and in which unit."""

import subprocess

import pytest

from clients.omnetpp.simulator import HERE, script

CASES = HERE.parents[1] / "adapter/readers/fixtures/omnetpp-sources.tsv"


def classes(tape):
    def class_of(series):
        timed = "level" if series.times else "values"
        return "span" if series.span_values else "amount" if series.amounts else timed

    fed = (series for series in tape.series if series.times or series.values)
    return {series.metric.removeprefix("Scripts.a."): class_of(series) for series in fed}


def doubts(tape):
    return [warning for warning in tape.warnings if "simstop-class" in warning]


def test_the_cases_shared_with_the_reader(build):
    expected, found = {}, {}
    for line in CASES.read_text().splitlines():
        if line.startswith("#"):
            continue
        source, mode, attributes, *words = ("" if c == "-" else c for c in line.split("\t"))
        arguments = [f"simstop({mode})" if mode else "simstop", f"source={source}"]
        arguments += filter(None, attributes.split(";"))
        output = subprocess.check_output([build / "model/classify", *arguments], text=True)
        expected[line], found[line] = list(filter(None, words)), output.split()
    assert found == expected
    assert {words[0] for words in found.values()} == {"values", "level", "span", "running"}


def test_what_the_model_declares(simulator):
    expected = dict.fromkeys(["plain", "unweighted"], "values") | {"flow": "span"}
    expected |= dict.fromkeys(["level", "averaged", "state", "stock"], "level")
    tape = simulator.taped(script("1:1", *expected))
    assert classes(tape) == expected
    assert tape.declared("unit") == {"Scripts.a.plain": "s", "Scripts.a.flow": "bps"}
    (doubt,) = doubts(tape)
    assert "Set **.state.simstop-class to level" in doubt


@pytest.mark.parametrize("given", ["values", "level", "span", "amount"])
def test_the_ini_file_overrules_any_class(simulator, given):
    statistics = "plain", "state", "flow", "runningTotal", "logged"
    lines = f"**.simstop-class = {given}", "**.simstop-time-weighted = true"
    tape = simulator.taped(script("1:1 1:=1", *statistics), *lines)
    assert classes(tape) == dict.fromkeys(statistics, given)
    assert not doubts(tape)


@pytest.mark.parametrize(
    ("weighted", "expected"),
    [("true", ["level", "level", "span"]), ("false", ["values"] * 3)],
)
def test_the_ini_file_overrules_the_weighting(simulator, weighted, expected):
    statistics = "plain", "state", "flow"
    tape = simulator.taped(script("1:1", *statistics), f"**.simstop-time-weighted = {weighted}")
    assert classes(tape) == dict(zip(statistics, expected, strict=True))
    assert not doubts(tape)


def test_a_wish_to_pool_outweighs_a_guess(simulator):
    line = "**.state.result-recording-modes = +simstop"
    tape = simulator.taped(script("1:1"), line, "**.simstop-metric = all")
    assert classes(tape) == {"all": "values"}
    assert "Each value of state counts once" in doubts(tape)[0]


def test_an_unknown_filter_is_named_once_in_the_report(simulator):
    line = "**.plain.result-recording-modes = +simstop(halved)"
    report, said = simulator.managed(script("0:1"), line, status=3)
    assert sum("the filter halved" in warning for warning in report["warnings"]) == 1
    assert "] simstop:" not in said  # no replication prints it


def test_a_rate_against_theory(simulator):
    """Five jobs a second, each of which spends 0.15 s in the system."""
    report, _ = simulator.managed(
        """
        network = Queues
        **.delay.result-recording-modes = +simstop,+simstop(constant1)
        **.simstop-class = amount
        **.simstop-confidence = 0.9999
        """
    )
    for metric, unit, rate in zip(report["metrics"], ["s/s", "1/s"], [0.75, 5], strict=True):
        assert (metric["timing"], metric["unit"]) == ("amount", unit)
        assert metric["estimates"][0]["low"] <= rate <= metric["estimates"][0]["high"]
