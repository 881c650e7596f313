import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstop.presentation.rounding import figures
from simstop_estimators.analysis import Estimate, Statistic


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ((10.12345, 9.7012, 10.5901), ("10.12", "9.70 to 10.60")),
        ((46051.7, 43801, 48320), ("46100", "43800 to 48400")),
        (
            (1e9 + 0.0123, 1e9 - 0.02, 1e9 + 0.044),
            ("1000000000.012", "999999999.980 to 1000000000.044"),
        ),
        ((3.14159e-12, 3.0e-12, 3.3e-12), ("3.14e-12", "3.00e-12 to 3.30e-12")),
        ((-0.00001, -0.3, 0.3), ("0.00", "-0.30 to 0.30")),
        ((9.96e9, 9.7e9, 1.02e10), ("9.96e+9", "9.70e+9 to 1.020e+10")),
        (
            (1e12, 1e12 - 0.02, 1e12 + 0.02),
            ("1000000000000", "999999999999.98 to 1000000000000.02"),
        ),
        ((1.0, 1.0, 1.0), ("1", "1 to 1")),
        ((2.33333, None, None), ("2.333", "none")),
    ],
)
def test_digits_follow_the_interval(numbers, expected):
    assert figures(Estimate(Statistic.MEAN, None, *numbers)) == expected


@settings(max_examples=300)
@given(st.lists(st.floats(-1e300, 1e300), min_size=3, max_size=3))
def test_a_printed_interval_is_never_narrower(numbers):
    low, value, high = sorted(numbers)
    shown_low, shown_high = map(
        float, figures(Estimate(Statistic.MEAN, None, value, low, high))[1].split(" to ")
    )
    slack = 1e-11 * max(-low, high)
    assert shown_low - slack <= low <= high <= shown_high + slack
