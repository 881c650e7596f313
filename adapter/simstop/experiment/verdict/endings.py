"""How an experiment ends, in words."""

import re
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import replace

from simstop.experiment.admission.names import Names
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.replications.replication import Replication
from simstop.experiment.replications.roster import Roster
from simstop.experiment.verdict.bycatch import wanted
from simstop.vocabulary import limits
from simstop.vocabulary.report import (
    ALWAYS_THE_SAME,
    ONLY_ZEROS,
    ReplicationStatus,
    Status,
    Verdict,
)
from simstop.vocabulary.wording import listed
from simstop_estimators.analysis import MetricStatus

_PRECISION = re.compile("(the|its) precision")
WENT_SILENT = Verdict(
    Status.INCOMPLETE,
    "A metric's values stopped coming before its precision; --metric picks those that matter.",
)
NO_VALUES = Verdict(Status.INCOMPLETE, "The replications ended without giving any values.")
DATA_ENDED = Verdict(Status.INCOMPLETE, "The data ended before the precision was reached.")
TOO_MANY_PROCESSES = Verdict(
    Status.BUDGET_EXHAUSTED,
    f"The limit of {limits.TERMINATING_REPLICATIONS:,} replications came before the precision. "
    "Let each report many runs in turn.",
)


def none_can_go_on(metrics: Iterable[Metric], awaited: Set[int]) -> bool:
    """Whether each is decided, or has gone silent in all the slots that are still awaited."""
    return all(each.decided or (awaited and not each.expects_any(awaited)) for each in metrics)


def final(
    names: Names,
    metrics: Iterable[Metric],
    otherwise: Verdict,
    keep: Callable[[Names, Iterable[Metric]], Iterable[Metric]] = wanted,
) -> Verdict:
    """A metric that never had a value is left aside, and so is the bycatch."""
    if names.missing:
        return otherwise if otherwise.status is Status.FAILED else missing_metrics(names)
    with_data = [metric for metric in metrics if metric.received]
    kept = list(keep(names, with_data))
    for metric in set(with_data).difference(kept):
        metric.remarks.add(ALWAYS_THE_SAME if metric.analysis.runs_agree else ONLY_ZEROS)
    return _of_metrics(kept) or _with_its_cause(otherwise, kept)


def _with_its_cause(verdict: Verdict, metrics: Sequence[Metric]) -> Verdict:
    """If only their minimum holds the metrics back, the precision is not to blame."""
    if metrics and all(metric.analyst.analysis.status.met for metric in metrics):
        return replace(
            verdict, reason=_PRECISION.sub("the minimum of observations", verdict.reason)
        )
    return verdict


def _of_metrics(with_data: Sequence[Metric]) -> Verdict | None:
    """The verdict, if the metrics decide it."""
    unmet = [metric for metric in with_data if not metric.analysis.status.met]
    if with_data and not unmet:
        asked = any(m.goal.below or m.analysis.status is MetricStatus.CONSTANT for m in with_data)
        return Verdict(
            Status.CONVERGED, "The goal was met." if asked else "The precision was reached."
        )
    if spent := sorted(metric.name for metric in unmet if metric.budget.spent):
        reason = f"The budget of observations ran out before the goal was met, for {listed(spent)}."
        return Verdict(Status.BUDGET_EXHAUSTED, reason)
    return None


def after_last_replication(roster: Roster) -> Verdict:
    if all(replication.status is ReplicationStatus.FAILED for replication in roster):
        bad_input = any(replication.bad_input for replication in roster)
        return Verdict(Status.FAILED, "Every replication failed.", bad_input)
    if not any(cursor.total for replication in roster for cursor in replication.cursors.values()):
        return NO_VALUES
    return DATA_ENDED


def missing_metrics(names: Names) -> Verdict:
    arrived = names.arrived
    others = f"Those that did arrive: {listed(arrived)}." if arrived else "Nor did any other."
    reason = f"No values arrived for the metric {listed(names.missing)}. {others}"
    return Verdict(Status.FAILED, reason, bad_input=True)


def idle_pools(pools: Iterable[str], names: Names) -> list[str]:
    idle = [pool for pool in pools if pool not in names and pool not in names.missing]
    return [f"No metric matched --pool {listed(idle)}."] if idle else []


def idle_end_times(names: Names) -> list[str]:
    if not (names.has_end_times and names.arrived) or names.has_a_use_for_end_times:
        return []
    return [
        "The end time had no effect. It only says how long a run's last level holds, or until "
        "when its rate is taken, and no result here depends on either."
    ]


def replication_warnings(roster: Iterable[Replication], stopped: bool, lockstep: bool) -> list[str]:
    """One warning for each distinct mishap, however many replications it befell."""
    befell: dict[str, list[int]] = {}
    for replication in roster:
        if replication.error:
            mishap = f"{replication.report().mishap}: {replication.error}"
            befell.setdefault(mishap, []).append(replication.number)
        elif replication.reported_status is ReplicationStatus.LOST:
            mishap = "lost the connection; the values sent until then still count."
            befell.setdefault(mishap, []).append(replication.number)
        elif replication.reported_status is ReplicationStatus.WAITING:
            if replication.late and stopped:
                mishap = "had not started in time, and so had no part in the result."
                befell.setdefault(mishap, []).append(replication.number)
        elif lockstep and (replication.late or replication.was_lost):
            mishap = "joined or came back late, so the same seed may not repeat the result."
            befell.setdefault(mishap, []).append(replication.number)
    return [
        f"Replication{'s' * (len(numbers) > 1)} {listed(numbers)} {mishap}"
        for mishap, numbers in befell.items()
    ]
