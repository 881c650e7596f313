"""Streams that every method treats alike."""

from collections.abc import Sequence
from dataclasses import replace

from simstop_estimators.analysis import Analysis, Decision, Estimate, MetricStatus, Statistic
from simstop_estimators.batches import Batches
from simstop_estimators.goal import Goal

CONSTANT_AFTER = 100_000
LONG_RUN = 100_000
FEWEST_VALUES = 64
FEWEST_EVENTS = 10
"""Values on each side of a quantile or threshold, without which there is no interval."""
TOO_FEW = "There are too few observations for an interval."
_CONSTANT = (
    "The value does not change, so there is no error to estimate. If rare events should change it, "
    "this run was too short to see one."
)
_CONSTANT_SO_FAR = "The value has not changed so far, so there is no interval yet."
_NOT_STEADY = (
    "The values still drift, so there is no interval. Either the run is far too short, or the "
    "model has no steady state, like a queue at load 1 or more."
)
_CLOCK_ROUNDING = 1e-6


def of_batches(
    analysis: Analysis,
    lanes: Sequence[Batches],
    extremes: tuple[float, float],
    steady: bool,
    goal: Goal,
) -> Analysis | None:
    """The outcome if the values, with these extremes after the warm-up, are constant or drift."""
    low, high = extremes
    if analysis.observations - analysis.discarded < FEWEST_VALUES:
        return None
    if (steady and low == high) or _only_clock_rounding(lanes, low, high, goal):
        return constant(analysis, max(int(batches["count"].sum()) for batches in lanes), low, high)
    return None if steady else not_steady(analysis)


def near_zero(labels: str) -> str:
    return (
        f"The estimate of {labels} is near 0, where no relative precision can be met. "
        "Give an absolute one with --abs-precision."
    )


def not_steady(analysis: Analysis) -> Analysis:
    return unfinished(analysis, MetricStatus.NOT_STEADY, _NOT_STEADY)


def constant(analysis: Analysis, longest: int, low: float, high: float) -> Analysis:
    """For values that stay from `low` to `high`, which differ by rounding at most."""
    # In the longest lane, not in all, since each could begin with the same quiet spell.
    if longest < CONSTANT_AFTER:
        waiting = unfinished(analysis, MetricStatus.COLLECTING, _CONSTANT_SO_FAR)
        return replace(waiting, needed=analysis.observations * CONSTANT_AFTER / longest)
    estimates = tuple(
        e if e.statistic is Statistic.EXCEEDANCE else replace(e, low=low, high=high)
        for e in analysis.estimates
    )
    return replace(
        analysis, status=MetricStatus.CONSTANT, estimates=estimates, warnings=(_CONSTANT,)
    )


def _only_clock_rounding(lanes: Sequence[Batches], low: float, high: float, goal: Goal) -> bool:
    """Whether the values are a constant that the model took as the difference of two times.

    Those vary by a hair, and by more as the clock runs on, which would pass for a drift.
    """
    spread = high - low
    if spread > _CLOCK_ROUNDING * abs(low) or any(low <= x < high for x in goal.exceeds):
        return False
    if spread > goal.half_widths_wanted([Estimate(Statistic.MEAN, None, low)])[0]:
        return False
    batches = max(lanes, key=len)
    spreads = batches["maximum"] - batches["minimum"]
    early = spreads[len(spreads) // 32 : len(spreads) // 8 + 1]
    return bool(spreads[len(spreads) // 2 :].max() > 1.5 * early.max())


def without_intervals(estimates: Sequence[Estimate]) -> tuple[Estimate, ...]:
    return tuple(
        replace(e, low=None, high=None, decision=e.decision and Decision.UNDECIDED)
        for e in estimates
    )


def unfinished(analysis: Analysis, status: MetricStatus, warning: str) -> Analysis:
    bare = without_intervals(analysis.estimates)
    return replace(analysis, status=status, estimates=bare, warnings=(warning,), needed=None)
