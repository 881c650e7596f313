"""Writes an estimate with the digits that its interval supports."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from simstop.presentation.units import Scale
from simstop_estimators.analysis import Estimate

_DIGITS = 15
_BARE = Scale()


def figures(estimate: Estimate, scale: Scale = _BARE) -> tuple[str, str]:
    """The value and the interval, to the half-width's second digit. The ends round outwards."""
    scale = scale.for_statistic(estimate)
    value, interval = _bare_figures(scale.applied(estimate))
    return scale.after(value), interval if estimate.half_width is None else scale.after(interval)


def _bare_figures(estimate: Estimate) -> tuple[str, str]:
    low, high, half_width = estimate.low, estimate.high, estimate.half_width
    if low is None or high is None or half_width is None:
        return f"{estimate.estimate:.4g}", "none"
    if half_width <= 1e-13 * abs(estimate.estimate):
        digits = 12 if half_width <= 1e-15 * abs(estimate.estimate) else 16
        return f"{estimate.estimate:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"
    step = Decimal(1).scaleb(Decimal(half_width).adjusted() - 1)
    ends = _rounded(low, step, ROUND_FLOOR), _rounded(high, step, ROUND_CEILING)
    return _rounded(estimate.estimate, step, ROUND_HALF_EVEN), " to ".join(ends)


def relative_half_width(estimate: Estimate) -> str:
    half_width = estimate.half_width
    if half_width is None or (half_width and not estimate.estimate):
        return "-"
    return percent(half_width and half_width / abs(estimate.estimate), digits=2)


def percent(fraction: float, digits: int = 10) -> str:
    return f"{float(f'{100 * fraction:.{digits}g}'):.{_DIGITS}g}%"


def _rounded(value: float, step: Decimal, rounding: str) -> str:
    # From the shortest text of the float, so that 0.3 does not round down to 0.29.
    number = Decimal(repr(value)).quantize(step, rounding, Context(prec=2 * _DIGITS))
    number = number or number.copy_abs()
    if -9 <= step.adjusted() <= 6:
        return f"{number:f}"
    return f"{number:e}" if number else "0"
