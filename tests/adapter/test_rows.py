"""Runs that `estimate` gets as labelled rows, some of whose results may be missing."""

import math
from collections import namedtuple
from dataclasses import make_dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from simstop import InputError, estimate

MEANS = {"throughput": 160, "utilisation": 0.6, "wait": 30}
EXACT = {"terminating": True, "precision": 1e-9}
RECORD = [(name, float) for name in MEANS]


class Labelled:
    """As a pandas Series does, it yields its values and passes for an array."""

    def __init__(self, values, labels):
        self._values, self._labels = list(values), list(labels)

    def __array__(self, *_, **__):
        return np.array(self._values)

    def __iter__(self):
        return iter(self._values)

    def __getitem__(self, label):
        return self._values[self._labels.index(label)]

    def keys(self):
        return self._labels

    @property
    def index(self):
        return self._labels


class Frame(Labelled):
    """As a data frame does, it yields its labels."""

    def __init__(self, rows):
        super().__init__(np.array([list(row.values()) for row in rows]).T, rows[0])
        self.columns = self._labels

    def __iter__(self):
        return iter(self.columns)


def rows(count=40):
    generator = np.random.default_rng(1)
    return [{k: generator.normal(x, x / 10) for k, x in MEANS.items()} for _ in range(count)]


def records(dicts):
    return np.array([tuple(each.values()) for each in dicts], RECORD)


FORMS = {
    "series": lambda row: Labelled(row.values(), row),
    "named tuple": lambda row: namedtuple("Row", row)(**row),
    "itertuples": lambda row: namedtuple("Pandas", ["Index", *row])(7, **row),
    "data class": lambda row: make_dataclass("Row", row)(**row),
    "namespace": lambda row: SimpleNamespace(**row),
    "record": lambda row: records([row])[0],
    "frame": lambda row: Frame([row]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_label_is_a_metric(form):
    report = estimate(map(form, rows()), **EXACT)
    assert [metric.name for metric in report.metrics] == list(MEANS)
    assert report.metrics == estimate(rows(), **EXACT).metrics
    assert estimate([map(form, rows())]).metrics == estimate([rows()]).metrics


@pytest.mark.parametrize("table", [Frame, records])
def test_a_table_has_a_row_for_each_run_or_a_column_for_each_stream(table):
    whole = {"all_data": True}
    assert estimate(table(rows()), **EXACT).metrics == estimate(rows(), **EXACT, **whole).metrics
    assert estimate([table(rows())]).metrics == estimate([rows()], **whole).metrics


def test_the_keys_of_iterrows_are_no_values():
    pairs = enumerate(map(FORMS["series"], rows()))
    assert estimate(pairs, **EXACT).metrics == estimate(rows(), **EXACT).metrics


def test_numbered_columns_are_metrics_too():
    report = estimate(Frame([dict(enumerate(row.values())) for row in rows()]), **EXACT)
    assert [(each.name, each.observations) for each in report.metrics] == [(n, 40) for n in "012"]


@pytest.mark.parametrize("labels", [[0, 1, 2], ["a", "a", "b"]])
def test_labels_that_are_no_names_leave_one_metric(labels):
    report = estimate([Labelled(row.values(), labels) for row in rows()], **EXACT)
    assert [metric.name for metric in report.metrics] == ["value"]


def test_a_whole_stream_is_one_metric_whatever_its_labels():
    (metric,) = estimate([Labelled(range(100), map(str, range(100)))]).metrics
    assert (metric.name, metric.observations) == ("value", 100)


@pytest.mark.parametrize("missing", [math.nan, np.float32("nan"), None])
@pytest.mark.parametrize("form", [dict, FORMS["series"]])
def test_a_missing_result_is_left_out_of_its_metric_alone(form, missing):
    given = [row | {"wait": missing} if i % 10 == 0 else row for i, row in enumerate(rows())]
    *others, wait = estimate(map(form, given), **EXACT).metrics
    assert others == list(estimate(rows(), **EXACT).metrics[:2])
    kept = [row["wait"] for i, row in enumerate(rows()) if i % 10]
    assert (wait.observations, wait.estimates[0].estimate) == (36, pytest.approx(np.mean(kept)))
    assert any("Left out 4 runs whose result is NaN" in each for each in wait.warnings)


@pytest.mark.parametrize("result", [None, "each"])
def test_so_is_a_run_that_is_only_a_number(result):
    numbers = [*range(1, 20), math.nan]
    report = estimate([np.array(numbers)] if result else numbers, result=result, **EXACT)
    (metric,) = report.metrics
    assert (metric.observations, metric.estimates[0].estimate) == (19, pytest.approx(10))
    assert any("Left out 1 run whose" in each for each in metric.warnings)


@pytest.mark.parametrize(
    ("sources", "terminating"),
    [
        ([[1, math.nan]], False),
        ([[{"wait": math.nan}]], False),
        ([[1, math.nan]], True),
        ([{"wait": [1, math.nan]}], True),
        ([{"wait": math.inf}], True),
    ],
)
def test_streams_still_refuse_nan_and_rows_infinity(sources, terminating):
    with pytest.raises(InputError, match="not a finite number"):
        estimate(sources, terminating=terminating)
