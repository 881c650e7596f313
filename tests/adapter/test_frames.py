"""`estimate` on the data frames of pandas and Polars, as modellers keep them."""

import json
import subprocess
from collections import namedtuple
from datetime import timedelta
from decimal import Decimal
from itertools import count, repeat

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from simstop import InputError, estimate
from support.commands import python, simstop

MEANS = {"throughput": 160, "utilisation": 0.6, "wait": 30}
RUNS = {"terminating": True}
LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
}
both = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame], ids=["pandas", "polars"])


def figures(runs=60, seed=1):
    random = np.random.default_rng(seed)
    return {name: random.normal(mean, mean / 10, runs) for name, mean in MEANS.items()}


def day(seed, patients=40):
    """Patients leave out of turn, and those of one day have their luck in common."""
    random = np.random.default_rng(seed)
    waits = random.normal(30, 3) + random.normal(0, 1, patients)
    return {"patient_id": random.permutation(patients), "wait": waits}


def days(frame, number=30):
    return [frame(day(seed)) for seed in range(number)]


def joined_days(**options):
    return pd.concat(days(pd.DataFrame), keys=range(30), **options)


def levels(seed, changes=2000):
    """Busy for a quarter of the time, but in half of the rows."""
    busy = np.arange(changes) % 2
    spans = np.random.default_rng(seed).exponential(np.where(busy, 1, 3))
    return {"time": spans.cumsum() - spans, "busy": busy}


def means(report):
    return {metric.name: metric.estimates[0].estimate for metric in report.metrics}


def said(report):
    return " ".join([*report.warnings, *(text for m in report.metrics for text in m.warnings)])


def means_of(columns):
    return pytest.approx({name: np.mean(values) for name, values in columns.items()})


MEAN_OF_DAYS = means_of({"wait": [day(seed)["wait"] for seed in range(30)]})


@pytest.mark.parametrize("frame", LIBRARIES.values(), ids=LIBRARIES)
@pytest.mark.parametrize("extra", [{}, {"run": range(60)}, {"day": range(60)}], ids=str)
def test_a_row_for_each_run(frame, extra):
    report = estimate(frame({k: list(v) for k, v in extra.items()} | figures()), **RUNS)
    assert (report.status, means(report)) == ("converged", means_of(figures()))
    assert str(report).splitlines()[-1].startswith("60 runs, ")


@both
@pytest.mark.parametrize("flags", [[], ["--terminating"], ["--terminating", "--result", "all"]])
def test_a_frame_gives_what_its_file_does(frame, flags, tmp_path):
    table = joined_days(names=["run", None]).reset_index("run")
    table.to_csv(tmp_path / "days.csv", index=False)
    saved = json.loads(simstop("analyze", tmp_path / "days.csv", "--json", *flags).stdout)
    options = {"terminating": bool(flags), "result": "all" if flags[1:] else None}
    report = estimate(frame(table.to_dict("list")), **options)
    assert report.to_dict()["metrics"] == saved["metrics"]


def test_what_is_used_whole():
    values = np.random.default_rng(1).exponential(size=200_000)
    early = estimate([values])
    assert early["value"].observations < 100_000
    for source in (values, values.tolist(), iter(values), [pd.Series(values, name="wait")]):
        assert estimate(source) == early
    whole = estimate([values], all_data=True)["value"]
    assert whole.observations == 200_000
    for source in (pd.Series(values), pl.Series(values), [pd.DataFrame({"value": values})]):
        assert estimate(source)["value"] == whole
    assert "wait" in estimate(pl.Series("wait", values))


@pytest.mark.parametrize("result", [None, "each"])
def test_all_data_takes_every_run(result):
    waits = figures(500)["wait"]
    runs = [waits] if result else waits
    assert estimate(runs, result=result, **RUNS)["value"].observations < 500
    report = estimate(runs, result=result, all_data=True, **RUNS)
    assert (report.status, means(report)) == ("converged", means_of({"value": waits}))


def test_all_data_sees_a_change_after_the_goal_was_met():
    values = np.random.default_rng(1).exponential(size=200_000)
    values[150_000:] *= 3
    assert estimate(values).status == "converged"
    assert estimate(values, all_data=True).status == "incomplete"


FORMS_OF_DAYS = {
    "pandas": lambda: days(pd.DataFrame),
    "polars": lambda: days(pl.DataFrame),
    "lazy": lambda: days(pl.LazyFrame),
    "index": lambda: joined_days(names=["run", None]),
    "groupby": lambda: joined_days(names=["shift", None]).reset_index("shift").groupby("shift"),
    "groupby of a column": lambda: joined_days().groupby(level=0)["wait"],
    "group_by": lambda: pl.concat(
        each.with_columns(shift=number) for number, each in enumerate(days(pl.DataFrame))
    ).group_by("shift"),
    "pairs": lambda: dict(enumerate(days(pl.DataFrame))).items(),
    "records": lambda: [list(each.itertuples()) for each in days(pd.DataFrame)],
    "dicts": lambda: [each.to_dicts() for each in days(pl.DataFrame)],
}


@pytest.mark.parametrize("form", FORMS_OF_DAYS.values(), ids=FORMS_OF_DAYS)
def test_a_frame_for_each_run(form):
    report = estimate(form(), **RUNS)
    assert (means(report), report["wait"].observations) == (MEAN_OF_DAYS, 30)
    assert "pooled" not in said(report)
    arrays = [{"wait": day(seed)["wait"]} for seed in range(30)]
    goal = {"result": "all", "quantiles": [0.9], **RUNS}
    assert means(estimate(form(), **goal)) == pytest.approx(
        means(estimate(arrays, all_data=True, **goal)), rel=0.01
    )


def test_a_short_run_is_read_like_the_others():
    rising = pd.DataFrame({"cost": [1.0, 2.5, 4.0], "load": [3, 1, 2.0]})
    usual = pd.DataFrame(figures()).set_axis(["cost", "load", "other"], axis=1)[["cost", "load"]]
    assert estimate([rising, usual], **RUNS)["cost"].observations == 2


def test_patients_are_not_passed_off_as_runs():
    table = joined_days().reset_index(drop=True)
    report = estimate(table, **RUNS)
    assert (report.status, report["wait"].estimates[0].low) == ("incomplete", None)
    assert "Each row was taken for a run" in said(report)
    with pytest.raises(InputError, match="pass a frame for each run"):
        estimate(table, result="all", **RUNS)
    assert "as if frames had been joined" in said(estimate(pd.concat(days(pd.DataFrame))))
    assert means(estimate(joined_days(), run="level_0", **RUNS)) == MEAN_OF_DAYS


def test_rows_that_were_joined_twice_count_once():
    table = pd.DataFrame(figures())
    report = estimate(pd.concat([table] * 3, ignore_index=True), **RUNS)
    assert report.metrics == estimate(table, **RUNS).metrics
    assert "left out 120 rows that exactly repeated" in said(report)
    ties = pd.DataFrame({"lost": np.random.default_rng(1).poisson(1, 500)})
    assert estimate(ties, **RUNS)["lost"].observations == 500


def test_a_published_method_is_told_the_number_of_runs():
    table, method = joined_days(names=["run", None]), {"method": "replications"}
    assert estimate(table, **method).metrics == estimate(days(pd.DataFrame), **method).metrics


def test_figures_or_observations_in_a_series():
    rows = [pd.Series(row) for row in pd.DataFrame(figures()).to_dict("records")]
    assert means(estimate(rows, **RUNS)) == means_of(figures())
    assert means(estimate(rows[0], **RUNS)) == rows[0].to_dict()
    assert [each.name for each in estimate(rows).metrics] == list(MEANS)
    few = pd.Series([1.0, 9.0], ["p50", "p99"])
    assert means(estimate([few], **RUNS)) == few.to_dict()
    for size, name in (3, "Customer {}"), (40, "c{}"):
        waits = [day(seed, size)["wait"] for seed in range(12)]
        named = [pd.Series(each, map(name.format, range(size))) for each in waits]
        assert estimate(named, **RUNS) == estimate(waits, **RUNS)
    with pytest.raises(InputError, match=r"frame\.T"):
        estimate(pd.concat(rows, axis=1), **RUNS)


WAITS = [3, 1, None, 2, 6]
SECONDS = [each and timedelta(seconds=each) for each in WAITS]
LATE = [True, False, None, False, False]
COLUMNS = {
    "NaN": (lambda: pd.Series(WAITS), 3, None),
    "None": (lambda: pd.Series(WAITS, dtype=object), 3, None),
    "nullable": (lambda: pd.Series(WAITS, dtype="Int64"), 3, None),
    "arrow": (lambda: pd.Series(WAITS, dtype="int64[pyarrow]"), 3, None),
    "boolean": (lambda: pd.Series(LATE, dtype="boolean"), 0.25, None),
    "timedelta": (lambda: pd.Series(SECONDS), 3, "s"),
    "arrow duration": (lambda: pd.Series(SECONDS, dtype="duration[ms][pyarrow]"), 3, "s"),
    "timedelta objects": (lambda: pd.Series(SECONDS, dtype=object), 3, "s"),
    "null": (lambda: pl.Series(WAITS), 3, None),
    "Boolean": (lambda: pl.Series(LATE), 0.25, None),
    "Duration": (lambda: pl.Series(SECONDS), 3, "s"),
    "Decimal": (lambda: pl.Series([each and Decimal(each) for each in WAITS]), 3, None),
}


@pytest.mark.parametrize(("column", "mean", "unit"), COLUMNS.values(), ids=COLUMNS)
def test_kinds_of_numbers_with_one_missing(column, mean, unit):
    report = estimate(column(), **RUNS)
    (metric,) = report.metrics
    assert (metric.estimates[0].estimate, metric.observations, metric.unit) == (mean, 4, unit)
    assert "row 2: 'value' has 1 NaN" in said(report)


@pytest.mark.parametrize(
    "column",
    [
        ["a", None, "b"] * 20,
        pd.Categorical([1, 2, 3] * 20),
        pd.date_range("2026-03-14", periods=60),
        pd.date_range("2026-03-14", periods=60, tz="Europe/Paris"),
        [[1, 2], [3], []] * 20,
    ],
    ids=["text", "categorical", "dates", "zoned dates", "lists"],
)
def test_what_is_no_number_is_set_aside_with_a_word(column):
    table = pd.DataFrame(figures() | {"other": column})
    for each in (table, table.set_index("other")) if not isinstance(column[0], list) else (table,):
        report = estimate(each, **RUNS)
        assert means(report) == means_of(figures())
        assert "'other'" in said(report)


@both
def test_a_column_that_was_never_filled_is_not_waited_for(frame):
    report = estimate(frame(figures() | {"unseen": [None] * 60}), **RUNS)
    assert (report.status, means(report)) == ("converged", means_of(figures()))
    assert "no values of 'unseen'" in said(report)


def test_labels_of_columns():
    table = pd.DataFrame(figures())
    nested = pd.MultiIndex.from_tuples([("wait", "mean"), ("wait", "max"), ("served", "")])
    for labels, names in [
        (nested, ["served", "wait.max", "wait.mean"]),
        (["a", "a", "b"], ["a", "a (2)", "b"]),
        (range(3), ["0", "1", "2"]),
    ]:
        assert list(means(estimate(table.set_axis(labels, axis=1), **RUNS))) == names


def scenarios(name="scenario"):
    one, other = figures()["wait"], figures(seed=2)["wait"] - 15
    return {"run": [*range(60)] * 2, name: [0] * 60 + [1] * 60, "wait": [*one, *other]}


FORMS_OF_SCENARIOS = {
    "pandas": lambda table: table,
    "polars": lambda table: pl.DataFrame(table.to_dict("list")),
    "no runs": lambda table: table.drop(columns="run"),
    "index": lambda table: table.set_index(["scenario", "run"])["wait"],
    "list": lambda table: [table[:60], table[60:]],
    "groupby": lambda table: table.groupby(["scenario", "run"])["wait"],
    "dicts": lambda table: table.to_dict("records"),
    "iterrows": lambda table: table.sort_values("run").iterrows(),
}


@pytest.mark.parametrize("form", FORMS_OF_SCENARIOS.values(), ids=FORMS_OF_SCENARIOS)
def test_scenarios_are_never_pooled(form):
    table = pd.DataFrame(scenarios())
    with pytest.raises(InputError, match=r"Pick it with where=\{'scenario': 0\}"):
        estimate(form(table), **RUNS)
    report = estimate(form(table), where={"scenario": 1}, all_data=True, **RUNS)
    assert means(report) == means_of({"wait": table["wait"][60:]})


@both
def test_groups_that_differ_are_told_of_and_can_be_parted(frame):
    table = frame(scenarios("nurses"))
    warning = said(estimate(table, **RUNS))
    assert "differ by 'nurses'" in warning
    assert "by='nurses'" in warning
    assert "where={'nurses': '*'}" in warning
    assert list(means(estimate(table, by="nurses", **RUNS))) == ["0.wait", "1.wait"]
    with pytest.raises(InputError, match="different systems"):
        estimate(table, scenario="nurses", **RUNS)


@both
def test_levels_are_weighted_by_their_times(frame):
    assert "time_weighted='busy'" in said(estimate(frame(levels(1))))
    report = estimate(frame(levels(1)), time_weighted="busy")
    assert means(report) == pytest.approx({"busy": 0.25}, rel=0.1)


def test_an_index_of_dates_is_the_time():
    times, busy = levels(1).values()
    dated = pd.Series(busy, pd.Timestamp("2026-03-14") + pd.to_timedelta(times, "s"), name="busy")
    expected = means(estimate(pd.DataFrame(levels(1)), time_weighted="busy"))
    assert means(estimate(dated, time_weighted="busy")) == pytest.approx(expected, rel=1e-4)


@both
@pytest.mark.parametrize("result", [None, "all"])
def test_endless_frames_are_read_only_as_far_as_needed(frame, result):
    seeds = count()
    report = estimate((frame(day(seed) | {"run": seed}) for seed in seeds), result=result, **RUNS)
    plain = estimate(({"wait": day(seed)["wait"]} for seed in count()), result=result, **RUNS)
    assert (report.status, report.metrics) == ("converged", plain.metrics)
    assert next(seeds) == report["wait"].observations
    assert "set aside 'patient_id'" in said(report)


@both
def test_replications_that_yield_frames(frame):
    def pieces(seed, form):
        random = np.random.default_rng(seed)
        while True:
            yield form({"fast": random.normal(9, 0.1, 500), "slow": random.exponential(size=500)})

    assert estimate([pieces(1, frame), pieces(2, frame)]) == estimate(
        [pieces(1, dict), pieces(2, dict)]
    )
    with pytest.raises(InputError, match="a source is one run"):
        estimate([(frame(day(seed) | {"run": seed}) for seed in count())])


def test_endless_frames_get_the_same_doubts():
    def staffed(seed):
        return {
            "run": seed,
            "nurses": 4 + seed % 2,
            "wait": day(seed, 1)["wait"][0] - seed % 2 * 20,
        }

    assert "differ by 'nurses'" in said(estimate(map(staffed, count()), **RUNS))
    shifts = (pd.DataFrame(levels(seed, 200)) for seed in count())
    assert "time_weighted='busy'" in said(estimate(shifts, **RUNS))
    assert means(estimate(shifts, time_weighted="busy", **RUNS)) == pytest.approx(
        {"busy": 0.25}, rel=0.1
    )


def test_a_counter_in_endless_rows_is_no_metric():
    row = namedtuple("Row", ["day", "wait"])
    report = estimate((row(seed, day(seed)["wait"][0]) for seed in count()), **RUNS)
    assert (report.status, list(means(report))) == ("converged", ["wait"])


@pytest.mark.parametrize(
    "form", [float, lambda x: [x], lambda x: {"value": x}, lambda x: iter([x])]
)
def test_each_takes_endless_runs(form):
    random = np.random.default_rng(1)
    runs = (form(random.normal(30, 3)) for _ in count())
    report = estimate(runs, result="each", **RUNS)
    assert (report.status, means(report)) == ("converged", pytest.approx({"value": 30}, rel=0.05))
    assert report["value"].observations < 100


def test_each_simulates_no_more_runs_than_it_needs():
    seeds = count()
    report = estimate(
        ([day(seed, 1)["wait"]] for seed in seeds), result="each", precision=0.02, **RUNS
    )
    assert next(seeds) == report["value"].observations


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (pd.DataFrame(), {}, "no values"),
        (pd.DataFrame({"name": ["a", "b"]}), {}, "no values"),
        (pd.DataFrame(figures()), {"metric": "wat"}, "metric='wat' matches no metric. There are"),
        (iter([[pd.DataFrame(figures())]]), {"metric": "wat"}, "metric='wat' matches no metric"),
        (pd.DataFrame(figures()), {"where": "wait=1"}, "where takes a dict"),
        (pd.DataFrame({"wait": [1, np.inf]}), {}, "the frame, row 1: 'wait' is inf"),
        (pd.DataFrame(figures() | {"run": range(60)}), {}, "Add terminating=True"),
        ([np.ones(9)], {"time_weighted": "value"}, "there is no frame"),
        ({"base": pd.DataFrame(figures())}, {}, "estimate each of a dict of scenarios"),
        (repeat(pl.DataFrame()), RUNS, "10,000 frames in a row have given no values"),
        (np.array([1, np.nan]), {}, "not a finite number"),
    ],
)
def test_what_is_refused(sources, options, message):
    with pytest.raises(InputError, match=message):
        estimate(sources, **options)


def test_no_library_is_loaded_for_another():
    program = """
        import sys
        import simstop

        def loaded():
            return [name for name in ("pandas", "polars", "pyarrow") if name in sys.modules]

        simstop.estimate([{"run": run, "wait": 1.0} for run in range(3)], terminating=True)
        print(loaded())
        import polars
        simstop.estimate(polars.DataFrame({"wait": [1, None], "kind": "a"})).to_frame("polars")
        print(loaded())
    """
    assert subprocess.check_output(python(program), text=True).split() == ["[]", "['polars']"]


def test_customers_who_leave_out_of_turn_are_no_metric():
    random = np.random.default_rng(1)
    arrivals, stays = random.exponential(size=500).cumsum(), random.exponential(5, 500)
    table = pd.DataFrame({"patient": range(500), "service_start_date": arrivals, "stay": stays})
    assert list(means(estimate(table.iloc[np.argsort(arrivals + stays)]))) == ["stay"]


@pytest.mark.parametrize("labels", [["mean", "std"], ["Total"], ["Mittelwert", "95% CI"]])
@pytest.mark.parametrize("key", [None, "run", "id", "column"])
def test_summary_rows_are_no_runs(labels, key):
    results = pd.DataFrame(figures()).rename_axis(key)
    expected = estimate(results, **RUNS)
    for label in labels:
        results.loc[label] = results.sum()
    report = estimate(results.reset_index(names="run") if key == "column" else results, **RUNS)
    for name in MEANS:
        assert report[name].estimates[0].estimate == pytest.approx(
            expected[name].estimates[0].estimate
        )
    assert f"row 60: skipped {len(labels)} summary row" in report.warnings[-1] + report.warnings[0]
    assert "#" not in "".join(report.warnings)


@pytest.mark.parametrize("given", [list, iter])
def test_nor_are_they_values_of_a_run(given):
    plain = days(pd.DataFrame)
    totalled = [pd.concat([each, each.sum().to_frame("Total").T]) for each in plain]
    report = estimate(given(totalled), all_data=True, **RUNS)
    mean = np.mean([each["wait"].mean() for each in plain])
    assert report["wait"].estimates[0].estimate == pytest.approx(mean)


@both
def test_a_word_alone_drops_no_row(frame):
    waits = figures()["wait"]
    report = estimate(frame({"name": ["Ann", "Bob", "Max"] * 20, "wait": waits}), **RUNS)
    assert report["wait"].estimates[0].estimate == pytest.approx(waits.mean())
    assert "kept 20 rows labelled 'Max'" in "".join(report.warnings)


def means_by(index):
    rng = np.random.default_rng(2)
    return [pd.Series(rng.normal([5, 20, 50], 0.5), index, name="wait") for _ in range(30)]


@pytest.mark.parametrize("container", [list, iter])
def test_series_of_figures_by_node_give_a_metric_for_each(container):
    runs = means_by(pd.Index([1, 2, 3], name="node"))
    report = estimate(container(runs), terminating=True)
    found = {metric.name: metric.estimates[0].estimate for metric in report.metrics}
    assert found == pytest.approx({"1.wait": 5, "2.wait": 20, "3.wait": 50}, abs=0.4)


@pytest.mark.parametrize("name", ["ward", "server_id", "load"])
def test_series_with_another_named_index_are_checked_for_groups(name):
    runs = means_by(pd.Index([1, 2, 3], name=name))
    (metric,) = estimate(runs, terminating=True).metrics
    assert f"by={name!r} gives each a metric" in metric.warnings[0]
    assert len(estimate(runs, terminating=True, by=name).metrics) == 3


@pytest.mark.parametrize("name", ["patient_id", "customer", "time", None])
def test_an_index_that_counts_off_observations_leaves_them_one_metric(name):
    (metric,) = estimate(means_by(pd.Index([1, 2, 3], name=name)), terminating=True).metrics
    assert (metric.name, metric.warnings) == ("value", ())
