"""The method's warnings. They hold no counts, so that a live display can show each just once."""

from collections.abc import Sequence

from simstop_estimators.auto.confirmation import FEWEST_IN_ALL, FEWEST_IN_LONGEST
from simstop_estimators.goal import Goal
from simstop_estimators.pooling.evidence import Doubt, Evidence
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import Finding, Obstacle
from simstop_estimators.special_cases import LONG_RUN, TOO_FEW, near_zero

_DISAGREEING = (
    "The replications disagree: they have settled on different levels, so the interval rests only "
    "on their differences. Check that they run the same model, and that it forgets its start."
)
_BY_CHANCE = "That happens by chance at about one look in a hundred, and then passes."
_DOUBTS = {
    Doubt.FEW_VALUES: "the run is too short. Its values are so correlated that they are worth "
    "few independent ones.",
    Doubt.SHORT_LANES: "each replication is too short, beside the correlation of its values, to "
    "have surely left its warm-up.",
    Doubt.FEW_EVENTS: "the run is too short. Few separate excursions have reached that far.",
    Doubt.TREND: "the values rise or fall slightly over the run, as in a slow warm-up.",
    Doubt.CORRELATION: "the run is too short. Its neighbouring stretches are still correlated.",
    Doubt.SLOW_SWING: f"the run's slowest swings are larger than its others. {_BY_CHANCE}",
    Doubt.LONG_SWING: "the level swings or drifts so slowly that the run has not seen all of it.",
    Doubt.UNEVEN_LANES: f"the replications differ more than they should. {_BY_CHANCE}",
    Doubt.SKEW: "a few extreme stretches carry much of its error, and more of them must be seen.",
    Doubt.SHORTEST_RUN: f"the run is too short. No stop comes before {FEWEST_IN_ALL:,} values, "
    f"with {FEWEST_IN_LONGEST:,} in one replication.",
    Doubt.UNCONFIRMED: "it has only just passed its checks, and must pass them again in a longer "
    "run.",
    None: "too few of the values that decide it have been seen.",
}
_MOST_NAMED = 5


def warnings_for(findings: Sequence[Finding], goal: Goal, pool: Pool) -> list[str]:
    def blocked_by(obstacle: Obstacle) -> list[Finding]:
        return [finding for finding in findings if finding.obstacle is obstacle]

    warnings = assumptions(findings, pool)
    if blocked_by(Obstacle.TOO_FEW_VALUES):
        warnings.append(TOO_FEW)
    if short := blocked_by(Obstacle.TOO_FEW_EVENTS):
        warnings.append(
            "The tail holds too few observations, or too few separate excursions, for an interval "
            f"on {named(short)}. If values never fall there, only --max-observations or "
            "--max-time will end the run."
        )
    if any(finding.evidence is Evidence.DISAGREEING for finding in findings):
        warnings.append(_DISAGREEING)
    measured = [f for f in findings if not f.assumed_burst and not f.estimate.decision]
    thin = [f for f in measured if f.evidence is Evidence.THIN and f.estimate.low is not None]
    for doubt, reason in _DOUBTS.items():
        if doubted := [finding for finding in thin if finding.doubt is doubt]:
            warnings.append(
                f"The interval on {named(doubted)} is provisional, and may be too narrow: {reason}"
            )
    if pool.count >= LONG_RUN and (jumping := blocked_by(Obstacle.ON_A_JUMP)):
        warnings.append(
            f"The distribution jumps right at {named(jumping)}, so that interval may never "
            "narrow. Ask for a quantile a little to one side."
        )
    # A wide interval on values of one sign only says that the run is young.
    agreeing = [finding for finding in findings if finding.evidence is not Evidence.DISAGREEING]
    near = [finding for finding in agreeing if goal.is_lost_near_zero(finding.estimate)]
    if near and pool.minimum < 0 < pool.maximum:
        warnings.append(near_zero(named(near)))
    return warnings


def assumptions(findings: Sequence[Finding], pool: Pool) -> list[str]:
    """These hold for a result that has converged, too."""
    by_burst: dict[tuple[bool, int], list[Finding]] = {}
    for finding in findings:
        if finding.assumed_burst:
            key = finding.estimate.estimate == 0, finding.assumed_burst
            by_burst.setdefault(key, []).append(finding)
    unit = "times the mean time between changes" if pool.is_timed else "values"
    return [
        f"{'No miss was seen. ' * unseen}The interval on {named(group)} assumes that any bursts of "
        f"misses that were not seen last at most {burst:,} {unit} on average; if they can be "
        "longer, say so with --method-option burst=N."
        for (unseen, burst), group in by_burst.items()
    ]


def named(findings: Sequence[Finding]) -> str:
    labels = [finding.estimate.label for finding in findings]
    return ", ".join(labels[:_MOST_NAMED]) + (" and others" if labels[_MOST_NAMED:] else "")
