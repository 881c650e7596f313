"""OMNeT++'s runs, vectors and attributes."""

import pytest


def run(number=0, configuration="Queue", variables=""):
    return (
        f"version 3\nrun {configuration}-{number}-20260101-00:00:00-1\n"
        f'attr configname {configuration}\nattr iterationvars "{variables}"\n'
        f'attr repetition {number}\nconfig description "a \\"quoted\\" text"\n\n'
    )


def vector(*values, number=0, name="delay:vector", attributes=(), start=0):
    lines = [f"vector {number} Net.sink {name} ETV", *(f"attr {each}" for each in attributes)]
    lines += [f"{number}\t{9 * time}\t{time}\t{x}" for time, x in enumerate(values, start)]
    return "\n".join([*lines, ""])


DELAY = "Net.sink.delay"
CSV_R = """run,type,module,name,attrname,attrvalue,value,vectime,vecvalue
r0,runattr,,,configname,Queue,,,
r0,itervar,,,load,0.5,,,
r0,param,Net,note,,,\"""two
lines, ""quoted""\",,
r0,vector,Net.sink,length:vector,,,,"0 1 4","2 0 1"
r0,attr,Net.sink,length:vector,timeWeighted,1,,,
r0,vector,Net.sink,empty:vector,,,,,
r0,vector,Net.sink,delay:vector,,,,"1 2","0.5 0.25"
"""
CSV_S = (
    '"delay:vector Net.sink ($load=0.5, $n=2, #0 - Queue-0-20260101-00:00:00-1)",,'
    '"delay:vector Net.sink ($load=0.5, $n=2, #1 - Queue-1-20260101-00:00:00-1)",\n'
    "1,0.5,1,7\n2,0.25,3,5\n,,4,6\n"
)


def test_interleaved_vectors_of_both_shapes_with_quoted_names(analyze):
    content = run() + vector(5, 3) + 'vector 7 Net.host[0] "end \\"to\\" end" TV\n'
    content += "7\t0.5\t8\n0\t30\t2\t4\n# a remark\n 7  1.5  6\n"
    assert analyze(content).values == {DELAY: [5, 3, 4], 'Net.host[0].end "to" end': [8, 6]}


def test_each_run_is_a_replication(analyze):
    reading = analyze(run(0) + vector(5, 3) + run(1) + vector(4, number=2), run(2) + vector(7, 1))
    assert reading.runs == {DELAY: {0: [5, 3], 1: [4], 2: [7, 1]}}
    assert reading.report.replications[1].source == "a, run Queue-1-20260101-00:00:00-1"


def test_a_run_in_parts_is_one_and_a_repeat_counts_once(analyze):
    first, later = run() + vector(5, 3), run() + vector(4, 6, start=2)
    parts = analyze(first, run() + vector(1, name="size"), later)
    assert parts.runs == {DELAY: {0: [5, 3, 4, 6]}, "Net.sink.size": {0: [1]}}
    assert not parts.warnings
    for repeated in (analyze(first, first), analyze(first + first)):
        assert repeated.runs == {DELAY: {0: [5, 3]}}
        assert "repeats vectors" in repeated.warnings


def test_an_export_adds_to_the_run_that_it_came_from(analyze):
    reading = analyze(run(0, variables="$load=0.5, $n=2") + vector(1, name="size"), CSV_S)
    assert reading.runs == {"Net.sink.size": {0: [1]}, DELAY: {0: [0.5, 0.25], 1: [7, 5, 6]}}


@pytest.mark.parametrize(
    ("other", "variable", "value"),
    [
        (run(1, "Other", "$load=0.5"), "configname", "Queue"),
        (run(1, variables="$load=0.9"), "load", "0.5"),
    ],
)
def test_scenarios_are_pooled_only_on_request(analyze, refusal, other, variable, value):
    files = run(0, variables="$load=0.5") + vector(5, 3), other + vector(7, 5)
    first, second = analyze(*files).means_by_setting.items()
    assert (first, second[1]) == ((f"{variable}={value}", {DELAY: 4}), {DELAY: 6})
    assert analyze(*files, flags=f"--where {variable}={value}").values == {DELAY: [5, 3]}
    assert analyze(*files, flags=f"--where {variable}=*").values == {DELAY: [5, 3, 7, 5]}
    assert "'configname=Queue load=0.5'" in refusal(*files, flags=f"--where {variable}=x")


def test_scenarios_in_csv_s(analyze):
    reading = analyze(CSV_S.replace("$n=2, #1", "$n=3, #1"))
    assert reading.means_by_setting == {"n=2": {DELAY: 0.375}, "n=3": {DELAY: pytest.approx(6)}}


@pytest.mark.parametrize(
    ("attributes", "flags", "weighted"),
    [
        ([], "", False),
        ([], "--time-weighted *.delay", True),
        (["timeWeighted 1"], "", True),
        (["timeWeighted 1"], "--not-time-weighted *.delay", False),
        (["interpolationmode sample-hold"], "", True),
        (["interpolationmode sample-hold", "timeWeighted false"], "", False),
    ],
)
def test_time_weighting(analyze, attributes, flags, weighted):
    reading = analyze(run() + vector(5, 3, 4, attributes=attributes), flags=flags)
    assert reading.report.metrics[0].time_weighted == weighted


@pytest.mark.parametrize(
    ("name", "attributes"),
    [("x:vector(timeavg)", []), ("x:vector", ["source 2*mean(delay)"]), ("x", ["source sum(a)"])],
)
def test_running_values_are_not_observations(analyze, refusal, name, attributes):
    content = run() + vector(5, 3) + vector(1, 2, number=1, name=name, attributes=attributes)
    reading = analyze(content)
    assert list(reading.values) == [DELAY]
    assert "Set aside 'Net.sink.x" in reading.warnings
    assert "running" in refusal(content, flags=f"--metric Net.sink.{name.removesuffix(':vector')}")


def timed(rows, *attributes, name="x:vector"):
    lines = [f"vector 0 Net {name} TV", *(f"attr {each}" for each in attributes)]
    return "\n".join([*lines, *(f"0 {time} {x}" for time, x in rows), ""])


# 30 at the end of a tenth of a second, and 5 at the end of the next four tenths.
UNEVEN = [(i // 2 / 2 + i % 2 / 10, 30 if i % 2 else 5) for i in range(2001)]
AS_VALUES, AS_LEVEL, AS_SPANS, AS_RATE = 17.5, 25, 10, 70


@pytest.mark.parametrize(
    ("attribute", "flags", "mean", "warning"),
    [
        ("source throughput(got)", "", AS_SPANS, ""),
        ("source throughput(got)", "--span *", AS_SPANS, ""),
        ("source throughput(got)", "--time-weighted *", AS_LEVEL, "describes the span before"),
        ("interpolationmode backward-sample-hold", "", AS_SPANS, ""),
        ('source "warmup(count(in) - count(out))"', "", AS_LEVEL, ""),
        ("source got", "--span Net.x", AS_SPANS, ""),
        ("source packetBytes(got)", "--rate *.x", AS_RATE, ""),
        ("source smoothed(got)", "", AS_VALUES, "the filter 'smoothed' of 'Net.x'"),
        ("source smoothed(got)", "--span *.x", AS_SPANS, ""),
        ("source sum(step)", "--time-weighted *.x", AS_LEVEL, "only seem to converge"),
        ("source max(got)", "--not-time-weighted Net.x", AS_VALUES, "only seem to converge"),
    ],
)
def test_the_source_or_a_flag_says_what_a_vector_is(analyze, attribute, flags, mean, warning):
    reading = analyze(run() + timed(UNEVEN, attribute), flags=flags)
    assert reading.means == {"Net.x": pytest.approx(mean, rel=0.01)}
    assert warning in reading.warnings
    assert bool(warning) == bool(reading.warnings)


def test_a_flag_that_ends_in_a_star_lifts_no_refusal(refusal):
    content = run() + timed(UNEVEN, "source mean(wait)")
    assert "Set aside 'Net.x'" in refusal(content, flags="--time-weighted *")
    message = refusal(content, flags="--metric Net.x")
    assert "source=mean(wait)" in message
    assert "--not-time-weighted, --time-weighted, --span or --rate" in message


WARMUP = "config warmup-period 10s\n"
BY_HAND = "autoWarmupFilter false"
BACKLOG = [(10 + i, i % 2 - 4) for i in range(2001)]


@pytest.mark.parametrize(
    ("attributes", "is_off"),
    [
        (["source count(in)-count(out)"], True),
        (["source count(in)-count(out)", "autoWarmupFilter true"], True),
        (["source warmup(count(in)-count(out))"], True),
        (["source sum(step)", "timeWeighted 1"], True),
        (["source 100*utilization(count(in)-count(out))"], True),
        (["source sum(2*(warmup(in)))-sum(warmup(out))", BY_HAND], True),
        (["source warmup(atomic(constant0(done)+count(in)-count(out)))", BY_HAND], False),
        (["source count(in)-count(out)+constant0(warmup(done))", BY_HAND], False),
        (["source warmup(sum(step))", "timeWeighted 1", BY_HAND], False),
        (["source count", "timeWeighted 1"], False),
    ],
)
def test_counts_that_began_after_the_warmup_are_set_aside(analyze, attributes, is_off):
    vectors = timed(BACKLOG, *attributes) + vector(5, 3, number=1)
    reading = analyze(run() + WARMUP + vectors)
    assert ("Net.x" not in reading.values) == is_off
    assert ("Set aside 'Net.x': OMNeT++ began its counts" in reading.warnings) == is_off
    for none in ("", "config warmup-period 0s\n", "config warmup-period 0\n"):
        assert "Net.x" in analyze(run() + none + vectors).values


@pytest.mark.parametrize(
    "content",
    [
        run() + WARMUP + timed(BACKLOG, "source count(in)-count(out)"),
        run() + "config warmup-period 2*5s\n" + timed(BACKLOG, "source count(in)-count(out)"),
        CSV_R.partition("\n")[0] + "\nr0,config,,,warmup-period,10s,,,\n"
        'r0,vector,Net,x:vector,,,,"10 11 12","-4 -3 -4"\n'
        "r0,attr,Net,x:vector,source,count(in)-count(out),,,\n",
    ],
    ids=["vec", "expression", "csv-r"],
)
def test_only_a_pointed_flag_lets_such_counts_in(analyze, refusal, content):
    assert "autoWarmupFilter=false" in refusal(content, flags="--metric Net.x")
    assert "Set aside 'Net.x'" in refusal(content, flags="--time-weighted *")
    reading = analyze(content, flags="--time-weighted *.x")
    assert reading.values["Net.x"][:3] == [-4, -3, -4]
    assert "Followed --time-weighted for 'Net.x', but OMNeT++ began" in reading.warnings


def test_spans_within_the_warmup_period_are_left_out(analyze):
    options = 'config warmup-period "1min 500ms"\nconfig warmup-period 3s\n'
    rows = [(30, 0), (60, 0), (61, 2), (62, 8), (63, 7)]
    reading = analyze(run() + options + timed(rows, "source throughput(got)"))
    assert reading.times == {"Net.x": [60.5, 61, 62, 63]}
    exported = CSV_R.replace("timeWeighted,1", "source,throughput(got)")
    exported = exported.replace("itervar,,,load,0.5", "config,,,warmup-period,0.5s")
    assert analyze(exported).times == {"Net.sink.length": [0.5, 1, 4]}


@pytest.mark.parametrize(
    ("name", "declared", "flags", "unit"),
    [
        ("x:vector", "s", "", "s"),
        ("x:vector", "b", "--rate *", "b/s"),
        ("x:vector(packetBytes)", "pk", "", "B"),
        ("x:vector(packetBytes)", "pk", "--rate *", "B/s"),
        ("x:vector(1000*$input)", "s", "", ""),
        ("x:vector", "a" * 41, "", ""),
    ],
)
def test_units(analyze, name, declared, flags, unit):
    reading = analyze(run() + timed(UNEVEN[:9], f"unit {declared}", name=name), flags=flags)
    assert list(reading.units.values()) == [unit]


def test_runs_must_agree_on_a_unit_and_a_class(refusal):
    first = run(0) + vector(5, 3, attributes=["unit s"])
    assert "in 'ms' here" in refusal(first + run(1) + vector(4, attributes=["unit ms"]))
    assert "a level here" in refusal(first + run(1) + vector(4, attributes=["timeWeighted 1"]))


def test_csv_s_cannot_tell_a_span(analyze):
    content = CSV_S.replace("delay", "throughput")
    assert "mark them with --span" in analyze(content).warnings
    assert "--span" not in analyze(content, flags="--span *.throughput").warnings
    mixed = CSV_S.replace("delay", "throughput", 1)
    assert "which vectors are levels" in analyze(mixed, flags="--span *.throughput").warnings


def test_csv_r_with_attributes_after_the_vector(analyze):
    reading = analyze(CSV_R)
    assert reading.values == {"Net.sink.length": [2, 0, 1], DELAY: [0.5, 0.25]}
    assert reading.times == {"Net.sink.length": [0, 1, 4]}
    resaved = "A title\n" + CSV_R.replace(",vector,", ", vector, ") + "  \n"
    assert analyze(resaved).values == analyze(CSV_R.rstrip()).values == reading.values


@pytest.mark.parametrize("cut", [2, 12, 25])
def test_csv_r_cut_short(analyze, cut):
    reading = analyze(CSV_R[:-cut])
    assert list(reading.values) == ["Net.sink.length"]
    assert "a, line 9: the last line is cut short" in reading.warnings


@pytest.mark.parametrize("last", ["0\t9", "0\t90\t10\t0.2", "vector 1 Net", "0\t90\t10\t"])
def test_vec_cut_short(analyze, last):
    reading = analyze(run() + vector(0.125, 0.25) + last)
    assert reading.values == {DELAY: [0.125, 0.25]}
    assert "a, line 11: the last line seems cut short" in reading.warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (run() + vector(5, "x"), "a, line 10: 'x' under 'value' is not a number"),
        (run() + vector(5) + "3\t1\t1\t1\n", "a, line 10: vector 3 has not been declared"),
        (run() + vector(5) + "0\t1\t1\n", "a, line 10: '0\\t1\\t1' has 3 cells"),
        (run() + vector(5) + "vector 1 m v TV\n0\t1\t1\n", "line 11: a line of vector 0 needs 4"),
        (run() + vector(5) + "vectro\n", "a, line 10: 'vectro' has no meaning"),
        (run() + "scalar Net.sink delay:mean x\n", "a, line 8: 'x' is not a number"),
        ("file 10 20   \n" + run(), "holds an index"),
        (CSV_R.replace("0.25", "x"), "a, line 9, item 2: 'x' under 'vecvalue'"),
        (CSV_R.replace(" 0.25", ""), "a, line 9: the vector has 2 times and 1 values"),
        (CSV_S.replace("2,0.25", "2,"), "a, line 3: 'Net.sink.delay' needs both"),
        (CSV_S.replace('",\n', '",extra\n'), "CSV-S whose columns were changed"),
        ("run,repetition,module,name,rowtype,data...\nr,0,m,v,TIME,1,2\n", "vectors in rows"),
    ],
    ids=lambda each: repr(each[-20:]),
)
def test_bad_files(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize("content", [run() + vector(5, 3), CSV_R, CSV_S], ids=["vec", "r", "s"])
def test_a_wrong_name_lists_the_nearest_first(refusal, content):
    assert f"There are '{DELAY}'" in refusal(content, flags="--metric delay")
