"""The t interval, and the plain rule that stops at the first one narrow enough."""

import math
from dataclasses import replace

from scipy.special import stdtrit

from simstop_estimators.analysis import Analysis, Estimate, MetricStatus, Statistic
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.special_cases import TOO_FEW

FIRST_CHECK = 1000
"""No run stops before one replication has this many values after its warm-up."""


def t_interval(
    statistic: Statistic, parameter: float | None, found: LocalEstimate, error_rate: float
) -> Estimate:
    """A standard error of 0 gives no interval: it only says that nothing has happened yet."""
    if not found.standard_error:
        return Estimate(statistic, parameter, found.value)
    margin = -float(stdtrit(found.degrees_of_freedom, error_rate / 2)) * found.standard_error
    low, high = found.value - margin, found.value + margin
    if not (math.isfinite(low) and math.isfinite(high)):
        return Estimate(statistic, parameter, found.value)
    if statistic is Statistic.EXCEEDANCE:
        low, high = max(low, 0), min(high, 1)
    return Estimate(statistic, parameter, found.value, low, high)


def judged(
    analysis: Analysis, goal: Goal, may_stop: bool = True, span: float | None = None
) -> Analysis:
    """With the status and the forecast that its intervals earn."""
    shortfall = max(goal.shortfalls(analysis.estimates, span), default=math.inf)
    lacking = not analysis.estimates or any(estimate.low is None for estimate in analysis.estimates)
    return replace(
        analysis,
        status=MetricStatus.CONVERGED if shortfall <= 1 and may_stop else MetricStatus.COLLECTING,
        warnings=(TOO_FEW,) * lacking + analysis.warnings,
        needed=None
        if math.isinf(shortfall)
        else analysis.observations * max(shortfall * shortfall, 1),
    )
