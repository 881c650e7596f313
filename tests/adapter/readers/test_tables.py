"""What a table's columns are taken for."""

import numpy as np
import pytest

NOISE = np.random.default_rng(2).exponential(size=40).round(3).tolist()


def table(header, row):
    rows = (row.format(i=i, t=i * 1.5 + x / 9, x=x, odd=i % 2) for i, x in enumerate(NOISE))
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("heading", "cell", "is_metric"),
    [
        ("time", "{t}", False),
        ("simTime_s", "{t}", False),
        ("Time (ms)", "{t}", False),
        ("arrival", "{t}", False),
        ("packet", "{i}", False),
        ("interval", "{i}", False),
        ("service_start", "{t}", False),
        ("ServiceEndTime", "{t}", False),
        ("end_to_end_delay", "{t}", True),
        ("interval", "{x}", True),
        ("node_id", "{odd}", False),
        ("time", "{x}", True),
        ("response_time", "{x}", True),
        ("service time", "{t}", True),
        ("lost", "{odd}", True),
        ("n", "{odd}", True),
    ],
)
def test_times_and_indices_are_set_aside_unless_named(analyze, heading, cell, is_metric):
    content = table(f"{heading},size", cell + ",{x}")
    reading = analyze(content)
    assert (heading in reading.values) == is_metric
    assert (f"set aside {heading!r}" in reading.warnings) != is_metric
    assert (heading in analyze(content, flags="--metric *").values) == is_metric
    assert list(analyze(content, flags=["--metric", heading]).values) == [heading]


def test_a_congestion_window_is_a_metric(analyze):
    rows = "".join(f"{i / 10} {536 * (1 + i % 50)} {i % 7}\n" for i in range(200))
    assert list(analyze(rows).values) == ["column 2", "column 3"]
    assert list(analyze(table("", "{t} {i}")).values) == ["column 2"]


def test_metric_takes_globs_and_numbers(analyze):
    content = table("time,a[0],a[1],b", "{t},{x},{odd},{x}")
    assert list(analyze(content, flags="--metric a[?]").values) == ["a[0]", "a[1]"]
    reading = analyze(table("", "{t} {odd} {x}"), flags="--metric 3")
    assert reading.values == {"column 3": NOISE}
    assert reading.report.metrics[0].observations == len(NOISE)


@pytest.mark.parametrize("files", [1, 2])
@pytest.mark.parametrize("flag", ["--metric", "--time-weighted"])
def test_a_wrong_name_is_refused_before_the_rows_are_read(refusal, files, flag):
    content = table("time,delay,size", "{t},{x},{x}") + "99,bad,1\n"
    assert refusal(*[content] * files, flags=f"--metric delay {flag} dealy") == (
        f"{flag} 'dealy' matches no metric. There are 'delay' and 'size'. Set aside: 'time'."
    )


def test_metrics_may_be_in_different_files(analyze):
    reading = analyze(table("x", "{x}"), table("y", "{odd}"), flags="--metric x --metric y")
    assert list(reading.values) == ["x", "y"]
    assert "Only some of the replications" in reading.warnings


def test_namesakes_are_kept_apart(analyze):
    assert list(analyze(table("x,x", "{x},{odd}")).values) == ["x", "x (2)"]


def test_time_weighted(analyze, refusal):
    levels, flags = "t,length\n0,4\n1,0\n4,2\n5,2\n", "--terminating --time-weighted length"
    assert analyze(levels, flags=flags).report.metrics[0].estimates[0].estimate == 6 / 5
    assert "a, line 6: the time of 'length' runs backwards" in refusal(
        levels + "3,1\n", flags=flags
    )
    two_clocks = table("sent,got,length", "{t},1{i}.5,{x}")
    assert "--time" in refusal(two_clocks, flags="--time-weighted length")
    assert analyze(two_clocks, flags="--time-weighted length --time got").times["length"][0] == 10.5
    assert "--time" in refusal(table("length", "{x}"), flags="--time-weighted length")


def test_nan_stops_the_clock_but_a_blank_does_not(analyze):
    levels = "t,length\n0,4\n1,{}\n4,2\n5,2\n"
    assert analyze(levels.format("nan"), flags="--time-weighted *").times == {"length": [0, 1, 2]}
    assert analyze(levels.format(""), flags="--time-weighted *").times == {"length": [0, 4, 5]}


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("column", ["run", "Replication", "seed", "RngRun"])
def test_mixed_runs_give_what_their_own_files_would(analyze, column):
    runs = np.random.default_rng(3).exponential(size=(3, 700)).tolist()
    rows = [f"{n + 7},{i},{run[i]}\n" for i in range(700) for n, run in enumerate(runs)]
    reading = analyze("".join([f"{column},step,delay\n", *rows]))
    assert reading.runs == {"delay": dict(enumerate(runs))}
    apart = analyze(*("\n".join(["delay", *map(str, run), ""]) for run in runs))
    assert reading.report.metrics == apart.report.metrics
    assert reading.report.replications[2].source == f"a, {column} 9"


def test_a_method_that_needs_the_number_of_runs(analyze, refusal):
    content = table("run,delay", "{odd},{x}")
    assert "does not take" in refusal(content, flags="--method replications")
    assert analyze(content, flags="--method replications -n 2").report.metrics[0].observations == 40


def test_long_tables(analyze):
    expected = {"m0": NOISE[::2], "m1": NOISE[1::2]}
    assert analyze(table("time,metric,value", "{t},m{odd},{x}")).values == expected
    assert analyze(table("", "m{odd} {x}")).values == expected
    assert analyze(table("", "m{odd} {t} {x}"), flags="--metric m1").values == {"m1": NOISE[1::2]}
    assert analyze(table("metric,value", "m{odd},{x}"), flags="--by none").values == {
        "value": NOISE
    }


def test_text_columns(analyze, refusal):
    content = table("flow,load,delay", '"f, {odd}",0.{odd}0,{x}')
    assert "pooled whatever the text in 'flow'" in analyze(content).warnings
    by_flow = analyze(content, flags="--by flow --metric *.delay").values
    assert by_flow == {"f, 0.delay": NOISE[::2], "f, 1.delay": NOISE[1::2]}
    assert analyze(content, flags="--where load=0.1").values == {"delay": NOISE[1::2]}
    assert "leaves none" in refusal(content, flags="--where load=7")
    assert "no column 'lod'" in refusal(content, flags="--where lod=7")
    assert "does not hold numbers" in refusal(content, flags="--metric flow")


def test_padding_is_silent_and_holes_are_not(analyze):
    padded = analyze("x,y\n3,7\n1,5\n2,\n1,NA\n")
    assert (padded.values, padded.warnings) == ({"x": [3, 1, 2, 1], "y": [7, 5]}, "")
    holed = analyze("x,y,z\n3,7,\n1,NA,\nnan,2,\n1,4,\n")
    assert holed.values == {"x": [3, 1, 1], "y": [7, 2, 4]}
    assert "a, line 3: 'y' has blank or NA cells" in holed.warnings
    assert "a, line 4: 'x' has 1 NaN" in holed.warnings
    assert "no values of 'z'" in holed.warnings


@pytest.mark.parametrize(
    "content",
    ["y\nNA\n3\n1\n", "flow,y\nf,\nf,3\nf,1\n", "flow #\ty\nf\tNA\nf\t3\nf\t1\n"],
)
def test_a_first_row_without_a_value_is_no_header(analyze, content):
    assert analyze(content).values == {"y": [3, 1]}


def test_a_blank_between_tabs_keeps_its_column(analyze):
    assert analyze("x\ty\n3\t\n\t5\n1\t\n\t2\n").values == {"x": [3, 1], "y": [5, 2]}


def test_runs_joined_end_to_end(analyze):
    content = table("time,delay", "{t},{x}")
    assert "a, line 42: skipped 1 repeated header" in analyze(content * 2).warnings
    joined = analyze(content + content.partition("\n")[2])
    assert "a, line 42: 'time' goes back" in joined.warnings


def test_a_customer_who_stayed_long_begins_no_run(analyze):
    arrivals = [*range(3), *range(4, 30), 3, *range(30, 200)]
    rows = "".join(f"{time + 0.5},{time % 7}\n" for time in arrivals)
    assert "goes back" not in analyze("time,wait\n" + rows).warnings
    assert "line 202: 'time' goes back" in analyze("time,wait\n" + rows * 2).warnings


def test_only_text_that_differs_is_said_to_be_pooled(analyze):
    aodv, olsr = (table("protocol,delay", name + ",{x}") for name in ("AODV", "OLSR"))
    assert "pooled" not in analyze(aodv, aodv + "AODV,1\n").warnings
    assert "b: the rows were pooled whatever the text in 'protocol'" in analyze(aodv, olsr).warnings
    assert "pooled" in analyze(aodv + "AODV,1\n" * 1000 + "OLSR,2\n").warnings


def test_a_table_without_a_metric_says_what_was_set_aside(refusal):
    message = refusal("id,time,event\n" + "".join(f"{i},{i / 3},arrival\n" for i in range(30)))
    assert "set aside 'id' (an index), 'time' (time), 'event' (text). --metric with" in message


def test_a_lone_terminating_run_may_be_a_table_of_results(analyze):
    content = table("wait", "{x}")
    assert "add --result each" in analyze(content, flags="--terminating").warnings
    assert "one run" not in analyze(content, flags="--terminating --result each").warnings
    assert "one run" not in analyze(content, "wait\n1\n2\n", flags="--terminating").warnings
    assert "one run" not in analyze(content).warnings


def test_terminating_runs(analyze, refusal):
    report = analyze("1\n3\n2\n", "9\n1\n", "5\n", flags="--terminating --result max").report
    assert report.metrics[0].estimates[0].estimate == pytest.approx(17 / 3)
    results = table("seed,makespan", "{i},{x}")
    (metric,) = analyze(results, flags="--terminating").report.metrics
    assert metric.observations == len(NOISE)
    assert metric.estimates[0].estimate == pytest.approx(np.mean(NOISE))
    assert "Add --terminating" in refusal(results)
    assert analyze(results, flags="--run none").values == {"makespan": NOISE}


@pytest.mark.parametrize("cell", ["#WERT!", "#NV", "#SPILL!", "#¡VALOR!", "#N/D", "#DIV/0!"])
@pytest.mark.parametrize("rest", ["", ";7"])
def test_an_error_value_is_no_comment(analyze, refusal, cell, rest):
    content = table("x" + ";y" * bool(rest), "{x}" + rest)
    assert f"a, line 42: {cell!r}" in refusal(f"{content}{cell}{rest}\n1.5{rest}\n")
    assert analyze(content + "#NOTE! the rest is lost\n").values["x"] == NOISE


@pytest.mark.parametrize("mark", ["#", "%", "//"])
def test_a_row_that_passes_for_a_comment_is_not_dropped_silently(analyze, mark):
    content = table("job,delay", "a{i},{x}")
    assert "skipped as comments" in analyze(f"{content}{mark}b,1.5\n").warnings
    assert analyze(f'{content}"{mark}b",1.5\n').values["delay"] == [*NOISE, 1.5]
    for remark in (f"{mark}done, at last", f"{mark} b,1.5"):
        assert "skipped as comments" not in analyze(f"{content}{remark}\n").warnings


@pytest.mark.parametrize("step", [7, 10])
def test_a_data_frames_index_may_be_out_of_order(analyze, step):
    rows = "".join(f"{i * step % 40},{x}\n" for i, x in enumerate(NOISE))
    assert analyze(",delay\n" + rows).values == {"delay": NOISE}
    assert list(analyze(table(",delay", "{x},{x}")).values) == ["column 1", "delay"]


@pytest.mark.parametrize("mark", [",", ";", "\t"])
@pytest.mark.parametrize("names", [["Avg # in queue", "delay"], ["delay", "Avg # in queue"]])
def test_a_name_may_hold_a_number_sign(analyze, mark, names):
    content = table(mark.join(["time", *names]), mark.join(["{t}", "{x}", "{x}"]))
    assert analyze(content).values == dict.fromkeys(names, NOISE)


@pytest.mark.parametrize("header", ["# Columns: time delay", "% fields: time, delay"])
def test_a_comment_may_introduce_the_names(analyze, header):
    assert analyze(table(header, "{t} {x}")).values == {"delay": NOISE}


def test_a_cut_in_an_exponent_among_numbers_without_one(analyze):
    reading = analyze("0.000123\n4.5e-05\n0.000301\n7.25e-05\n9.125e-0")
    assert reading.values == {"value": [0.000123, 4.5e-05, 0.000301, 7.25e-05]}
    assert "was dropped" in reading.warnings


def test_files_with_and_without_a_unit_are_not_pooled(analyze, refusal):
    timed = table("id,x", "{i},{x}ms")
    assert refusal(timed, table("x", "{x}")) == "b: 'x' is in plain numbers here, and in 'ms' in a"
    assert analyze(timed, table("id,x", "{i},NA")).values == {"x": NOISE}


def test_a_total_without_a_label_is_left_out(analyze):
    reading = analyze(table("x", "{x}") + f"\n{sum(NOISE):.2f}\n")
    assert reading.values == {"x": NOISE}
    assert "a, line 43: skipped 1 summary row" in reading.warnings
    runs = table("run,x", "1,{x}") + f"1,{sum(NOISE):.2f}\n2,1.5\n2,0.5\n"
    assert "a, line 42: the last value of 'x' is the sum" in analyze(runs).warnings
    assert not analyze("lost\n1\n" + "0\n" * 40 + "1\n").warnings


def test_a_first_0_may_be_the_name_of_a_column(analyze):
    content = table("0", "{x}")
    assert "a, line 1: this 0 was counted" in analyze(content).warnings
    assert analyze(content, flags="--header 1").values == {"0": NOISE}
    assert not analyze(content + "0\n").warnings


def test_columns_that_are_named_as_runs_are_replications(analyze):
    table = "t,run1,Run 2\n0,5,7\n1,3,9\n2,4,\n"
    reading = analyze(table)
    assert reading.runs == {"value": {0: [5, 3, 4], 1: [7, 9]}}
    assert [each.source for each in reading.report.replications] == ["a, run1", "a, Run 2"]
    assert analyze(table, flags="--run none").values.keys() == {"run1", "Run 2"}
