"""Spans and rates, in tables and arrays."""

import io
from datetime import datetime, timedelta

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("small_chunks")

# In turn 100 and 500 bytes, four times a second: 1,200 bytes a second.
PACKETS = [(i / 4, 500 if i % 2 else 100) for i in range(2001)]
# 30 for a tenth of a second, then 5 for four tenths: 10 by time, and 17.5 by count.
BURSTS = [(i // 2 / 2 + i % 2 / 10, 30 if i % 2 else 5) for i in range(2001)]


def table(header, rows, separator=","):
    return header + "".join(separator.join(map(str, row)) + "\n" for row in rows)


def about(mean):
    """The batches may leave out a few values at either end."""
    return pytest.approx(mean, rel=0.01)


def test_a_rate_by_the_number_of_its_column(analyze):
    reading = analyze(table("", PACKETS, "\t"), flags="--rate 2")
    assert reading.means == {"column 2": about(1200)}
    assert "rates are per unit of 'column 1'" in reading.warnings


def test_spans_are_weighted_by_the_time_before_them(analyze):
    content = table("time,flow\n", BURSTS)
    assert analyze(content, flags="--span flow").means == {"flow": about(10)}
    assert analyze(content, flags="--time-weighted flow").means == {"flow": about(25)}


@pytest.mark.parametrize(
    ("header", "scale", "mean", "unit"),
    [
        ("time (s),size (B)\n", 1, 1200, "B/s"),
        ("time_ms,size [bytes]\n", 1000, 1.2, "B/ms"),
        ("t,size\nms,kB\n", 1000, 1.2, "kB/ms"),
        ("Time in seconds,bits\n", 1, 1200, "bit/s"),
        ("time (h),patients\n", 1, 1200, "1/h"),
        ("time,size (B)\n", 1, 1200, ""),
    ],
)
def test_the_unit_of_a_rate(analyze, header, scale, mean, unit):
    reading = analyze(table(header, [(t * scale, x) for t, x in PACKETS]), flags="--rate 2")
    assert list(reading.means.values()) == [about(mean)]
    assert list(reading.units.values()) == [unit]


def test_rates_by_different_clocks_are_not_pooled(refusal):
    files = table("time_s,bytes\n", PACKETS), table("time_ms,bytes\n", PACKETS)
    assert (
        refusal(*files, flags="--rate bytes") == "b: 'bytes' is in 'B/ms' here, and in 'B/s' in a"
    )


def dated(form):
    start = datetime(2026, 2, 28, 23, 58)
    return [(format(start + timedelta(seconds=t), form), x) for t, x in PACKETS]


@pytest.mark.parametrize("form", ["%F %T.%f", "%FT%T.%fZ", "%FT%T.%f+02:00", "%Y/%m/%d %T"])
@pytest.mark.parametrize("flags", ["--rate bytes", "--rate 2 --time when"])
def test_dates_count_in_seconds(analyze, form, flags):
    reading = analyze(table("when,bytes\n", dated(form)), flags=flags)
    assert (reading.means, reading.units) == ({"bytes": about(1200)}, {"bytes": "B/s"})
    assert "pooled whatever" not in reading.warnings


def test_dates_that_are_in_doubt(refusal):
    content = table("date,bytes\n", dated("%d/%m/%Y %T"))
    assert "dates such as 2026" in refusal(content, flags="--rate bytes")
    assert "dates such as 2026" in refusal(content, flags="--rate bytes --time date")
    good = table("date,bytes\n", dated("%F %T"))
    assert "a, line 2003: 'soon' is no time" in refusal(good + "soon,5\n", flags="--rate bytes")
    counted = table("date,offset,bytes\n", [(t, 3 * i, x) for i, (t, x) in enumerate(dated("%F"))])
    assert "say with --time" in refusal(counted, flags="--rate bytes")


@pytest.mark.parametrize("kind", ["f8", "M8[ms]", "M8[ns]"])
def test_a_rate_from_an_array(analyze, kind):
    rows = PACKETS if kind == "f8" else dated("%FT%T.%f")
    np.save(file := io.BytesIO(), np.array(rows, [("time", kind), ("size", "i4")]))
    assert analyze(file.getvalue(), flags="--rate size").means == {"size": about(1200)}


def test_all_that_comes_at_the_first_time_only_starts_the_clock(analyze):
    rows = [(second, 100 + i % 2) for second in range(3) for i in range(300)]
    late = analyze(table("time,bytes\n", rows), flags="--rate bytes")
    assert sum(late.values["bytes"][1:]) == 2 * 30150
    started = analyze(table("time,bytes\n0,0\n", rows), flags="--rate bytes")
    assert sum(started.values["bytes"]) == 3 * 30150


def test_a_rate_covers_its_whole_run(analyze):
    rows = []
    for run in range(12):
        rows += [(run, 0, "steady", 0), (run, 4, "brief", 30), (run, 5, "brief", 20 + run % 2)]
        rows += [(run, 6, "steady", 70), (run, 10, "steady", 30)]
    reading = analyze(
        table("run,time,flow,bytes\n", rows), flags="--by flow --rate bytes --terminating"
    )
    assert reading.means == {"brief.bytes": pytest.approx(5.05), "steady.bytes": pytest.approx(10)}


def test_a_column_that_is_named_like_an_index_can_be_a_rate(analyze):
    assert analyze(table("time,no\n", PACKETS), flags="--rate no").means == {"no": about(1200)}


def test_a_running_total_is_no_amount(refusal):
    totals = [(t, 10**12 + 300 * i, x) for i, (t, x) in enumerate(PACKETS)]
    message = refusal(table("time,octets,size\n", totals), flags="--rate octets")
    assert message.startswith("a: 'octets' never falls, so it is a running total")


def test_equal_amounts_are_no_running_total(analyze):
    content = table("time,bytes\n0,0\n", [(t + 0.25, 300) for t, _ in PACKETS])
    assert analyze(content, flags="--rate bytes").means == {"bytes": about(1200)}


@pytest.mark.parametrize("flag", ["--span", "--rate"])
def test_nan_takes_the_time_before_it_along(analyze, flag):
    reading = analyze("time,x\n0,0\n1,5\n4,nan\n6,7\n", flags=f"{flag} x")
    assert (reading.values["x"], reading.times["x"]) == ([0, 5, 7], [0, 1, 3])
    assert "with the time since the number before" in reading.warnings


def test_a_blank_amount_is_nothing(analyze):
    reading = analyze("time,x,y\n0,,1\n1,5,0\n4,,1\n", flags="--rate x")
    assert (reading.values["x"], reading.times["x"]) == ([0, 5, 0], [0, 1, 4])
    assert "counted as 0" in reading.warnings


def test_only_a_span_of_no_length_may_be_infinite(analyze, refusal):
    reading = analyze("time,x\n0,0\n1,5\n1,inf\n3,7\n", flags="--span x")
    assert (reading.values["x"], reading.times["x"]) == ([0, 5, 7], [0, 1, 3])
    assert "a, line 4: 'x' is infinite over a span of no length" in reading.warnings
    assert "has no mean" in refusal("time,x\n0,0\n1,5\n2,inf\n3,7\n", flags="--span x")


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("x\n3\n1\n2\n", "--rate x", "--rate needs the times of 'x', so say with --time"),
        ("t,x\n0,3\n2,1\n1,2\n", "--span x", "a, line 4: the time of 'x' runs backwards"),
        ("t,x\n0,3\n1,1\n2,2\n", "--rate y", "--rate 'y' matches no metric. There are 'x'"),
        ("t,x\n0,3\n1,1\n2,2\n", "--rate 2 --span x", "--span 'x' and --rate '2' both match 'x'"),
        ("t,x\n0,3\n1,1\n2,2\n", "--rate x --time-weighted *", "can be only one thing"),
        ("t,x\n0,3\n1,1\n2,2\n", "--span x --not-time-weighted x", "can be only one thing"),
    ],
)
def test_refusals(refusal, content, flags, message):
    assert message in refusal(content, flags=flags)
