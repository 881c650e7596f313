"""OMNeT++'s scalars and statistics in each of their forms, and when vectors are used instead."""

import gzip
import io
import math
import sqlite3
import sys
from contextlib import closing

import pytest

from simstop.readers.formats import results
from simstop.vocabulary import limits

MEAN = "Net.sink.delay:mean"
TABLES = """
CREATE TABLE run (runId INTEGER PRIMARY KEY, runName, simtimeExp);
CREATE TABLE runAttr (runId, attrName, attrValue);
CREATE TABLE runItervar (runId, itervarName, itervarValue);
CREATE TABLE runConfig (runId, configKey, configValue, configOrder);
CREATE TABLE scalar (scalarId INTEGER PRIMARY KEY, runId, moduleName, scalarName, scalarValue);
CREATE TABLE scalarAttr (scalarId, attrName, attrValue);
CREATE TABLE statistic (statId INTEGER PRIMARY KEY, runId, moduleName, statName, statCount,
    statMean, statStddev, statMin, statMax, statSum, statWeights);
CREATE TABLE statisticAttr (statId, attrName, attrValue);
CREATE TABLE vector (vectorId INTEGER PRIMARY KEY, runId, moduleName, vectorName);
CREATE TABLE vectorAttr (vectorId, attrName, attrValue);
CREATE TABLE vectorData (vectorId, eventNumber, simtimeRaw, value);
INSERT INTO run VALUES (1, 'A-0', -3);
INSERT INTO runAttr VALUES (1, 'configname', 'A');
"""


def run(number, *lines, head=()):
    opening = ["version 3", f"run A-{number}", "attr configname A", *head, ""]
    return "\n".join([*opening, *lines, ""])


def runs(*values, name="delay:mean"):
    return [run(number, f"scalar Net.sink {name} {x}") for number, x in enumerate(values)]


def statistic(module, count, mean):
    return f"statistic {module} delay:stats\nfield count {count}\nfield mean {mean}"


def vector(number, *values):
    rows = (f"0\t{time}\t{x}" for time, x in enumerate(values))
    return run(number, "vector 0 Net.sink delay:vector TV", *rows)


def database(script):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script)
        return connection.serialize()


SCA = run(
    0,
    'par Net.sink name "\\"x\\""\nattr unit m',
    "scalar Net.sink delay:mean 2.5\nattr unit s",
    "scalar Net.sink delay:count 4\nattr unit s",
    'scalar Net.sink "time at last" -nan',
    "statistic Net.sink size:histogram\nfield count 4\nfield mean 3\nfield stddev 1\nfield min 2",
    "field max 5\nfield sum 12\nfield sqrsum 39\nattr unit B\nbin\t-inf\t0\nbin\t2\t4",
)
CSV_R = """\
run,type,module,name,attrname,attrvalue,value,count,sumweights,mean,stddev,min,max,binedges
A-0,runattr,,,configname,A,,,,,,,,
A-0,param,Net.sink,length,,,7,,,,,,,
A-0,scalar,Net.sink,delay:mean,,,2.5,,,,,,,
A-0,attr,Net.sink,delay:mean,unit,s,,,,,,,,
A-0,scalar,Net.sink,delay:count,,,4,,,,,,,
A-0,scalar,Net.sink,time at last,,,NaN,,,,,,,
A-0,histogram,Net.sink,size:histogram,,,,4,4,3,1,2,5,"2 4 6"
A-0,attr,Net.sink,size:histogram,unit,B,,,,,,,,
"""
SQLITE = database(f"""{TABLES}
INSERT INTO scalar VALUES (1, 1, 'Net.sink', 'delay:mean', 2.5),
    (2, 1, 'Net.sink', 'delay:count', 4), (3, 1, 'Net.sink', 'time at last', NULL);
INSERT INTO scalarAttr VALUES (1, 'unit', 's');
INSERT INTO statistic VALUES (1, 1, 'Net.sink', 'size:histogram', 4, 3, 1, 2, 5, 12, NULL);
INSERT INTO statisticAttr VALUES (1, 'unit', 'B');""")
VECTORS = f"""{TABLES}
INSERT INTO vector VALUES (1, 1, 'Net.sink', 'length:vector'), (2, 1, 'Net.sink', 'delay:vector');
INSERT INTO vectorAttr VALUES (1, 'timeWeighted', '1');
INSERT INTO vectorData VALUES (1, 0, 0, 2), (2, 0, 500, 7), (1, 0, 1500, 0), (2, 0, 4000, NULL);"""
FIGURES = {"count": 4, "mean": 3, "stddev": 1, "min": 2, "max": 5, "sum": 12}


@pytest.mark.parametrize(
    "content",
    [SCA, SCA.replace("\n", "\r\n"), CSV_R, SQLITE, gzip.compress(SQLITE)],
    ids=["sca", "windows", "csv-r", "sqlite", "gzipped"],
)
def test_every_form_gives_the_same_figures(analyze, content):
    reading = analyze(content)
    fields = {f"Net.sink.size:histogram:{name}": x for name, x in FIGURES.items()}
    assert reading.means == {MEAN: 2.5, "Net.sink.delay:count": 4, **fields}
    in_bytes = {name: "" if name.endswith("count") else "B" for name in fields}
    assert reading.units == {MEAN: "s", "Net.sink.delay:count": "", **in_bytes}
    assert "Left out 'Net.sink.time at last': no run has a value" in reading.warnings


def test_an_export_that_was_saved_again(analyze, refusal):
    header, *rows = CSV_R.replace("NaN", "").splitlines(keepends=True)
    content = "".join([f",{header}", *(f"{n},{row}" for n, row in enumerate(rows))])
    assert analyze(content).means == analyze(CSV_R).means
    with_commas = CSV_R.replace(",", ";").replace("2.5", "2,5")
    assert "line 4: '2,5' under 'value' is not a plain number" in refusal(with_commas)
    assert analyze(with_commas, flags="--decimal comma").means == analyze(CSV_R).means
    assert "columns were changed" in refusal(CSV_R.replace("run,type", "type,run"))


def test_each_run_is_one_result_as_in_a_table(analyze):
    values = [2.0, 2.25, 1.75, 2.5, 2.125, 1.5]
    (ours,) = analyze(*runs(*values)).report.metrics
    table = "run,x\n" + "".join(f"{number},{x}\n" for number, x in enumerate(values))
    (expected,) = analyze(table, flags="--terminating").report.metrics
    assert (ours.observations, ours.estimates) == (6, expected.estimates)


def test_a_run_in_several_forms_counts_once(analyze, refusal):
    reading = analyze(SCA, CSV_R, SQLITE, flags=f"--metric {MEAN}")
    assert reading.values == {MEAN: [2.5]}
    assert "its results came twice" in reading.warnings
    assert "comes twice, with different results" in refusal(SCA, SCA.replace("2.5", "2.6"))


def test_a_run_that_was_made_again_counts_once(analyze):
    def seeded(number, seed, value):
        return run(number, f"scalar Net.sink delay:mean {value}", head=[f"attr seedset {seed}"])

    reading = analyze(seeded(0, 0, 5), seeded(1, 1, 5), seeded(2, 0, 5), seeded(3, 0, 8))
    assert reading.values == {MEAN: [5, 5, 8]}
    assert "c, run A-2: left out, since an earlier run had the same seeds" in reading.warnings


@pytest.mark.parametrize(
    "content",
    [
        'run 1 "Net"\nscalar "Net.sink" \t"delay:mean" \t2\nrun 1 "Net"\n'
        'scalar "Net.sink" \t"delay:mean" \t3\n',
        "run A-0\nattr configname A\nparam **.x 1\nscalar Net.sink \tdelay:mean \t2\n"
        "run A-1\nattr configname A\nscalar Net.sink \tdelay:mean \t3\n",
        "".join(runs(2, 3)).replace("version 3", "version 2"),
    ],
    ids=["3", "no version", "4"],
)
def test_scalars_of_old_versions(analyze, content):
    assert analyze(content).runs == {MEAN: {0: [2], 1: [3]}}


@pytest.mark.parametrize("rest", ["", ' "Net" "2005-07-10 14:34:11"\n# a remark'])
def test_old_runs_have_only_numbers(analyze, rest):
    first, second = (f"run {n}{rest}\nscalar Net.sink delay:mean {n}\n" for n in (1, 2))
    assert analyze(first, first.replace("mean 1", "mean 5")).runs == {MEAN: {0: [1], 1: [5]}}
    assert "pooled whatever their number" in analyze(first + second).warnings
    assert analyze(first + second, flags="--where runnumber=2").values == {MEAN: [2]}


@pytest.mark.parametrize("opening", ["", "run A-0\nattr configname A\n\n", 'run 1 "Net"\n'])
def test_vectors_without_a_version(analyze, opening):
    content = opening + 'vector 0  "Net.sink"  "delay"  1\nvector 1  Net.sink  "bytes"  ETV\n'
    content += "0\t0.5\t4\n1\t7\t0.5\t1000\n0\t1.5\t2\n"
    reading = analyze(content, content.replace("A-0", "A-1"))
    assert reading.runs["Net.sink.delay"] == {0: [4, 2], 1: [4, 2]}
    assert reading.values["Net.sink.bytes"] == [1000, 1000]


def test_a_table_may_have_columns_named_like_their_keywords(analyze):
    reading = analyze("run scalar vector\n1 2.5 7\n1 1.5 3\n")
    assert reading.values == {"scalar": [2.5, 1.5], "vector": [7, 3]}


@pytest.mark.parametrize("nan", ["nan", "-nan", "-1.#IND", "1.#QNAN", "-nan(ind)"])
def test_nan_is_no_result(analyze, nan):
    reading = analyze(*runs(2, nan, 4))
    assert reading.means == {MEAN: 3}
    assert f"Left out the NaN that some runs have for '{MEAN}'" in reading.warnings


def test_an_empty_statistic_has_no_mean(analyze):
    reading = analyze(run(0, statistic("Net", 0, 0)), run(1, statistic("Net", 4, 3)))
    assert reading.means == {"Net.delay:stats:count": 2, "Net.delay:stats:mean": 3}


def test_an_infinite_scalar_does_not_stop_the_others(analyze, refusal):
    files = [
        f"{each}scalar Net best {x}\n" for each, x in zip(runs(2, 4), (1, "1.#INF"), strict=True)
    ]
    reading = analyze(*files)
    assert reading.means == {MEAN: 3}
    assert "'Net.best' was set aside" in reading.warnings
    assert "has no mean" in refusal(*files, flags="--metric Net.best")


def test_runs_that_crashed(analyze):
    cut = run(3, "scalar Net.sink delay:mean 6") + "scalar Net.sink dela"
    reading = analyze(*runs(2, 4), run(2, "par Net x 1"), cut)
    assert reading.values == {MEAN: [2, 4, 6]}
    assert "c, run A-2: the run has no scalars, as happens when it crashes" in reading.warnings
    assert "d, line 6: the last line seems cut short" in reading.warnings


def test_many_constants_are_set_aside_unless_named(analyze, refusal, monkeypatch):
    constants = "".join(f"scalar Net.host[{host}] dropped 0\n" for host in range(30))
    files = [each + constants for each in runs(2, 4)]
    reading = analyze(*files)
    assert reading.means == {MEAN: 3}
    assert "and 25 more: the same in every run" in reading.warnings
    named = analyze(*files, flags="--metric * --metric Net.host[7].dropped")
    assert named.means == {MEAN: 3, "Net.host[7].dropped": 0}
    assert len(analyze(*files, flags="--metric *.dropped").means) == 30
    monkeypatch.setattr(limits, "METRICS", 29)
    assert "at most 29 get a report" in refusal(*files, flags="--metric *.dropped")
    monkeypatch.setattr(results, "MOST_NAMES", 29)
    assert "at most 29 different results" in refusal(*files)


def test_a_name_that_a_run_records_again_and_again(analyze):
    content = run(0, *(f"scalar Net.sink wait {x}" for x in (2, 2, 8)))
    reading = analyze(content, content)
    assert reading.means == {"Net.sink.wait": 4}
    assert "A run has several values of 'Net.sink.wait'" in reading.warnings
    assert analyze(content, flags="--result max").means == {"Net.sink.wait": 8}


def test_a_pool_weighs_means_by_their_counts_if_it_has_them_all(analyze):
    def pooled(*lines, flags=""):
        reading = analyze(run(0, *lines), flags=f"--pool *:mean --metric *:mean {flags}")
        return reading.means["*:mean"], reading.warnings

    statistics = statistic("a", 1, 10), statistic("b", 3, 2), statistic("c", 0, "nan")
    mean, warnings = pooled(*statistics)
    assert (mean, "by the number of values" in warnings) == (4, True)
    assert pooled(*statistics, flags="--result max")[0] == 10
    scalars = "scalar a x:count 1", "scalar a x:mean 10", "scalar b x:mean 2"
    assert pooled(*scalars, "scalar b x:count 3")[0] == 4
    mean, warnings = pooled(*scalars)
    assert (mean, "averaged equally" in warnings) == (6, True)


def test_a_pool_takes_one_unit(refusal):
    content = run(0, "scalar a x 1\nattr unit s", "scalar b x 2\nattr unit ms")
    assert "--pool cannot join" in refusal(content, flags="--pool *.x")


def test_scalars_that_mean_something_else(analyze, refusal):
    level = "attr interpolationmode sample-hold"
    content = run(0, "scalar Q n:mean 1", level, "scalar Q m:mean 2", level, "attr timeWeighted 1")
    reading = analyze(content + "scalar Q n:simstop:mean 0.25\n")
    assert reading.means == {"Q.n:mean": 1, "Q.m:mean": 2}
    assert "counted each value once in 'Q.n:mean', though" in reading.warnings
    assert "Set aside 'Q.n:simstop:mean'" in reading.warnings
    assert "say nothing of the single values" in analyze(content, flags="--quantiles 0.9").warnings
    assert "--rate needs times" in refusal(content, flags="--rate Q.n:mean")


def test_each_setting_has_its_report(analyze):
    files = [
        run(number, f"scalar Net.sink delay:mean {x}", head=[f"itervar seed {seed}"])
        for number, (seed, x) in enumerate([(1, 2), (2, 10), (1, 4), (2, 12)])
    ]
    reading = analyze(*files)
    assert reading.means_by_setting == {"seed=1": {MEAN: 3}, "seed=2": {MEAN: 11}}
    assert "pool them with --where 'seed=*'" in "".join(reading.study.points[0].report.warnings)
    assert analyze(*files, flags="--where seed=2").means == {MEAN: 11}
    assert analyze(*files, flags="--where seed=*").means == {MEAN: 7}


def test_runs_of_an_edited_ini_file(analyze, refusal):
    files = [
        run(
            n,
            f"scalar Net.sink delay:mean {x}",
            head=[f"config **.load {x}", f"config seed-set {n}"],
        )
        for n, x in enumerate((2, 2, 8))
    ]
    assert not analyze(*files[:2]).warnings
    assert "differ in **.load: 2 in a, but 8 in c" in analyze(*files).warnings
    apart = analyze(*files, flags="--scenario **.load").means_by_setting
    assert apart == {"**.load=2": {MEAN: 2}, "**.load=8": {MEAN: 8}}
    assert "--scenario 'lod' is no variable" in refusal(*files, flags="--scenario lod")


BOTH = vector(0, 1, 2), *runs(2, 4), vector(1, 7, 8)


@pytest.mark.parametrize(
    ("flags", "uses_scalars", "says_so"),
    [
        ("", True, True),
        ("--terminating --metric *delay*", True, True),
        ("--metric *:mean --quantiles 0.9", True, True),
        ("--where type=scalar --quantiles 0.9", True, False),
        ("--where type=vector", False, False),
        ("--metric *.delay", False, False),
        ("--pool *.delay", False, True),
        ("--quantiles 0.9", False, True),
        ("--terminating --result max", False, True),
        ("--time-weighted *", False, True),
    ],
)
def test_scalars_or_vectors(analyze, flags, uses_scalars, says_so):
    reading = analyze(*BOTH, flags=flags)
    assert list(reading.values.values()) == [[2, 4] if uses_scalars else [1, 2, 7, 8]]
    if says_so:
        assert f"--where type={'vector' if uses_scalars else 'scalar'} uses" in reading.warnings


def test_one_run_or_an_export_is_read_for_its_vectors(analyze, refusal):
    assert analyze(*BOTH[:2]).values == {"Net.sink.delay": [1, 2]}
    export = "run,type,module,name,attrname,attrvalue,value,vectime,vecvalue\n"
    export += "".join(f"r{n},scalar,Net.sink,delay:mean,,,{n},,\n" for n in range(2))
    export += 'r0,vector,Net.sink,delay:vector,,,,"0 1","5 6"\n'
    assert analyze(export).values == {"Net.sink.delay": [5, 6]}
    assert analyze(export, flags="--pool *:mean").values == {"*:mean": [0, 1]}
    assert "matches only scalars" in refusal(export, flags="--metric *:mean --metric *.delay")
    assert "have no scalars" in refusal(BOTH[0], flags="--where type=scalar")


def test_vectors_in_sqlite(analyze):
    reading = analyze(database(VECTORS))
    assert reading.values == {"Net.sink.length": [2, 0], "Net.sink.delay": [7]}
    assert reading.times == {"Net.sink.length": [0, 1.5]}
    assert "a, time 4: 'Net.sink.delay' has 1 NaN" in reading.warnings
    ended = analyze(database(VECTORS), flags="--terminating --metric *.length")
    assert math.isclose(ended.means["Net.sink.length"], 2 * 1.5 / 4)


def test_sqlite_from_a_pipe(analyze_paths, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SQLITE)))
    assert analyze_paths("-").means[MEAN] == 2.5


def test_a_database_is_not_changed_even_if_its_writer_was_killed(analyze_paths, tmp_path):
    live, left = tmp_path / "live", tmp_path / "left"
    left.mkdir()
    with closing(sqlite3.connect(live)) as writer:
        writer.executescript(f"{VECTORS} PRAGMA cache_size = 1;")
        writer.execute("UPDATE vectorData SET value = 99")
        writer.executemany("INSERT INTO vectorData VALUES (2, 0, 9000, 99)", [()] * 20_000)
        for suffix in ("", "-journal"):
            (left / f"A-#0?.vec{suffix}").write_bytes((tmp_path / f"live{suffix}").read_bytes())
    before = {path: path.read_bytes() for path in left.iterdir()}
    assert len(before[left / "A-#0?.vec"]) > live.stat().st_size
    assert analyze_paths("left").values == {"Net.sink.length": [2, 0], "Net.sink.delay": [7]}
    assert {path: path.read_bytes() for path in left.iterdir()} == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (database("CREATE TABLE t (x)"), "a is an SQLite database, but not OMNeT++'s"),
        (SQLITE[:5000], "a: cannot read this database"),
        (database(VECTORS + "UPDATE vectorData SET value = 'x'"), "text in place of a number"),
        (database(VECTORS + "INSERT INTO vectorData VALUES (1, 0, 9, 1)"), "runs backwards"),
        (
            database(
                f"{VECTORS} DROP TABLE vectorAttr; CREATE VIEW vectorAttr AS SELECT * FROM run"
            ),
            "a: cannot read this database",
        ),
    ],
    ids=["foreign", "cut", "text", "backwards", "view"],
)
def test_bad_databases(refusal, content, message):
    assert message in refusal(content)
