import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop.launch.lines import LineParser
from simstop_estimators.errors import InputError

CLEAN = "1.5\nverzögerung 2e-3\nqueue 0.5 3\n-4\nqueue 2 0\n"
EXPECTED = {"value": [1.5, -4], "verzögerung": [0.002], "queue": [(0.5, 3), (2, 0)]}


def parse(chunks, into=None):
    found, parser = {} if into is None else into, LineParser()
    for batches in (lambda: parser.parse(chunks), parser.last_line):
        for batch in batches():
            for series in batch:
                entries = (
                    series.values
                    if series.times is None
                    else zip(series.times, series.values, strict=True)
                )
                found.setdefault(series.metric, []).extend(entries)
    return found


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.rstrip().encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode(),
        ("# a title\n\n" + CLEAN.replace(" ", " \t ").replace("\n", "  \n\n")).encode(),
    ],
)
@given(size=st.integers(1, 60))
def test_output_as_programs_really_print_it(saved, size):
    assert parse(saved[start : start + size] for start in range(0, len(saved), size)) == EXPECTED


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,5", "decimal point"),
        ("delay 1,234.5", "decimal point"),
        ("0.1 0.2", "metric's name first"),
        ("0,1 2", "metric's name first"),
        ("Starting the simulation", "print other text to standard error"),
        ("delay 1 ms", "expected `value`"),
        ("value 1 2", "times always or never"),
        ("delay 1 2 3", "expected `value`"),
        ("bytes 1 2 amount=3", "expected `name value until=TIME` or `name time amount=X`"),
        ("bytes 1 amount=3 until=4", "expected `name value until=TIME`"),
        ("bytes 1 amount=many", "an amount is a number"),
        ("speed 1 until=", "a span ends at a time"),
        ("bytes 1 amount=3 weight=1", "both times and weights"),
        ("value 1 amount=3", "times always or never"),
        (f"delay 1 unit={'s' * 41}", "at most 40 bytes"),
    ],
)
def test_a_line_that_does_not_fit_is_named_and_those_before_it_are_kept(line, message):
    found = {}
    with pytest.raises(InputError, match=f"line 3, '{line}': .*{message}"):
        parse([b"1\n", f"2\n{line}\n4\n".encode()], found)
    assert found == {"value": [1, 2]}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("x 1 amount=2\nx 3 4", "has had amounts, and cannot take levels"),
        ("x 1 unit=s\nx 2\nx 3 unit=ms", "unit has been 's'"),
    ],
)
def test_a_metric_keeps_its_kind_and_unit(lines, message):
    with pytest.raises(InputError, match=message):
        parse([lines.encode()])


def test_an_endless_line_is_refused_quickly():
    with pytest.raises(InputError, match="line 1 is longer than"):
        parse(iter(lambda: b"1 " * 100, None))
