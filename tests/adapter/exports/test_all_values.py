"""How a report words `--result all`."""

import csv
import io

import numpy as np
import pytest

from simstop import TimeWeighted, estimate
from simstop.exports.csv_table import csv_table
from simstop.exports.methods_paragraph import methods_paragraph
from simstop.exports.page import report_page
from simstop.in_process.feeding import run_in_turn
from simstop.in_process.iterables import Source
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

GOAL = {"mean": True, "quantiles": [0.9], "precision": 1e-9}


def days():
    generator = np.random.default_rng(1)
    for _ in range(30):
        levels = TimeWeighted(np.arange(100), generator.poisson(3, 100))
        yield {"wait": generator.exponential(size=200), "queue": levels}


@pytest.fixture(scope="module")
def report():
    return estimate(days(), terminating=True, result="all", end_time=100, **GOAL)


def test_the_text_and_the_page_count_runs_and_speak_of_all_values(report):
    assert "wait: collecting, 30 runs, all their values" in str(report)
    assert "queue (time-weighted): collecting, 30 runs, over all their time" in str(report)
    assert "30 runs, all their values" in report_page(report)
    assert "once in 10 runs" in report_page(report)


def test_the_table_has_plain_statistics(report):
    rows = list(csv.DictReader(io.StringIO(csv_table(report).decode())))
    assert [(row["statistic"], row["observations"]) for row in rows[2:]] == [
        ("mean", "30"),
        ("p90", "30"),
    ]


def test_the_methods_are_not_those_for_one_result_a_run(report):
    text = methods_paragraph(report).text
    assert "The statistics are those of all values of all runs" in text
    assert "jackknife" in text
    assert "order statistics" not in text
    assert "one independent result" not in text


def test_the_methods_tell_the_two_kinds_apart():
    goals = {"wait": Goal.of(result="all", **GOAL), "queue": Goal.of(result="max", **GOAL)}
    mixed = run_in_turn(Plan(goals, terminating=True), map(Source, days()))
    text = methods_paragraph(mixed).text
    assert "The statistics of 'wait' are those of all values" in text
    assert "one independent result for any other metric" in text
    assert "order statistics" in text
