"""Where a file can be read in two ways, or is damaged, the user hears of it."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simstop_estimators.errors import InputError


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ('size\n"1,234.5"\n"987.25"\n', [1234.5, 987.25]),
        ("size\n1,234.5\n987.25\n12,000\n", [1234.5, 987.25, 12000]),
        ("id;size\n1;1.234,5\n2;1.000\n", [1234.5, 1000]),
        ("id;size\n1;1\N{NO-BREAK SPACE}234,5\n2;7\n", [1234.5, 7]),
        ("id;size\n1;1'234.5\n2;7\n", [1234.5, 7]),
        ("size\n1 234\n2 001\n1 900\n", [1234, 2001, 1900]),
        ("1,5\n0,05\n7,25\n", [1.5, 0.05, 7.25]),
        ("1,5\n2\n0,25\n", [1.5, 2, 0.25]),
        ("id,size\n1,5\n2,25\n", [5, 25]),
        ("\N{MINUS SIGN}1.5\n+2\n.5e1\n", [-1.5, 2, 5]),
    ],
)
def test_marks_that_the_file_settles(analyze, content, values):
    assert list(analyze(content).values.values()) == [values]


@pytest.mark.parametrize(
    ("content", "flags", "values"),
    [
        ("3,5\n1,25\n2,5\n", "--decimal comma", [[3.5, 1.25, 2.5]]),
        ("3,5\n1,25\n2,5\n", "--separator ,", [[3, 1, 2], [5, 25, 5]]),
        ("3,500.5\n1,250.0\n", "--separator none --decimal point", [[3500.5, 1250]]),
        ('size\n"1,234"\n"2,500"\n', "--decimal point", [[1234, 2500]]),
        ('size\n"1,234"\n"2,500"\n', "--decimal comma", [[1.234, 2.5]]),
        ("id;size\n1;1.234\n2;987\n", "--decimal comma", [[1234, 987]]),
        ("3,05,1,5\n1,5,7,25\n", "--separator ,", [[3, 1], [5, 5], [1, 7], [5, 25]]),
        ("0,1\n0.5,1.5\n0.25,2.5\n", "--header 1", [[0.5, 0.25], [1.5, 2.5]]),
        ("size\n987\n1.234\n", "--decimal comma", [[987, 1234]]),
        ("id,7\n1,0.5\n2,0.25\n", "--header 1", [[0.5, 0.25]]),
    ],
)
def test_the_refusal_names_the_flag_that_settles_it(analyze, refusal, content, flags, values):
    message = refusal(content)
    assert message.startswith("a, line ")
    assert flags in message
    assert list(analyze(content, flags=flags).values.values()) == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n3,1\n1,oops\n2,5\n4,4\n", "a, line 3: 'oops' under 'y' is not a number"),
        ("x,y\n3,oops\n1,1\n2,5\n", "a, line 2: 'oops' under 'y' is not a number"),
        ("3.5,oops\n1.5,1\n2.5,5\n", "a, line 1: '3.5,oops' is neither all names nor all numbers"),
        ("1.2.3\n1\n2\n", "a, line 1: '1.2.3' is neither"),
        ("x\n3\n#DIV/0!\n1\n2\n", "a, line 3: '#DIV/0!' under 'x'"),
        ("x\n3\n1_0\n1\n2\n", "a, line 3: '1_0'"),
        ("x\n3\n1e999\n1\n", "a, line 3: 'x' is inf"),
        ("x y\n3 1\n1\n2 5\n4 4\n", "a, line 3: '1' has 1 cell, where the table has 2"),
        ("3.5\n1.5 1\n2.5 5\n4.5 4\n", "a, line 1: '3.5' has 1 cell"),
        ("x,y\n3,1\n1,2,3\n2,5\n4,4\n", "a, line 3: '1,2,3' has 3 cells"),
        ("x,y\n3,5,1,25\n1,5,2,75\n", "a, line 1 has 2 names, but the rows have 4"),
        ('x,y\n3,a\n1,"b\n2,c\n4,d"\n', "a, line 3: a quote is not closed"),
        ("x;y\n3,5;1\n1,5;2\n2.5;1\n", "a, line 4: '2.5' under 'x' is not a number with a decimal"),
        ("x\n3ms\n1ms\n2s\n4ms\n", "a, line 4: '2s' under 'x' is not in the unit"),
        ("x\n3s\n1s\n2ms\n4s\n", "a, line 4: '2ms' under 'x' is not in the unit"),
        ("x\n3s\n1s\n2\n4s\n", "a, line 4: '2' under 'x' is not in the unit"),
        ("run,y\n1,3\n1,1\n,2\n1,5\n", "a, line 4: 'run' is blank"),
        ("1\n" * 9 + "1" * 1_100_000 + "\n", "a, line 10: a line may be at most 1 MiB"),
        ("1 " * 3_000_000, "a, line 1: a line may be at most 1 MiB"),
        (("1.5," * 10_001 + "\n") * 300, "at most 10,000 columns"),
    ],
    ids=lambda each: repr(each[:30]),
)
def test_bad_input_names_its_place_and_cause(refusal, content, message):
    assert message in refusal(content)


def test_a_mark_that_first_turns_up_late_is_not_guessed_at(refusal):
    assert "line 1202: '1,234'" in refusal("x;y\n" + "3;1\n1;2\n" * 600 + "1,234;5\n")


def test_files_in_different_units(refusal):
    assert refusal("3ms\n1ms\n", "3s\n1s\n") == "b: 'value' is in 's' here, and in 'ms' in a"


FIXED = "x,y\n" + "3.25,1.50\n1.75,2.25\n" * 20
GENERAL = "x,y\n" + "3.25,1.5\n1.75,0.0225\n2.5,12.5\n" * 20
EXPONENTS = "x,y\n" + "3.25,1.50e-03\n1.75,2.25e-01\n" * 20


@pytest.mark.parametrize(
    ("content", "last", "kept", "warning"),
    [
        (FIXED, "2.50,7.75", True, ""),
        (FIXED, '2.50,"7.7"', True, ""),
        (FIXED, "# the end", False, ""),
        (FIXED, "2.50,7.7", False, "seems cut short"),
        (FIXED, "2.50,-", False, "seems cut short"),
        (FIXED, "2.50,", False, "seems cut short"),
        (FIXED, "2.5", False, "seems cut short"),
        (GENERAL, "2.5,7.75", True, ""),
        (GENERAL, "2.5,7.7", True, "It was used"),
        (GENERAL.ljust(4096 - 7, "\n"), "2.5,7.7", False, "seems cut short"),
        (EXPONENTS, "2.50,7.75e-02", True, ""),
        (EXPONENTS, "2.50,7.75e-0", False, "seems cut short"),
        (EXPONENTS, "2.50,7.75", False, "seems cut short"),
        ("y\n3\n1\n", "2", True, ""),
        ("y\n3.25\n1.75\n", "2.5", True, "It was used"),
    ],
    ids=lambda each: repr(each)[:16],
)
def test_a_last_line_without_its_end(analyze, content, last, kept, warning):
    reading = analyze(content + last)
    assert reading.values == analyze(content + f"{last}\n" * kept).values
    assert warning in reading.warnings
    assert bool(warning) == bool(reading.warnings)


PIECES = [*'0123,;\t ."#-e\n\n\n\r%é', "nan", "NA", "run", "time", "ms", "1.5", "sep=", "metric"]
STARTS = [
    "",
    "time,value\n1,2\n",
    "version 3\nrun r\nvector 0 m v TV\nvector 1 m w ETV\n",
    "run,type,module,name,attrname,vectime,vecvalue\nr,vector,m,v,,",
    "v m (#0 - r),\n",
]


@settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(STARTS), st.lists(st.sampled_from(PIECES), max_size=40))
def test_any_text_is_read_or_refused(analyze, start, pieces):
    try:
        reading = analyze(start + "".join(pieces))
    except InputError:
        return
    assert any(reading.values.values())
