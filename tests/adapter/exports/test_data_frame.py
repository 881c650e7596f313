"""What a modeller takes from a `Report`: its table, a metric by name, and the count of runs."""

import io
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from simstop import InputError, estimate
from simstop.exports.csv_table import csv_table
from simstop.exports.forms import rendered

VALUES = np.random.default_rng(1).exponential(size=20_000)


@pytest.fixture(scope="module")
def report():
    return estimate([{"wait": VALUES, "rare": VALUES[:3]}], mean=True, quantiles=[0.9], unit="s")


def test_the_frame_is_the_table_of_the_csv(report):
    frame = report.to_frame()
    saved = pd.read_csv(io.BytesIO(csv_table(report)))
    assert list(frame) == list(saved)
    same = ["metric", "statistic", "parameter", "estimate", "low", "high", "observations", "unit"]
    pd.testing.assert_frame_equal(frame[same], saved[same])
    assert frame.set_index(["metric", "statistic"]).loc["wait", "p90"]["low"] == (
        report["wait"].estimates[1].low
    )


def test_polars_gets_the_same_table(report):
    frame = report.to_frame("polars")
    assert frame.columns == list(report.to_frame())
    np.testing.assert_array_equal(frame["high"].to_numpy(), report.to_frame()["high"])


@pytest.mark.parametrize("sources", [[[]], [[1.0, 2.0]]], ids=["no metric", "no interval"])
def test_numbers_stay_numbers_where_there_are_none(sources):
    assert estimate(sources).to_frame()["low"].dtype == float
    assert estimate(sources).to_frame("polars")["low"].dtype == pl.Float64


def test_a_name_is_not_escaped_as_for_a_spreadsheet():
    assert list(estimate([{"-x": VALUES}]).to_frame()["metric"]) == ["-x"]


def test_a_missing_or_unknown_library_is_named(report, monkeypatch):
    with pytest.raises(InputError, match="'pandas' or 'polars', not 'arrow'"):
        report.to_frame("arrow")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install pandas, or call to_frame\('polars'\)"):
        report.to_frame()


def test_a_metric_is_found_by_its_name(report):
    assert report["wait"] is report.metrics[1]
    assert ("wait" in report, "delay" in report) == (True, False)
    with pytest.raises(KeyError, match=r"'Wait'\. Did you mean 'wait'\? It has 'rare' and 'wait'"):
        report["Wait"]
    with pytest.raises(TypeError, match="not iterable"):
        list(report)


def test_the_footer_counts_runs_as_runs():
    report = estimate(VALUES[:40].tolist(), terminating=True)
    assert str(report).splitlines()[-1].startswith("40 runs, method auto")
    page = rendered(".html", report).decode()
    assert "40 runs, method auto" in page
    assert "The output of 40 runs of a terminating simulation" in page
