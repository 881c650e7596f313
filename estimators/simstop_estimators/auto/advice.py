"""The method's warnings. They hold no counts, so that a live display can show each just once."""

from collections.abc import Sequence

from simstop_estimators.auto.margins import Evidence
from simstop_estimators.auto.statistics import Finding, Obstacle
from simstop_estimators.goal import Goal, Statistic

CONSTANT = (
    "The value does not change, so there is no error to estimate. If rare events should change it, "
    "this run was too short to see one."
)
CONSTANT_SO_FAR = "The value has not changed so far, so there is no interval yet."
NOT_STEADY = (
    "The values still drift, so there is no interval. Either the run is far too short, or the "
    "model has no steady state, like a queue at load 1 or more."
)
_DISAGREEING = (
    "The replications disagree: they have settled on different levels, so the interval rests only "
    "on their differences. Check that they run the same model, and that it forgets its start."
)
_MOST_NAMED = 5


def warnings_for(findings: Sequence[Finding], goal: Goal, long_run: bool) -> list[str]:
    def blocked_by(obstacle: Obstacle) -> list[Finding]:
        return [finding for finding in findings if finding.obstacle is obstacle]

    warnings = []
    if blocked_by(Obstacle.TOO_FEW_VALUES):
        warnings.append("There are too few observations for an interval.")
    if short := blocked_by(Obstacle.TOO_FEW_EVENTS):
        warnings.append(f"The tail holds too few observations for an interval on {_named(short)}.")
    if any(finding.evidence is Evidence.DISAGREEING for finding in findings):
        warnings.append(_DISAGREEING)
    if thin := [f for f in findings if f.evidence is Evidence.THIN and f.estimate.low is not None]:
        warnings.append(
            f"The interval on {_named(thin)} is provisional, and may be too narrow: the "
            "run is short, given how skewed or correlated the values are."
        )
    if long_run and (jumping := blocked_by(Obstacle.ON_A_JUMP)):
        warnings.append(
            f"The distribution jumps right at {_named(jumping)}, so that interval may never "
            "narrow. Ask for a quantile a little to one side."
        )
    if goal.abs_precision is None and (near := [f for f in findings if _near_zero(f)]):
        warnings.append(
            f"The estimate of {_named(near)} is near 0, where no relative precision can be met. "
            "Give an absolute one with --abs-precision."
        )
    return warnings


def _near_zero(finding: Finding) -> bool:
    estimate = finding.estimate
    signed = estimate.statistic is not Statistic.EXCEEDANCE
    return signed and abs(estimate.estimate) < 2 * (estimate.half_width or 0)


def _named(findings: Sequence[Finding]) -> str:
    labels = [finding.estimate.label for finding in findings]
    return ", ".join(labels[:_MOST_NAMED]) + (" and others" if labels[_MOST_NAMED:] else "")
