"""`--pool`, which merges metrics in the order of their times."""

import tracemalloc

import numpy as np
import pytest

from simstop.readers.recording import pools
from simstop.readers.spool import Spool

POOL = "--pool *.wait"


def vec(run, **desks):
    """Each desk has attributes, and then pairs of a time and a value."""
    lines = ["version 3", f"run {run}"]
    for number, (desk, items) in enumerate(desks.items()):
        lines.append(f"vector {number} {desk} wait:vector TV")
        lines += [
            f"attr {item}" if isinstance(item, str) else f"{number} {item[0]} {item[1]}"
            for item in items
        ]
    return "\n".join([*lines, ""])


A, B = [(1, 10), (4, 40), (5, 50)], [(2, 20), (3, 30), (6, 60)]
IN_ORDER = [10, 20, 30, 40, 50, 60]
CSV_R = """run,type,module,name,attrname,attrvalue,vectime,vecvalue
r,vector,a,wait:vector,,,"1 4 5","10 40 50"
r,vector,b,wait:vector,,,"2 3 6","20 30 60"
"""
CSV_S = "wait:vector a (#0 - r),,wait:vector b (#0 - r),\n1,10,2,20\n4,40,3,30\n5,50,6,60\n"


@pytest.mark.parametrize(
    "files",
    [
        [vec("r", a=A, b=B)],
        [vec("r", a=A), vec("r", b=B)],
        [CSV_R],
        [CSV_S],
        ["time,metric,wait\n1,a,10\n4,a,40\n5,a,50\n2,b,20\n3,b,30\n6,b,60\n"],
        ["metric,wait\na,10\nb,20\nb,30\na,40\na,50\nb,60\n"],
        ["a.wait,b.wait\n10,20\n30,40\n50,60\n"],
        ["date,a.wait,b.wait\n2026-03-14,10,20\n2026-03-14,30,40\n2026-03-15,50,60\n"],
    ],
    ids=["vec", "two files", "csv-r", "csv-s", "long", "long without times", "wide", "ties"],
)
def test_members_are_merged_in_order(analyze, files):
    assert analyze(*files, flags=POOL).runs == {"*.wait": {0: IN_ORDER}}


def test_each_run_is_merged_by_itself(analyze):
    expected = {"*.wait": {0: IN_ORDER, 1: [20, 30, 60]}}
    reading = analyze(vec("r", a=A, b=B) + vec("s", c=B), flags=POOL)
    assert reading.runs == expected
    assert "Only some" not in reading.warnings
    rows = [(run, *row) for run, rows in ((0, A), (1, B), (0, B)) for row in rows]
    mixed = "".join(f"{run},{t},{'ab'[(t, x) in B]},{x}\n" for run, t, x in rows)
    assert analyze("run,time,metric,wait\n" + mixed, flags=POOL).runs == expected


def test_a_pool_gives_each_terminating_run_one_result(analyze):
    runs = "".join(vec(f"r{n}", a=[(1, n)], b=[(2, n + 3), (3, n + 6)]) for n in range(11))
    assert analyze(runs, flags=f"{POOL} --terminating").means == {"*.wait": pytest.approx(8)}


def test_twins_are_no_more_precise_than_one_of_them(analyze):
    noise = np.random.default_rng(1).normal(size=40_020)
    waits = list(enumerate(5 + np.convolve(noise, np.ones(20) / 20, "valid")))

    def width(**desks):
        mean = analyze(vec("r", **desks), flags=POOL).report.metrics[0].estimates[0]
        return mean.high - mean.low

    assert width(a=waits, b=waits, c=waits, d=waits) == pytest.approx(width(a=waits), rel=0.1)


def test_amounts_pool_to_their_total_rate(analyze):
    early, late = ([(t + shift, x) for t in range(1000)] for shift, x in ((0, 30), (0.5, 10)))
    reading = analyze(
        vec("r", a=["unit B", *early], b=["unit B", *late]), flags=f"{POOL} --rate *.wait"
    )
    assert reading.means == {"*.wait": pytest.approx(40, rel=0.01)}
    assert reading.units == {"*.wait": "B/s"}


def test_a_pool_is_picked_by_its_pattern(analyze):
    content = "a.wait,b.wait,size\n10,20,7\n30,40,5\n50,60,6\n"
    assert analyze(content, flags=POOL).values == {"*.wait": IN_ORDER, "size": [7, 5, 6]}
    assert analyze(content, flags=f"{POOL} --metric *.wait").values == {"*.wait": IN_ORDER}


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (vec("r", a=A), "--pool *.weight", "--pool '*.weight' matches no metric"),
        (vec("r", a=A), f"{POOL} --metric a.wait", "--pool makes that a part of '*.wait'"),
        (vec("r", a=["timeWeighted 1", *A]), POOL, "matches 'a.wait', which is a level"),
        (vec("r", a=A), f"{POOL} --span *", "which is a series of spans"),
        (vec("r", a=A, b=B), f"{POOL} --rate b.wait", "'b.wait', which is a rate, to 'a.wait'"),
        (
            vec("r", a=["unit s", *A], b=["unit ms", *B]),
            POOL,
            "--pool cannot join 'b.wait', which is in 'ms', to 'a.wait', in 's'",
        ),
        ("time,a.wait\n1,5\n,3\n3,4\n", POOL, "a, line 3: 'a.wait' has no finite time"),
    ],
)
def test_refusals(refusal, content, flags, message):
    assert message in refusal(content, flags=flags)


def test_merging_takes_little_memory_and_keeps_equal_times_in_order(monkeypatch):
    monkeypatch.setattr(pools, "_PIECE_VALUES", 500)
    monkeypatch.setattr(pools, "_MERGED_AT_A_TIME", 2000)
    random, members, each = np.random.default_rng(2), 5, 100_000
    times = np.sort(random.integers(0, 300, (members, each)), axis=1).astype(float)
    with Spool() as spool:
        pool = pools.Pool(spool)
        for member in range(members):
            pool.add(str(member), times[member], np.arange(each, dtype=float) + member * each)
        tracemalloc.start()
        count = sum(len(values) for _, values in pool.merged())
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        merged_times, places = map(np.concatenate, zip(*pool.merged(), strict=True))
    assert count == times.size
    assert peak < times.nbytes / 4
    assert (merged_times == np.sort(times, axis=None)).all()
    assert (merged_times == times.ravel()[places.astype(int)]).all()
    for member in range(members):
        assert (np.diff(places[places // each == member]) == 1).all()
