"""A column that has no mean is set aside, however late that shows, unless it was asked for."""

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("small_chunks")
DELAYS = np.random.default_rng(5).exponential(size=1500).round(4).tolist()


def table(odd=None, at=(), runs=1):
    """With a column of codes, unless `odd` is None, which holds that in the rows `at`."""
    rows = [["run", "time", "delay", "code"]]
    for i, delay in enumerate(DELAYS):
        code = odd if i in at else (200, 404)[i % 7 == 0]
        rows.append([i * runs // len(DELAYS), i / 2, delay, code])
    return "".join(",".join(map(str, row[: 4 - (odd is None)])) + "\n" for row in rows)


@pytest.mark.parametrize("odd", ["Inf", "-inf", "no response"])
@pytest.mark.parametrize(
    ("at", "runs", "flags"),
    [
        ([0], 1, ""),
        ([1400], 1, "--joint"),
        (range(2, 1500, 3), 3, "--metric *"),
        ([1400], 50, "--terminating --joint"),
        ([1400], 50, "--terminating --result each"),
        ([1400], 1, "--time-weighted *"),
    ],
)
def test_the_result_is_that_of_the_file_without_it(analyze, odd, at, runs, flags):
    reading = analyze(table(odd, at, runs), flags=flags)
    without = analyze(table(runs=runs), flags=flags).report
    assert (reading.report.metrics, reading.report.verdict) == (without.metrics, without.verdict)
    (warning,) = set(reading.report.warnings) - set(without.warnings)
    assert warning.startswith(f"a, line {at[0] + 2}: ")
    assert "'code' was set aside" in warning


@pytest.mark.parametrize("odd", ["Inf", "no response"])
def test_it_is_set_aside_in_the_other_files_too(analyze, odd):
    other = "time,delay,code\n0,1.5,200\n1,0.5,404\n"
    reading = analyze(other, table(odd, [9]), other.replace("1.5", "2.5"))
    assert list(reading.means) == ["delay"]
    assert "Only some" not in reading.warnings


@pytest.mark.parametrize("odd", ["Inf", "no response"])
@pytest.mark.parametrize("flags", ["--metric code", "--metric 4", "--metric *de", "--pool *"])
def test_one_that_was_asked_for_is_an_error_that_a_flag_gets_past(analyze, refusal, odd, flags):
    message = refusal(content := table(odd, [1400]), flags=flags)
    assert message.startswith("a, line 1402: ")
    assert "--skip-bad-rows" in message
    reading = analyze(content, flags=f"{flags} --skip-bad-rows")
    assert sum(value >= 200 for each in reading.values.values() for value in each) == 1499
    assert "a, line 1402: " in reading.warnings


def test_only_the_labels_that_have_infinity_lose_the_column(analyze):
    rows = (f"nurse,{x},Inf\ndoctor,{x},{i % 3}\n" for i, x in enumerate(DELAYS[:50]))
    reading = analyze("".join(["who,wait,limit\n", *rows]), flags="--by who")
    assert list(reading.means) == ["doctor.limit", "doctor.wait", "nurse.wait"]


def test_a_file_with_nothing_else_is_refused(refusal):
    assert "'x' is inf" in refusal("x,y\n3,1\ninf,4\n1,inf\n2,2\n")
