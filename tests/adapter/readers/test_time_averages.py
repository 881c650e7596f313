"""The warning about a level that is averaged by row."""

import re
import shlex

import numpy as np
import pytest

from support.tables import queue, table

ARRIVALS, _, DEPARTURES = queue(np.random.default_rng(3), 0.3, 3000)
ORDER = np.argsort(np.append(ARRIVALS, DEPARTURES))
TIMES = np.append(ARRIVALS, DEPARTURES)[ORDER]
IN_SYSTEM = np.cumsum(np.repeat([1, -1], 3000)[ORDER])
BUSY = np.minimum(IN_SYSTEM, 1)
BY_TIME = BUSY[:-1] @ np.diff(TIMES) / np.ptp(TIMES)


def warnings(reading):
    return [text for m in reading.report.metrics for text in m.warnings if "by time" in text]


def figures(reading):
    (warning,) = warnings(reading)
    return list(map(float, re.findall(r"(\S+) by (?:row|time)", warning)))


@pytest.mark.parametrize("name", ["busy", "x", "num waiting", "Queue (packets)"])
def test_both_means_are_given_and_the_flag_works(analyze, name):
    content = table(time=TIMES, **{name: BUSY})
    reading = analyze(content)
    (warning,) = warnings(reading)
    assert float(re.search(r"mean is (\S+)", warning)[1]) == pytest.approx(
        reading.means[name], 1e-3
    )
    assert f"{BY_TIME:.4g}" in warning
    flag = shlex.split(re.search(r"add (.*?)\. ", warning)[1])
    assert analyze(content, flags=flag).means[name] == pytest.approx(BY_TIME, rel=0.05)
    assert not warnings(analyze(content, flags=flag))
    assert not warnings(analyze(content, flags="--not-time-weighted 2"))


@pytest.mark.parametrize("name", ["bytes", "packet_size", "wait", "user"])
def test_a_name_does_not_overrule_the_steps_of_a_level(analyze, name):
    reading = analyze(table(time=TIMES, **{name: 1500 * IN_SYSTEM}))
    by_time = 1500 * IN_SYSTEM[:-1] @ np.diff(TIMES) / np.ptp(TIMES)
    assert figures(reading) == pytest.approx([reading.means[name], by_time], 1e-3)


DATES = np.datetime64("2024-01-01") + (TIMES * 1e6).astype("m8[us]")


@pytest.mark.parametrize(
    ("columns", "clock"),
    [
        ({"timestamp": DATES}, "timestamp"),
        ({"event": range(6000), "when": DATES}, "when"),
        ({"changes": 2 * np.arange(6000) + BUSY, "env.now": TIMES}, "env.now"),
        ({"time": TIMES, "clock": 60 * TIMES}, "time"),
    ],
)
def test_a_level_is_noticed_by_dates_and_among_several_clocks(analyze, columns, clock):
    content = table(**columns, busy=BUSY)
    reading = analyze(content)
    assert figures(reading) == pytest.approx([reading.means["busy"], BY_TIME], 1e-3)
    assert f"add {(flags := f'--time-weighted busy --time {clock}')}. " in warnings(reading)[0]
    assert analyze(content, flags=flags).means["busy"] == pytest.approx(BY_TIME, rel=0.05)


def test_a_bad_date_stops_no_plain_mean(analyze):
    dates = DATES.astype(str)
    dates[5000] = "unknown"
    assert len(analyze(table(timestamp=dates, busy=BUSY)).values["busy"]) == 6000


def test_customers_with_several_times_are_no_level(analyze):
    found = np.arange(3000) - np.searchsorted(DEPARTURES, ARRIVALS)
    stays = DEPARTURES - ARRIVALS
    assert not warnings(
        analyze(table(end=DEPARTURES, start=ARRIVALS, queue_on_arrival=found, y=stays))
    )


def test_the_pieces_of_a_file_change_nothing(analyze, small_chunks):
    reading = analyze(table(time=TIMES.round(3), busy=BUSY))
    assert figures(reading) == pytest.approx([reading.means["busy"], BY_TIME], 1e-3)


def test_a_vector_gets_it_too(analyze):
    rows = "".join(f"0 {time} {value}\n" for time, value in zip(TIMES, BUSY, strict=True))
    content = f"version 3\nrun A\nvector 0 Net.server state TV\n{rows}"
    reading = analyze(content)
    assert figures(reading) == pytest.approx([reading.means["Net.server.state"], BY_TIME], 1e-3)
    assert not warnings(analyze(content, flags="--not-time-weighted *"))


def test_terminating_runs_count_alike_and_a_nan_is_a_gap(analyze):
    content = "run,time,queue\n1,0,6\n1,9,0\n1,10,0\n2,0,3\n2,100,nan\n2,500,0\n2,600,0\n"
    assert figures(analyze(content, flags="--terminating")) == pytest.approx(
        [(2 + 1) / 2, (5.4 + 1.5) / 2], 1e-3
    )
    assert not warnings(analyze(content, flags="--terminating --result max"))


@pytest.mark.parametrize("name", ["delay", "waitingTime", "rtt_ms", "x (ms)", "packet_size"])
def test_what_belongs_to_an_event_is_left_alone(analyze, name):
    assert not warnings(analyze(table(time=TIMES, **{name: BUSY})))


def test_times_that_tell_nothing_raise_no_doubt(analyze):
    rng = np.random.default_rng(6)
    values = rng.exponential(1, 5000)
    assert not warnings(analyze(table(time=np.cumsum(rng.lognormal(0, 2.5, 5000)), x=values)))
    assert not warnings(analyze(table(time=TIMES[::-1], busy=BUSY), flags="--time time"))
    assert not warnings(analyze(table(busy=np.where(BUSY, "1", "NA"), queue=BUSY)))


def test_a_warm_up_is_not_taken_for_the_effect_of_the_times(analyze):
    values = np.random.default_rng(7).normal(1, 0.01, 5000) + 50 * (np.arange(5000) < 100)
    reading = analyze(table(time=range(5000), queue=values))
    assert reading.means["queue"] == pytest.approx(1, abs=0.01)
    assert not warnings(reading)


def test_several_things_that_are_sampled_together_are_no_level(analyze):
    assert not warnings(analyze(table(time=np.arange(600) // 3, queue=[1, 2, 9] * 200)))
