"""The method that a plan means for one metric."""

from enum import StrEnum
from typing import Any

from simstop.vocabulary.plan import Plan
from simstop_estimators import registry
from simstop_estimators.goal import Goal
from simstop_estimators.method import Method


class Kind(StrEnum):
    """What a metric's data consists of, which is the same in all replications."""

    PLAIN = "plain"
    TIMED = "timed"
    WEIGHTED = "weighted"
    LOCAL = "local"


_NEEDS = {
    Kind.TIMED: registry.TIMES,
    Kind.WEIGHTED: registry.WEIGHTS,
    Kind.LOCAL: registry.LOCAL_ESTIMATES,
}


def method_for(
    plan: Plan, goal: Goal, kind: Kind | None = None
) -> tuple[Method[Any], dict[str, str]]:
    """Also returns its options, with the defaults filled in. A misfit raises `InputError`."""
    needs = [_NEEDS[kind]] if kind in _NEEDS else []
    needs += [registry.TERMINATING] * plan.terminating
    return registry.create_method(
        plan.method, goal, plan.in_lockstep, plan.method_options, *needs, drawn=plan.figures
    )
