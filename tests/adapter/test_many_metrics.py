"""Wildcards that match silent modules, and the report on hundreds of metrics."""

from dataclasses import replace

import numpy as np
import pytest

from simstop import estimate
from simstop.experiment.replications.replication import PATIENCE
from simstop.presentation.text import report_text
from simstop.vocabulary.series import Series
from simstop_estimators.goal import Goal
from support.experiments import started


def delays(seed, count=20_000):
    return np.random.default_rng(seed).exponential(1, count)


def network(patterns=("*",), silent_wildcard="**.delay", count=20_000):
    """Of 57 hosts, the first three have values."""
    experiment = started(1, dict.fromkeys(patterns, Goal.of()))
    hosts = [
        replace(
            Series.of(f"host[{n}].delay", ()), wildcard=silent_wildcard if n > 2 else "**.delay"
        )
        for n in range(57)
    ]
    experiment.receive(0, 1, hosts)
    experiment.receive(0, 2, [Series.of(f"host[{n}].delay", delays(n, count)) for n in range(3)])
    return experiment


def test_silent_matches_do_not_hold_up_the_stop_and_take_one_sentence():
    report = network().report()
    assert report.status == "converged"
    assert [metric.status for metric in report.metrics].count("no_data") == 54
    paragraphs = report_text(report).split("\n\n")
    assert [" ".join(each.split()) for each in paragraphs if "no value" in each] == [
        "54 of the 57 metrics gave no value, and are left out: "
        "'host[10].delay', 'host[11].delay' and 52 more."
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"patterns": ["*", "host[9].delay"]},
        {"patterns": ["*", "host[5?].*"]},
        {"silent_wildcard": ""},
        {"silent_wildcard": "**.dleay"},
    ],
)
def test_one_that_is_named_or_whose_wildcard_has_no_live_match_is_waited_for(options):
    assert not network(**options).verdict.stop


def test_a_wildcard_of_the_plan_waits_for_announced_matches_only_until_the_first_roll_call():
    options = {"patterns": ["*.delay"], "silent_wildcard": ""}
    assert not network(**options).verdict.stop
    assert network(**options, count=PATIENCE).verdict.status == "converged"


def test_a_match_that_has_begun_is_waited_for():
    experiment = started(1, {"*": Goal.of()})
    pair = [Series.of("a", delays(1)), Series.of("b", delays(2, 3))]
    experiment.receive(0, 1, [replace(series, wildcard="?") for series in pair])
    assert not experiment.verdict.stop


def test_hundreds_of_metrics_are_one_table_with_the_unmet_first():
    unmet = {150: 100, 20: 100, 99: 100}
    source = {f"host[{n}]": delays(n, unmet.get(n, 20_000)) + 9 for n in range(200)}
    lines = str(estimate([source], unit="s")).splitlines()
    assert len(lines) < 220
    assert lines[0].split()[:3] == ["metric", "status", "values"]
    rows = [line.split()[:2] for line in lines[1:201]]
    assert rows[:3] == [[f"host[{n}]", "goal"] for n in (20, 99, 150)]
    assert [name for name, _ in rows[3:6]] == ["host[0]", "host[1]", "host[2]"]
    text = " ".join(" ".join(lines[201:]).split())
    assert text.count("provisional") == 1
    assert "Warning on 'host[20]', 'host[99]' and 1 more:" in text
    assert "The goal is met for 197 of the 200 metrics." in text


def queues(runs, patterns=("*",), **goal):
    """A terminating model, of whose three queues only the first ever fills."""
    experiment = started(1, dict.fromkeys(patterns, Goal.of(**goal)), terminating=True)
    for run in range(runs):
        lengths = {"busy": 9 + delays(run, 1), "idle": [0], "spare": [0]}
        parcel = [replace(Series.of(*each), wildcard="**") for each in lengths.items()]
        experiment.receive(0, run + 1, parcel, ends_run=True)
    return experiment.report()


def test_matches_that_are_0_in_every_run_do_not_hold_up_the_stop():
    report = queues(150)
    assert report.status == "converged"
    assert "2 of the 3 metrics had the same result in every run" in report_text(report)


def test_a_match_that_is_always_0_is_waited_for_if_it_is_named():
    assert queues(150, patterns=["*", "idle"]).status == "running"
