"""The method that a plan means for one metric."""

from enum import StrEnum
from typing import Any

from simstop.vocabulary.plan import Plan
from simstop.vocabulary.series import Series, Timing
from simstop_estimators import registry
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult, overlaid
from simstop_estimators.method import Method


class Kind(StrEnum):
    """What a metric's data consists of, which is the same in all replications."""

    PLAIN = "plain"
    LEVELS = "timed"
    WEIGHTED = "weighted"
    LOCAL = "local"
    SPANS = "spans"
    AMOUNTS = "amounts"

    @staticmethod
    def of(series: Series) -> "Kind":
        if series.times is not None:
            return _BY_TIMING[series.timing]
        return Kind.PLAIN if series.weights is None else Kind.WEIGHTED

    @property
    def timing(self) -> Timing | None:
        return next((timing for timing, kind in _BY_TIMING.items() if kind is self), None)


_BY_TIMING = {Timing.LEVEL: Kind.LEVELS, Timing.SPAN: Kind.SPANS, Timing.AMOUNT: Kind.AMOUNTS}
_NEEDS = {
    Kind.LEVELS: registry.TIMES,
    Kind.SPANS: registry.SPANS,
    Kind.AMOUNTS: registry.AMOUNTS,
    Kind.WEIGHTED: registry.WEIGHTS,
    Kind.LOCAL: registry.LOCAL_ESTIMATES,
}


ONLY_A_MEAN = (
    "A rate has no distribution, so only its mean is estimated. For quantiles of the rate over "
    "intervals of one length, observe a value for each interval."
)


def goal_served(plan: Plan, goal: Goal, kind: Kind | None) -> Goal:
    """A goal for all metrics can ask of a rate what it does not have. The rates of runs do."""
    if kind is not Kind.AMOUNTS or (plan.terminating and goal.result is not RunResult.ALL):
        return goal
    if goal.below:
        raise InputError("a rate has no probability for --below to bound; leave it out by --metric")
    return Goal.of(**overlaid(goal.given, {"mean": True}))


def method_for(
    plan: Plan, goal: Goal, kind: Kind | None = None
) -> tuple[Method[Any], dict[str, str]]:
    """Also returns its options, with the defaults filled in. A misfit raises `InputError`."""
    needs = [_NEEDS[kind]] if kind in _NEEDS else []
    needs += [registry.TERMINATING] * plan.terminating
    return registry.create_method(
        plan.method,
        goal,
        plan.in_lockstep,
        plan.method_options,
        *needs,
        drawn=plan.figures,
        recorded=plan.recorded,
    )
