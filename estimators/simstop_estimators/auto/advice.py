"""The method's warnings. They hold no counts, so that a live display can show each just once."""

from collections.abc import Sequence

from simstop_estimators.analysis import Statistic
from simstop_estimators.auto.margins import Evidence
from simstop_estimators.auto.pool import Pool
from simstop_estimators.auto.statistics import Finding, Obstacle
from simstop_estimators.goal import Goal
from simstop_estimators.special_cases import TOO_FEW, near_zero

_DISAGREEING = (
    "The replications disagree: they have settled on different levels, so the interval rests only "
    "on their differences. Check that they run the same model, and that it forgets its start."
)
_MOST_NAMED = 5
_LONG_RUN = 100_000


def warnings_for(findings: Sequence[Finding], goal: Goal, pool: Pool) -> list[str]:
    def blocked_by(obstacle: Obstacle) -> list[Finding]:
        return [finding for finding in findings if finding.obstacle is obstacle]

    warnings = []
    if blocked_by(Obstacle.TOO_FEW_VALUES):
        warnings.append(TOO_FEW)
    if short := blocked_by(Obstacle.TOO_FEW_EVENTS):
        warnings.append(
            f"The tail holds too few observations for an interval on {_named(short)}. If values "
            "never fall there, only --max-observations or --max-time will end the run."
        )
    if any(finding.evidence is Evidence.DISAGREEING for finding in findings):
        warnings.append(_DISAGREEING)
    if thin := [f for f in findings if f.evidence is Evidence.THIN and f.estimate.low is not None]:
        warnings.append(
            f"The interval on {_named(thin)} is provisional, and may be too narrow: the "
            "run is short, given how skewed or correlated the values are."
        )
    if pool.count >= _LONG_RUN and (jumping := blocked_by(Obstacle.ON_A_JUMP)):
        warnings.append(
            f"The distribution jumps right at {_named(jumping)}, so that interval may never "
            "narrow. Ask for a quantile a little to one side."
        )
    named = [finding for finding in findings if not goal.is_cdf_point(finding.estimate)]
    if goal.abs_precision is None and (near := [f for f in named if _near_zero(f, pool)]):
        warnings.append(near_zero(_named(near)))
    return warnings


def _near_zero(finding: Finding, pool: Pool) -> bool:
    estimate = finding.estimate
    # A wide interval on values of one sign only says that the run is young.
    signed = pool.minimum < 0 < pool.maximum and estimate.statistic is not Statistic.EXCEEDANCE
    wide = abs(estimate.estimate) < 2 * (estimate.half_width or 0)
    return signed and wide and finding.evidence is not Evidence.DISAGREEING


def _named(findings: Sequence[Finding]) -> str:
    labels = [finding.estimate.label for finding in findings]
    return ", ".join(labels[:_MOST_NAMED]) + (" and others" if labels[_MOST_NAMED:] else "")
