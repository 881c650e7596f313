"""The warning about rows of several populations."""

import re

import numpy as np
import pytest

from simstop.readers.mixtures import watch
from support.tables import queue, table

ROWS = 1500


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def warned(reading):
    """By metric: the warning, if there is one."""
    metrics = reading.report.metrics
    return {m.name: text for m in metrics for text in m.warnings if "--scenario" in text}


def figures(warning):
    return {label: float(x) for x, label in re.findall(r"(\S+) for \S+?=(\w*(?:\.\d+)?)", warning)}


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("node", (1, 2, 3)),
        ("flow_id", (7, 3, 5)),
        ("IMSI", (310150123456789, 310150123456790, 310150123456791)),
        ("policy", ("fifo", "ps", "lifo")),
        ("rho", (0.25, 0.5, 0.75)),
        ("server", (0, 1, 2)),
    ],
)
@pytest.mark.parametrize("order", ["random", "sorted", "in turn"])
def test_groups_that_differ_are_given_with_their_means(analyze, rng, name, labels, order):
    groups = rng.integers(0, 3, 3300)
    groups = {"random": groups, "sorted": np.sort(groups), "in turn": np.arange(3300) % 3}[order]
    delays = rng.exponential(1 + groups).round(3)
    warning = warned(analyze(table(**{name: np.array(labels)[groups]}, delay=delays)))["delay"]
    expected = {str(label): delays[groups == i].mean() for i, label in enumerate(labels)}
    assert figures(warning) == pytest.approx(expected, rel=1e-3)
    assert f"--by {name} " in warning


@pytest.mark.parametrize("flag", ["--by node", "--scenario node", "--where node=*"])
def test_each_flag_that_it_names_ends_it(analyze, rng, flag):
    nodes = rng.integers(0, 2, ROWS)
    content = table(node=nodes, delay=rng.exponential(1 + nodes))
    assert flag in warned(analyze(content, flags="--metric delay"))["delay"].replace("'", "")
    assert "differ" not in str(analyze(content, flags=flag).study)


def test_a_metric_under_by_is_divided_again(analyze, rng):
    nodes, flows = rng.integers(0, 2, (2, ROWS))
    content = table(node=nodes, flow=flows, delay=rng.exponential(1 + 2 * nodes * flows))
    ((metric, warning),) = warned(analyze(content, flags="--by node")).items()
    assert (metric, "--by" in warning) == ("1.delay", False)


def test_a_column_that_differs_only_between_files_counts(analyze, rng):
    files = [table(load=[x] * 200, delay=rng.normal(10 * x, 1, 200)) for x in (0.5, 0.9)]
    assert figures(warned(analyze(*files))["delay"]) == pytest.approx({"0.5": 5, "0.9": 9}, abs=0.3)


def test_what_systems_share_in_a_run_hides_no_difference(analyze, rng):
    waits = rng.normal(20, 6, (200, 1)) + rng.normal([0, -0.5], 0.3, (200, 2))
    content = table(run=np.arange(400) // 2, nurses=[4, 5] * 200, wait=waits.ravel())
    assert "differ by 'nurses'" in warned(analyze(content, flags="--terminating"))["wait"]


def test_many_groups_are_given_by_their_extremes(analyze, rng):
    nodes = np.arange(ROWS) % 50
    content = table(run=np.arange(ROWS) // 50, node=nodes, delay=rng.normal(nodes + 10, 0.1))
    warning = warned(analyze(content, flags="--terminating"))["delay"]
    assert "over 50 groups" in warning
    assert figures(warning) == pytest.approx({"0": 10, "49": 59}, abs=0.1)


def test_blanks_and_nan_are_no_part_of_a_mean(analyze):
    content = "node,delay\n" + "1,2\n2,8\n,5\n1,nan\n2,\n" * 30
    assert figures(warned(analyze(content))["delay"]) == {"1": 2, "2": 8, "": 5}


def test_a_long_table_is_sampled_to_its_end(analyze, rng, small_chunks, monkeypatch):
    monkeypatch.setattr(watch, "_ALL_ROWS_UP_TO", 500)
    nodes = np.arange(12_000) // 4000
    warning = warned(analyze(table(node=nodes, delay=rng.poisson(50 + 50 * nodes))))["delay"]
    assert "average about" in warning
    assert figures(warning) == pytest.approx({"0": 50, "1": 100, "2": 150}, rel=0.05)


def test_correlation_makes_no_groups(analyze, rng):
    for _ in range(10):
        waits = np.concatenate([queue(rng, 0.85, 500)[1] for _ in range(4)])
        content = table(node=np.arange(2000) // 500, flow=rng.integers(0, 5, 2000), wait=waits)
        assert not warned(analyze(content))


def test_rounding_makes_no_groups(analyze):
    assert not warned(analyze(table(node=[1, 2] * 200, delay=[0.3, 0.1 + 0.2] * 200)))


def test_outcomes_make_no_groups(analyze, rng):
    arrivals, waits, departures = queue(rng, 0.7, ROWS)
    found, retries = np.arange(ROWS) - np.searchsorted(departures, arrivals), rng.poisson(1, ROWS)
    content = table(x=found, retries=retries, late=1 * (waits > 5), delay=waits + retries)
    assert not warned(analyze(content))


@pytest.mark.parametrize("name", ["triage", "server", "queue", "county", "size"])
@pytest.mark.parametrize(
    "shares", [(0.02, 0.18, 0.45, 0.3, 0.05), (0.9, 0.1), (0.7, 0.2, 0.07, 0.03)]
)
def test_uneven_shares_excuse_no_column(analyze, rng, name, shares):
    groups = rng.choice(len(shares), ROWS, p=shares)
    delays = rng.exponential(1 + 3 * groups).round(3)
    warning = warned(analyze(table(**{name: groups}, delay=delays), flags="--metric delay"))[
        "delay"
    ]
    expected = {str(group): delays[groups == group].mean() for group in range(len(shares))}
    assert figures(warning) == pytest.approx(expected, rel=1e-3)
    assert f"harmless if {name!r} is itself an outcome" in warning


def test_a_queue_that_seldom_forms_makes_no_groups(analyze):
    system = np.array([0, 1, 0, 1, 2, 1, 0, 1, 2, 3, 2, 1, *[0, 1] * 30] * 4)
    assert not warned(analyze(table(queue=np.maximum(system - 1, 0), busy=np.minimum(system, 1))))


@pytest.mark.parametrize("name", ["node", "x"])
def test_hundreds_of_groups_are_tested(analyze, rng, name):
    nodes = rng.integers(0, 200, 4000)
    content = table(**{name: nodes}, delay=rng.normal(5 + 10 * (nodes >= 100)))
    assert "over 200 groups" in warned(analyze(content, flags="--metric delay"))["delay"]


def test_it_names_a_column_with_too_many_values_to_test(analyze, rng):
    content = table(node=rng.integers(0, 3000, 3000), delay=rng.random(3000))
    assert "'node' has more than 1,000 values" in analyze(content, flags="--metric delay").warnings
    assert "more than" not in analyze(content, flags="--where node=*").warnings


def test_files_with_a_row_for_each_node_are_tested_but_not_those_of_customers(analyze, rng):
    def files(column, counts):
        rows = (range(count) for count in counts)
        return [
            table(**{column: [f"a{i}" for i in each]}, wait=rng.normal(each, 0.1)) for each in rows
        ]

    assert (
        "over 30 groups" in warned(analyze(*files("ward", [30] * 6), flags="--terminating"))["wait"]
    )
    assert not warned(analyze(*files("who", range(30, 36)), flags="--terminating"))
    assert not warned(analyze(*files("patient", [30] * 6), flags="--terminating"))


def test_runs_and_their_customers_are_no_groups(analyze, rng):
    runs, customers = np.divmod(np.arange(ROWS), 50)
    content = table(run=runs, patient_id=customers, wait=rng.normal(runs + customers, 1))
    assert not warned(analyze(content, flags="--terminating"))


def test_amounts_of_several_flows_add_up_without_a_word(analyze):
    content = table(time=range(400), flow=[1, 2] * 200, bytes=[100, 1400] * 200)
    assert warned(analyze(content))
    assert not warned(analyze(content, flags="--rate bytes"))


def test_it_says_when_there_are_too_many_groups_to_watch(analyze, rng, monkeypatch):
    monkeypatch.setattr(watch, "MOST_WATCHED", 5)
    content = table(node=rng.integers(0, 9, 200), delay=rng.random(200))
    assert "not all were checked" in analyze(content).warnings
