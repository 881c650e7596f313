"""The units that a table gives."""

import pytest

ROWS = "3\n1\n2\n"


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("delay (ms)", "ms"),
        ("delay[ms]", "ms"),
        ("延迟\N{FULLWIDTH LEFT PARENTHESIS}ms\N{FULLWIDTH RIGHT PARENTHESIS}", "ms"),
        ("delay (in µs)", "us"),
        ("wait (Minutes)", "min"),
        ("wait (min)", "min"),
        ("goodput (Mbit/s)", "Mbit/s"),
        ("goodput [bytes/sec]", "B/s"),
        ("loss (%)", "%"),
        ("delay (mean)", ""),
        ("delay (2)", ""),
        ("queue[0]", ""),
        ("delay (ms) squared", ""),
        ("delay_min", ""),
    ],
)
def test_a_heading_keeps_its_name_and_gives_its_unit(analyze, heading, unit):
    assert analyze(f"{heading}\n{ROWS}").units == {heading: unit}


def test_min_beside_max_is_no_unit(analyze):
    assert set(analyze("wait (min),wait (max)\n3,7\n1,5\n2,9\n").units.values()) == {""}


def test_cells_and_a_row_of_units_give_it_too(analyze):
    assert analyze("+3ns\n+1ns\n+2ns\n").units == {"value": "ns"}
    assert analyze("x,y\n(ms),-\n3,7\n1,5\n2,9\n").units == {"x": "ms", "y": ""}


def test_a_flag_overrules_the_unit(analyze, refusal):
    assert analyze(f"delay (ms)\n{ROWS}", flags="--unit s").units == {"delay (ms)": "s"}
    assert "--unit 'y' matches no metric" in refusal(f"x\n{ROWS}", flags="--unit y=s")


def test_files_must_agree(analyze, refusal):
    in_s, in_ms = f"x\n(s)\n{ROWS}", f"x\n(ms)\n{ROWS}"
    assert refusal(f"x\n{ROWS}", in_s, in_ms) == "c: 'x' is in 'ms' here, and in 's' in b"
    assert analyze(in_s, f"x\nseconds\n{ROWS}").units == {"x": "s"}
    reading = analyze(f"x\n{ROWS}", in_ms)
    assert reading.units == {"x": "ms"}
    assert "a: no unit is given for 'x', so it was taken to be in 'ms', as in b" in reading.warnings
