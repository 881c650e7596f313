"""A line among the rows is data, or is skipped and counted, or is damaged and stops the file."""

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("small_chunks")
DELAYS = np.random.default_rng(6).exponential(size=300).round(4).tolist()
HEADERS = {
    "{t},{x}": "time,delay",
    "{t} {x}": "time delay",
    "{t} 7 {x}": "time size delay",
    "c{i},{x}": "customer,delay",
    "{x}": "delay",
    "{x};{x}": "other;delay",
    "{i},f{odd},{x}": "id,flow,delay",
}


def table(row, *inserted, at=250):
    """The first inserted line is line `at` + 2."""
    rows = [row.format(i=i, t=i * 1.5, x=x, odd=i % 2) for i, x in enumerate(DELAYS)]
    return "\n".join([HEADERS[row], *rows[:at], *inserted, *rows[at:], ""])


@pytest.mark.parametrize("at", [1, 250, 300])
@pytest.mark.parametrize("row", HEADERS)
def test_lines_of_text_are_skipped_and_counted(analyze, row, at):
    lines = [
        "WARNING: something harmless",
        "Finished in 1.5 s",
        'cannot open "trace, going on',
        "100 packets were sent, and none lost",
        "2026-03-14 09:30:00 INFO checkpoint was written",
        "Histogram: 1 0 0 2",
        "@ legend 0.78 0.8",
        "=====",
    ]
    reading = analyze(table(row, *lines, at=at), flags="--metric delay")
    assert reading.values == {"delay": DELAYS}
    assert f"a, line {at + 2}: skipped 8 lines of text" in reading.warnings


@pytest.mark.parametrize("at", [0, 250, 300])
@pytest.mark.parametrize(
    ("row", "summary"),
    [
        ("{t},{x}", ["Mean,1.02", "Std dev,0.97"]),
        ("{t} {x}", ["TOTAL 306.1"]),
        ("c{i},{x}", ["Mean delay,1.02", "sd,0.97", '"Grand Total",306.1']),
        ("c{i},{x}", ["Total,306.1", "Total,612.2"]),
        ("{x};{x}", ["Average;1.02"]),
        ("{i},f{odd},{x}", [",Total,306.1", "max,,7.5"]),
    ],
)
def test_a_summary_row_is_no_observation(analyze, row, summary, at):
    reading = analyze(table(row, *summary, at=at), flags="--metric delay")
    assert reading.values == {"delay": DELAYS}
    assert f"skipped {len(summary)} summary row" in reading.warnings


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize(
    ("row", "footer"),
    [
        ("{t},{x}", ",1.0234"),
        ("{t},{x}", "Mean,1.0234"),
        ("c{i},{x}", ",\n,1.0234"),
        ("{x}", "\nMean:\n1.0234"),
        ("{x}", "Mean\n1.0234"),
        ("{t} {x}", "mean sd\n1.0234 0.9712"),
    ],
)
def test_nor_is_a_footer_without_a_label(analyze, row, footer, end):
    content = table(row) + footer
    reading = analyze(content + end)
    assert reading.values == {"delay": DELAYS}
    assert f"a, line {content.count(chr(10)) + 1}: skipped 1 summary row" in reading.warnings


@pytest.mark.parametrize("key", ["run,{}", "name,Day {}"])
def test_nor_is_a_statistic_beside_a_summary_whatever_it_is_called(analyze, key):
    heading, cell = key.split(",")
    rows = "".join(f"{cell.format(i)},{x}\n" for i, x in enumerate(DELAYS))
    content = f"{heading},delay\n{rows}N,300\nMean,1.02\n95% CI,0.11\nHalf width,0.05\n"
    reading = analyze(content, flags="--terminating --result each")
    assert reading.values == {"delay": DELAYS}
    assert "skipped 4 summary rows" in reading.warnings


@pytest.mark.parametrize("at", [0, 250])
def test_a_bad_cell_beside_a_name_that_comes_once(analyze, refusal, at):
    names = map("".join, np.random.default_rng(8).choice(list("bcdfg"), (len(DELAYS), 6)))
    rows = [f"{name},{x}\n" for name, x in zip(names, DELAYS, strict=True)]
    content = "".join(["who,delay\n", *rows[:at], "ann,oops\n", *rows[at:]])
    assert f"line {at + 2}: 'oops' under 'delay'" in refusal(content)
    assert analyze(content, flags="--skip-bad-rows").values == {"delay": DELAYS}


def test_subtotals_are_neither_observations_nor_runs(analyze):
    rows = [f"{run},a,1.5\n{run},b,{run}\n{run},c,3.5\n{run},Total,{run + 5}\n" for run in range(9)]
    content = "".join(["run,flow,delay\n", *rows, "mean,,3\n"])
    reading = analyze(content, flags="--terminating")
    assert reading.runs == {"delay": {run: [1.5, run, 3.5] for run in range(9)}}
    assert "skipped 10 summary rows labelled 'Total' and 'mean'" in reading.warnings
    totals = analyze(content, flags="--terminating --where flow=Total")
    assert totals.values == {"delay": list(range(5, 14))}
    everything = analyze(content, flags="--terminating --where flow=Total --where flow=*")
    assert len(everything.values["delay"]) == 36


def test_statistics_of_each_run_go_with_its_mean(analyze):
    lines = ["run,flow,delay"]
    for run, values in enumerate(np.reshape(DELAYS, (-1, 10))):
        lines += [f"{run},tcp,{x}" for x in values]
        lines += [f"{run},Mean,{values.mean():.3f}", f"{run},SD,{values.std():.3f}"]
    reading = analyze("\n".join([*lines, ""]), flags="--terminating")
    assert reading.values == {"delay": DELAYS}


@pytest.mark.parametrize("label", ["Order total", "Total hip replacement", "Max", "SD"])
@pytest.mark.parametrize("every", [4, 10, 150, 300])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,delay,label", "{t},{x},{label}"),
        ("label,time,delay", "{label},{t},{x}"),
        ("run,resource,delay", "{i},{label},{x}"),
        ("delay,note", "{x},{label}"),
    ],
)
def test_a_word_alone_drops_no_row(analyze, header, row, every, label):
    rows = (
        row.format(i=i, t=i * 1.5, x=x, label="Home" if i % every else label)
        for i, x in enumerate(DELAYS, 1)
    )
    reading = analyze("\n".join([header, *rows, ""]), flags="--terminating")
    assert reading.values == {"delay": DELAYS}
    assert f"a, line {every + 1}: kept {300 // every} row" in reading.warnings
    assert f"labelled {label!r}" in reading.warnings


@pytest.mark.parametrize("values", [DELAYS, [int(x > 0.1) for x in DELAYS], [*map(int, DELAYS)]])
def test_nor_does_a_name_that_comes_again_and_again(analyze, refusal, values):
    rows = (f"{('Ann', 'Bob', 'Cy', 'Dee', 'Max')[i % 5]},{x}\n" for i, x in enumerate(values))
    content = "".join(["name,wait\n", *rows])
    assert analyze(content).values == {"wait": values}
    assert "--skip-bad-rows" in refusal(f"{content}Max,1.2.3\n")


def test_nor_does_a_message_above_the_last_rows(analyze):
    content = table("{t},{x}", "Total blackout of the network", at=295)
    assert analyze(content).values == {"delay": DELAYS}


def test_nor_do_cells_beside_the_table(analyze):
    beside = {1: "Mean,1.02", 2: "SD,0.97"}
    rows = (f"{i},{x},,{beside.get(i, ',')}\n" for i, x in enumerate(DELAYS))
    reading = analyze("".join(["Run,Wait,,,\n", *rows]), flags="--terminating")
    assert reading.values["Wait"] == DELAYS


@pytest.mark.parametrize("runs", [3, 300])
@pytest.mark.parametrize(
    ("header", "row"),
    [("run,y", "{},{}"), (",y", "{},{}"), ("seed,y", "s{},{}"), ("model,run,y", "mm1,{},{}")],
)
@pytest.mark.parametrize(
    "labels", [["Mittelwert", "Standardabweichung"], ["95% CI lower", "P95", "97.5%"], ["平均"]]
)
def test_last_rows_with_text_for_a_number_are_no_runs(analyze, labels, header, row, runs):
    rows = [row.format(i, x) for i, x in enumerate(DELAYS[:runs])]
    footer = [row.replace("s{", "{").format(label, 7.5) for label in labels]
    reading = analyze("\n".join([header, *rows, *footer, ""]), flags="--terminating")
    assert reading.values == {"y": DELAYS[:runs]}
    assert f"line {runs + 2}: skipped {len(labels)} summary row" in reading.warnings
    assert all(repr(label) in reading.warnings for label in labels)


def test_such_text_elsewhere_is_kept_with_a_warning(analyze):
    rows = [f"{i},{x}\n" for i, x in enumerate(DELAYS)]
    content = "".join(["run,y\n", *rows, "pilot,7.5\n"])
    reading = analyze(content, flags="--terminating --where run=pilot --where run=*")
    assert reading.values == {"y": [*DELAYS, 7.5]}
    nodes = "".join(["node,y\n", *(f"n{row}" for row in rows), "gateway,7.5\n"])
    reading = analyze(nodes)
    assert reading.values == {"y": [*DELAYS, 7.5]}
    assert "kept 1 row labelled 'gateway'" in reading.warnings


def test_a_summarys_word_may_be_an_ordinary_label(analyze):
    kinds = np.random.default_rng(7).choice(["urgent", "average", "minor"], len(DELAYS))
    rows = (f"{kind},{x}\n" for kind, x in zip(kinds, DELAYS, strict=True))
    assert analyze("".join(["kind,delay\n", *rows])).values == {"delay": DELAYS}
    long_table = "metric,value\n" + "wait,1\nwalk,2\nservice,3\ntotal,6\n" * 3
    assert analyze(long_table).values["total"] == [6, 6, 6]


@pytest.mark.parametrize("at", [0, 250])
@pytest.mark.parametrize(
    ("row", "damaged"),
    [
        ("{t},{x}", "12.5,oops"),
        ("{t},{x}", "oops,0.5"),
        ("{t},{x}", "12.5"),
        ("{t},{x}", "12.5,0.513.5,0.25"),
        ("{t},{x}", "12.5,0-5"),
        ("{t},{x}", '12.5,"0.5'),
        ("{t} {x}", "12.5 0.5WARNING:"),
        ("{t} {x}", "12.5 0.5 and then came a message"),
        ("{t} 7 {x}", "12.5 7"),
        ("c{i},{x}", "c77,oops"),
        ("{t},{x}", "12.5,max"),
        ("{x}", "0.5x3"),
        ("{x}", "timeout"),
        ("{x}", "O.512"),
        ("{x}", "> 30"),
        ("{x}", "*****"),
        ("{x}", "#DIV/0!"),
        ("{i},f{odd},{x}", "7,f1, f2,0.5"),
    ],
)
def test_a_damaged_row_is_an_error_that_one_flag_gets_past(analyze, refusal, row, damaged, at):
    content = table(row, damaged, at=at)
    message = refusal(content)
    assert message.startswith(f"a, line {at + 2}: ")
    assert "--skip-bad-rows" in message
    reading = analyze(content, flags="--skip-bad-rows")
    assert reading.values["delay"] == DELAYS
    assert f"a, line {at + 2}: skipped 1 damaged row" in reading.warnings


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("run,y\n1,3\n,9\n1,1\n1,2\n", ""),
        ("when,y\n09:00:00,3\n09:0x,9\n09:00:01,1\n09:00:02,2\n", "--time-weighted y"),
        ("3\n1.2.3\n1\n2\n", ""),
        ("1.2.3\n3\n1\n2\n", ""),
        ("f,oops\nf,3\nf,1\nf,2\n", ""),
    ],
)
def test_so_is_a_bad_label_or_a_bad_row_without_a_header(analyze, refusal, content, flags):
    assert "--skip-bad-rows" in refusal(content, flags=flags)
    reading = analyze(content, flags=f"{flags} --skip-bad-rows")
    assert list(reading.values.values()) == [[3, 1, 2]]
    assert "skipped 1 damaged row" in reading.warnings


@pytest.mark.parametrize(
    ("row", "first"),
    [
        ("{x}", "WARNING: slow"),
        ("{t},{x}", "ERR,ERR"),
        ("{t} {x}", "WARNING: slow"),
        ("{t} {x}", "starting up"),
    ],
)
def test_text_below_the_header_does_not_take_its_place(analyze, row, first):
    reading = analyze(table(row, first, at=0))
    assert reading.values == {"delay": DELAYS}
    assert "a, line 2: skipped 1 line of text" in reading.warnings


@pytest.mark.parametrize("title", ["Results", "My first try", "seed=4"])
def test_nor_does_a_title_above_it(analyze, title):
    reading = analyze(f"{title}\n{table('{x}')}")
    assert reading.values == {"delay": DELAYS}
    assert "a, line 1: skipped 1 line of text above" in reading.warnings


@pytest.mark.parametrize("header", ["time delay", "time;delay", "time\tdelay", "# time delay"])
def test_a_header_with_another_separator(analyze, header):
    content = table("{t},{x}").replace("time,delay", header)
    reading = analyze(content)
    assert reading.values == {"delay": DELAYS}
    assert "a, line 1: this has another separator" in reading.warnings
    assert analyze(content, flags=["--metric", "column 2"]).values == {"column 2": DELAYS}


def test_a_header_without_a_first_name_above_uneven_tabs(analyze):
    rows = (("UL\t{}\t{}\n", "DL\t{}\t \t{}\n")[i % 2].format(i, x) for i, x in enumerate(DELAYS))
    assert analyze("".join(["\ttime\tdelay\n", *rows])).values == {"delay": DELAYS}


def test_a_sentence_is_no_such_header(analyze):
    content = table("{t},{x}").replace("time,delay", "Queue study")
    assert analyze(content).values == {"column 2": DELAYS}


def test_a_header_that_does_not_fit_is_skipped(analyze):
    reading = analyze(table("{x};{x}").replace("other;", "more;than;the;rows;"))
    assert reading.values == {"column 1": DELAYS, "column 2": DELAYS}
    assert "a, line 1: skipped 1 line of text above" in reading.warnings


@pytest.mark.parametrize("row", HEADERS)
def test_files_that_were_joined(analyze, row):
    content = "\ufeffRun with seed 41\n" + table(row)
    reading = analyze(content + content.replace("seed 41", "seed 42"), flags="--metric delay")
    assert reading.values == {"delay": DELAYS * 2}
    assert "a, line 304: skipped 1 repeated header" in reading.warnings


@pytest.mark.parametrize(
    ("row", "other"),
    [("{t},{x}", "delay,time"), ("{t},{x}", "when,size"), ("{t} {x}", "time size")],
)
def test_rows_under_another_header_are_never_mixed_in(analyze, refusal, row, other):
    foreign = [other, *(row.format(t=t, x=99.5) for t in range(200))]
    content = table(row, *foreign, HEADERS[row])
    assert "a, line 252: another header" in refusal(content)
    reading = analyze(content, flags="--skip-bad-rows")
    assert reading.values == {"delay": DELAYS}
    assert "a, line 253: skipped 200 rows under another header" in reading.warnings


def test_a_parameter_above_the_header_is_not_taken_for_a_row(analyze, refusal):
    content = "seed,42\n" + table("c{i},{x}")
    assert "a, line 2: another header" in refusal(content)
    assert analyze(content, flags="--header 2").values == {"delay": DELAYS}


def test_a_log_with_two_tables(analyze, refusal):
    settings = "timestep 0.005\nmass 1 1.0\n  40 atoms\nruns on one core\n" * 3
    first = "".join(f"{i * 10} {x} {-x}\n" for i, x in enumerate(DELAYS[:6]))
    second = "".join(f"{i * 10} {x}\n" for i, x in enumerate(DELAYS[:30]))
    log = f"{settings}Step Temp Press\n{first}Loop time of 6.9 s\nStep Volume\n{second}Pair | 3.9\n"
    assert "a, line 21: another header" in refusal(log)
    assert analyze(log, flags="--skip-bad-rows --metric Temp").values == {"Temp": DELAYS[:6]}
    assert analyze(log, flags="--header 21").values == {"Volume": DELAYS[:30]}


@pytest.mark.parametrize("header", ["", "kind time size delay\n"])
@pytest.mark.parametrize("kind", ["Tx {i} 1400", "Tx {i} 1400 unknown", "Tx {i} 1400 1 2"])
def test_rows_that_where_rules_out_may_have_any_shape(analyze, header, kind):
    rows = (f"{kind}\n{kind}\nRx {i}.5 1400 {x}\n".format(i=i) for i, x in enumerate(DELAYS))
    where = "kind=Rx" if header else "column 1=Rx"
    reading = analyze("".join([header, *rows]), flags=["--where", where, "--metric", "4"])
    assert list(reading.values.values()) == [DELAYS]
    assert "skipped 600 rows that --where rules out" in reading.warnings


def test_rows_of_another_kind_are_not_taken_for_text(refusal):
    rows = "".join(f"Rx {i} 1400 {x}\n" for i, x in enumerate(DELAYS))
    assert "--where picks one" in refusal(f"{rows}Drop 300 1400\n")


def test_where_tells_rows_apart_that_differ_only_in_digits(analyze, refusal):
    rows = "".join(f"1,{x}\n2,oops\n" for x in DELAYS)
    assert analyze(f"node,delay\n{rows}", flags="--where node=1").values == {"delay": DELAYS}
    assert "line 602" in refusal(f"node,delay\n{rows}1,oops\n", flags="--where node=1")


@pytest.mark.parametrize(
    ("legends", "names"),
    [
        ('@ s0 legend "Rg\\sX\\N"\n@ s1 legend "Density"\n', ["RgX", "Density"]),
        ('@ s0 legend "Density"\n', ["Density"]),
        ("", ["RMSD (nm)"]),
    ],
)
def test_the_legends_of_an_xvg_name_its_columns(analyze, legends, names):
    head = (
        '@ title "T"\n@ xaxis  label "Time (ps)"\n@ yaxis  label "RMSD (nm)"\n@ legend 0.7, 0.8\n'
    )
    rows = "".join(f"  {i * 2}{f'   {x}' * len(names)}\n" for i, x in enumerate(DELAYS))
    assert analyze(head + legends + rows).values == dict.fromkeys(names, DELAYS)


def test_a_quoted_cell_may_span_lines(analyze):
    message = '"expected /\n\n  got: ""1,2""\n/"'
    rows = (f"{i},{message if i % 5 == 4 else 'ok'},{x}\n" for i, x in enumerate(DELAYS))
    reading = analyze("".join(["id,message,delay\n", *rows]))
    assert reading.values == {"delay": DELAYS}
    assert "skipped" not in reading.warnings


@pytest.mark.parametrize("odd", ["2026-03-14", "1-2"])
def test_a_skipped_line_takes_no_lookalikes_with_it(analyze, odd):
    values = [i * 7 % 11 for i in range(40)]
    content = "\n".join(["n", "3", odd, *map(str, values), ""])
    assert analyze(content, flags="--skip-bad-rows").values == {"n": [3, *values]}


def test_text_does_not_settle_what_a_comma_is(refusal):
    assert "may be one number or 2" in refusal("3,5\n1,25\n2,5\nFinished in 1.5 s\n")


def test_one_warning_counts_the_lines_of_all_files(analyze):
    reading = analyze(table("{x}", "in pause", "going on"), table("{x}", "in pause", at=9))
    assert reading.warnings.count("skipped") == 1
    assert "a, line 252: skipped 3 lines" in reading.warnings
