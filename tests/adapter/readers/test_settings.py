"""Each system gets its own report."""

import csv
import re

import numpy as np
import pytest

from simstop.cli.main import main
from simstop.vocabulary import limits
from support.commands import strict_json
from support.tables import table

WAITS = np.random.default_rng(1).normal([10, 5], 0.1, (40, 2))
FIRST, SECOND = map(pytest.approx, WAITS.mean(axis=0))
RUNS = np.repeat(np.arange(40), 2)


def results(name="scenario", values=(0, 1), waits=WAITS, **options):
    return table(run=RUNS, **{name: list(values) * 40}, wait=waits.ravel(), **options)


def waits(reading):
    return {setting: means["wait"] for setting, means in reading.means_by_setting.items()}


@pytest.mark.parametrize("name", ["scenario", "Config", "scenario_id", "configName", "treatment"])
@pytest.mark.parametrize("values", [(0, 1), ("base", "more staff"), (0.5, 0.25)])
def test_the_name_of_a_column_can_tell_that_it_holds_systems(analyze, name, values):
    reading = analyze(results(name, values), flags="--terminating")
    assert [point.params for point in reading.study.points] == [{name: x} for x in values]
    assert list(waits(reading).values()) == [FIRST, SECOND]
    assert all("--scenario none" in " ".join(p.report.warnings) for p in reading.study.points)


@pytest.mark.parametrize(
    ("flag", "warns"), [("--scenario none", True), ("--where scenario=*", False)]
)
def test_the_guess_can_be_overruled(analyze, flag, warns):
    reading = analyze(results(), flags=f"--terminating {flag}")
    assert reading.means == {"wait": pytest.approx(WAITS.mean())}
    assert ("differ by 'scenario'" in " ".join(reading.report.metrics[0].warnings)) == warns


def test_where_picks_settings(analyze):
    assert analyze(results(), flags="--terminating --where scenario=1").means == {"wait": SECOND}
    both = analyze(results(), flags="--terminating --where scenario=1 --where scenario=0")
    assert waits(both) == {"scenario=0": FIRST, "scenario=1": SECOND}


@pytest.mark.parametrize("column", ["nurses", "2"])
def test_any_column_can_be_named(analyze, column):
    reading = analyze(results("nurses", (4, 5)), flags=f"--terminating --scenario {column}")
    assert reading.means_by_setting == {"nurses=4": {"wait": FIRST}, "nurses=5": {"wait": SECOND}}
    assert reading.study.points[0].report.warnings == ()


def test_named_columns_add_to_each_other_and_to_the_guess(analyze):
    content = table(
        config=[*"aaaab"], load=[1, 1, 2, 2, 2], n=[3, 4, 4, 4, 4], wait=[1, 2, 7, 3, 4]
    )
    assert waits(analyze(content, flags="--scenario load --scenario n")) == {
        "load=1, n=3, config=a": 1,
        "load=1, n=4, config=a": 2,
        "load=2, n=4, config=a": 5,
        "load=2, n=4, config=b": 4,
    }


def test_a_setting_gathers_its_runs_from_all_files_however_they_spell_it(analyze):
    files = (
        "config,wait\n0.5,1.0\n2,7.0\n",
        "wait;config\n3,0;0,50\n9,0;2,0\n",
        "config,wait\n3,4\n",
    )
    reading = analyze(*files, flags="--terminating")
    assert waits(reading) == {"config=0.5": 2, "config=2": 8, "config=3": 4}
    assert [each.source for each in reading.study.points[0].report.replications] == ["a", "b"]


def test_mixed_rows_give_what_each_setting_gives_alone(analyze, small_chunks):
    rng = np.random.default_rng(2)
    content = table(
        time=np.cumsum(rng.exponential(1, 600)),
        scenario=rng.integers(0, 2, 600),
        run=rng.integers(0, 3, 600),
        length=rng.integers(0, 9, 600),
    )
    for point in analyze(content, flags="--time-weighted length").study.points:
        alone = analyze(content, flags=f"--time-weighted length --where {point.setting}").report
        assert point.report.metrics == alone.metrics
        assert len(point.report.replications) == 3


def test_a_setting_without_values_is_named(analyze):
    reading = analyze("config,wait\na,1\na,3\nb,\n")
    assert reading.means == {"wait": 2}
    assert "no values, and so no report, for 'config=b'" in reading.warnings


def test_scenarios_that_only_number_the_rows_are_no_systems(analyze):
    reading = analyze(table(scenario=range(80), wait=WAITS.ravel()))
    assert reading.values == {"wait": WAITS.ravel().tolist()}


def test_experiments_are_systems_only_if_they_have_names(analyze):
    assert waits(analyze("experiment,wait\na,1\nb,5\n")) == {"experiment=a": 1, "experiment=b": 5}
    assert analyze("experiment,wait\n1,4\n2,1\n3,4\n").means == {"wait": 3}


def test_systems_that_name_a_column_of_values_stay_metrics(analyze):
    assert analyze("scenario,value\na,1\nb,5\na,3\n").means == {"a": 2, "b": 5}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--scenario nurse", "no column 'nurse'"),
        ("--scenario none --scenario run", "stands alone"),
        ("--scenario run --run run", "a column of its own"),
        ("", "each run has a single value"),
    ],
)
def test_bad_flags_are_refused(refusal, flags, cause):
    assert cause in refusal(results(), flags=flags)


def test_the_settings_have_a_limit(refusal, monkeypatch):
    monkeypatch.setattr(limits, "SETTINGS", 3)
    assert "more than 3 settings of 'config'" in refusal("config,x\na,1\nb,2\nc,3\nd,4\n")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(content, flags=""):
        (tmp_path / "a").write_text(content)
        return main(["analyze", "a", "--terminating", *flags.split()]), capsys.readouterr().out

    return call


def test_the_terminal_shows_each_report_and_what_they_share_once(command):
    status, text = command(results())
    assert status == 0
    assert re.findall("== (.*) ==", text) == ["scenario=0", "scenario=1", "all settings"]
    assert text.count("Warning:") == 1
    assert text.endswith("2 of 2 settings converged.\n")


def test_one_setting_that_misses_the_goal_decides_the_status(command):
    noisy = results(waits=WAITS - [0, 5])
    status, text = command(noisy)
    assert status == 3
    assert "Those that did not: 'scenario=1'" in text
    status, text = command(noisy, "--json")
    document = strict_json(text)
    assert (status, document["status"], document["observations"]) == (3, "incomplete", 80)
    assert [(point["params"], point["report"]["status"]) for point in document["points"]] == [
        ({"scenario": 0}, "converged"),
        ({"scenario": 1}, "incomplete"),
    ]


def test_each_file_of_a_report_holds_all_settings_as_text(command, tmp_path):
    forms = "json", "csv", "tex", "html", "pdf"
    flags = "".join(f" --report out.{form}" for form in forms)
    status, text = command(results("status", ("=1+1", "<b>_")), f"--scenario status --json{flags}")
    assert status == 0
    document, rows, tex, page, pdf = (
        (tmp_path / f"out.{form}").read_text("latin-1") for form in forms
    )
    assert document == text
    rows = csv.DictReader(rows.splitlines())
    found = {row["status (setting)"]: float(row["estimate"]) for row in rows}
    assert found == {"'=1+1": FIRST, "<b>_": SECOND}
    assert "{status==1+1}" in tex
    assert r"{status=\textless{}b\textgreater{}\_}" in tex
    assert "<h2><bdi>status=&lt;b&gt;_</bdi></h2>" in page
    anchors = re.findall(' id="(.*?)"', page)
    assert len(set(anchors)) == len(anchors) == 4
    assert "/Count 4" in pdf
