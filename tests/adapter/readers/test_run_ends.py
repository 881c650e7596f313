"""The time that a run's rates and spans cover."""

import pytest

RATE = "--terminating --metric Net.x --rate Net.x"
LIMIT = {"sim-time-limit": "100s"}
BURST = [(40, 100), (50, 300), (60, 200)]


def vec(runs, options, source="got"):
    """A run has the rows of each of its vectors."""
    lines = ["version 3"]
    for number, vectors in enumerate(runs):
        lines += [f"run r{number}", "config network Net"]
        lines += [f"config {key} {text}" for key, text in options.items()]
        for index, (name, rows) in enumerate(vectors.items()):
            lines += [f"vector {index} Net {name}:vector TV", f"attr source {source}"]
            lines += [f"{index} {time} {x}" for time, x in rows]
    return "\n".join([*lines, ""])


def csv_r(runs, options, source="got"):
    lines = ["run,type,module,name,attrname,attrvalue,vectime,vecvalue"]
    for number, vectors in enumerate(runs):
        for key, text in ({"network": "Net"} | options).items():
            lines.append(f"r{number},config,,,{key},{text},,")
        for name, rows in vectors.items():
            times, values = (" ".join(str(row[i]) for row in rows) for i in (0, 1))
            lines.append(f"r{number},vector,Net,{name}:vector,,,{times},{values}")
            lines.append(f"r{number},attr,Net,{name}:vector,source,{source},,")
    return "\n".join([*lines, ""])


@pytest.fixture(params=[vec, csv_r])
def write(request):
    return request.param


@pytest.mark.parametrize(
    ("options", "other", "rate", "warning"),
    [
        (LIMIT, [], 6, "up to sim-time-limit"),
        (LIMIT, [(100, 1)], 6, "up to sim-time-limit"),
        (LIMIT | {"warmup-period": "20s"}, [], 7.5, "up to sim-time-limit"),
        (LIMIT | {"warmup-period": "50s"}, [], 10, "up to sim-time-limit"),
        (LIMIT, [(3, 1), (120, 1)], 5, "up to the latest time"),
        ({}, [(3, 1), (75, 1)], 8, "up to the latest time"),
        ({}, [], 10, "up to the latest time"),
        (LIMIT | {"warmup-period": "2*5s"}, [], 6, "taken from time 0"),
        (LIMIT | {"**.x:vector.vector-recording-intervals": "40..60"}, [], 25, "hides a part"),
        (LIMIT | {"**.y:vector.vector-recording-intervals": "40..60"}, [], 6, "sim-time-limit"),
    ],
)
def test_a_terminating_rate_covers_its_run(analyze, write, options, other, rate, warning):
    reading = analyze(write([{"x": BURST, "y": other}] * 3, options), flags=RATE)
    assert reading.means == {"Net.x": pytest.approx(rate)}
    assert warning in reading.warnings
    assert "observe" not in reading.warnings.lower()


def test_the_end_may_be_in_another_file(analyze, write):
    files = write([{"x": BURST}] * 3, {}), write([{"y": [(200, 1)]}] * 3, {})
    assert analyze(*files, flags=RATE).means == {"Net.x": pytest.approx(3)}


@pytest.mark.parametrize(("options", "rate"), [(LIMIT, 3), ({}, 5)])
def test_an_empty_vector_has_a_rate_of_0(analyze, write, options, rate):
    runs = [{"x": [], "off": []}, {"x": BURST, "off": []}] * 2
    reading = analyze(write(runs, options), flags="--terminating --rate Net.*")
    assert reading.means == {"Net.x": pytest.approx(rate)}
    assert [sum(reading.runs["Net.x"][number]) for number in range(4)] == [0, 600, 0, 600]
    assert "Left out 'Net.off'" in reading.warnings
    assert "Only some" not in reading.warnings


def test_a_pool_covers_its_run(analyze, write):
    runs = [{"x": BURST, "y": [(0, 400)]}, {"x": BURST, "y": []}, {"x": [], "y": []}] * 2
    reading = analyze(write(runs, LIMIT), flags="--terminating --rate Net.* --pool Net.*")
    assert reading.means == {"Net.*": pytest.approx(16 / 3)}


@pytest.mark.parametrize("start", [0, 20])
def test_the_initial_value_of_a_constant_is_no_amount(analyze, write, start):
    runs = [{"x": [(start, 1), (40, 1), (60, 1)]}] * 3
    content = write(runs, LIMIT | {"warmup-period": f"{start}s"}, "constant1(got)")
    assert analyze(content, flags=RATE).means == {"Net.x": pytest.approx(2 / (100 - start))}


def test_the_first_span_counts_and_none_is_added(analyze, write):
    content = write([{"x": BURST}] * 3, LIMIT, "throughput(got)")
    reading = analyze(content, flags="--terminating")
    assert reading.means == {"Net.x": pytest.approx((4000 + 3000 + 2000) / 60)}
    assert "clock" not in reading.warnings


def test_a_steady_rate_gets_no_idle_end(analyze, write):
    reading = analyze(write([{"x": BURST, "y": [(90, 1)]}], LIMIT), flags="--rate Net.x")
    assert reading.times["Net.x"][-1] == 60


def test_a_late_start_is_dropped_from_a_steady_rate(analyze):
    rows = [(5000 + i, 500 if i % 2 else 100) for i in range(2001)]
    reading = analyze(vec([{"x": rows}], {}), flags="--rate Net.x")
    assert reading.times["Net.x"][0] == 0
    assert reading.means == {"Net.x": pytest.approx(300, rel=0.01)}


def test_csv_s_has_only_its_times(analyze):
    header = ",".join(f'"{name}:vector Net (#0 - r)",' for name in "xy")
    reading = analyze(f"{header}\n40,100,3,1\n50,300,75,1\n60,200,,\n", flags=RATE)
    assert (reading.values["Net.x"], reading.times["Net.x"]) == (
        [0, 100, 300, 200, 0],
        [0, 40, 50, 60, 75],
    )
    assert "taken from time 0" in reading.warnings


@pytest.mark.parametrize(
    ("rows", "rate", "advice"),
    [
        (BURST, 25, ["begin each run with a row", "end each run with a row"]),
        ([(0, 0), *BURST], 10, ["--end-time, or end each run with a row"]),
        ([(0, 0), *BURST, (100, 0)], 6, []),
    ],
)
def test_a_table_gets_advice_that_a_file_can_follow(analyze, rows, rate, advice):
    body = "".join(f"{run},{time},{x}\n" for run in range(3) for time, x in rows)
    reading = analyze("run,time_s,bytes\n" + body, flags="--terminating --rate bytes")
    assert reading.means == {"bytes": pytest.approx(rate)}
    assert reading.warnings.count("with a row") == len(advice)
    assert all(each in reading.warnings for each in advice)
    assert "observe" not in reading.warnings.lower()


def days(rows, runs=3):
    return "run,time,x\n" + "".join(f"{run},{t},{x}\n" for run in range(runs) for t, x in rows)


@pytest.mark.parametrize("mode", ["--terminating", ""])
@pytest.mark.parametrize(
    ("rows", "flag", "mean"),
    [
        ([(0, 0), (50, 1), (100, 0)], "--time-weighted", 50 / 400),
        ([(0, 0), (300, 2)], "--time-weighted", 200 / 400),
        ([(0, 0), (100, "nan"), (300, 3)], "--time-weighted", 300 / 200),
        ([(0, 0), (100, 4), (200, "nan")], "--time-weighted", 400 / 200),
        ([(0, 0), *BURST], "--rate", 600 / 400),
    ],
)
def test_end_time_closes_a_tables_levels_and_rates(analyze, rows, flag, mean, mode):
    reading = analyze(days(rows, runs=1), flags=f"{mode} --run run {flag} x --end-time 400")
    assert reading.means == {"x": pytest.approx(mean)}
    said = [reading.warnings, *reading.report.metrics[0].warnings]
    assert not any("end time" in each or "--end-time" in each for each in said)


@pytest.mark.parametrize("flag", ["--time-weighted", "--rate"])
def test_rows_past_the_end_time_are_refused(refusal, flag):
    complaint = refusal(days(BURST), flags=f"--terminating {flag} x --end-time 55")
    assert "run 0: 'x' goes on until 60, past --end-time 55" in complaint


@pytest.mark.parametrize("flags", ["", "--span x", "--time-weighted x --result max"])
def test_an_end_time_without_effect_says_so(analyze, flags):
    reading = analyze(days(BURST), flags=f"--terminating {flags} --end-time 400")
    assert "The end time had no effect." in reading.warnings


@pytest.mark.parametrize(
    ("options", "flags", "end", "warning"),
    [
        (LIMIT, "", 100, "levels were taken up to sim-time-limit"),
        ({}, "", 80, "levels were taken up to the latest time"),
        (LIMIT, "--end-time 90", 90, ""),
    ],
)
def test_a_level_holds_until_the_end_that_the_file_states(
    analyze, write, options, flags, end, warning
):
    content = write([{"x": [(0, 0), (20, 1)], "y": [(80, 1)]}] * 3, options)
    reading = analyze(content, flags=f"--terminating --metric Net.x --time-weighted Net.x {flags}")
    assert reading.means == {"Net.x": pytest.approx((end - 20) / end)}
    assert warning in reading.warnings
    assert ("taken up to" in reading.warnings) == bool(warning)


def test_end_time_overrules_the_limit_for_rates_too(analyze, write):
    reading = analyze(write([{"x": BURST}, {"x": []}] * 2, LIMIT), flags=f"{RATE} --end-time 75")
    assert reading.means == {"Net.x": pytest.approx(4)}
