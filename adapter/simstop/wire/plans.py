"""Plans and goals."""

from typing import Any

from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.plan import EVERY_METRIC, Plan, random_seed
from simstop.wire.enums import decode_enum, encode_enum
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult


def encode_plan(plan: Plan, with_defaults: bool = False) -> pb.Plan:
    """Settings left at their defaults are ones that a model's own goal can fill."""
    message = pb.Plan(
        goals=[
            pb.MetricGoal(
                pattern=pattern, goal=encode_goal(goal.settings if with_defaults else goal.given)
            )
            for pattern, goal in plan.goals.items()
        ],
        method=plan.method,
        method_options=plan.method_options,
        replications=plan.replications or 0,
        no_lockstep=not plan.lockstep,
        joint=plan.joint,
        max_time=plan.max_time or 0,
        terminating=plan.terminating,
        figures=plan.figures,
        supervised=plan.supervised,
        pools=plan.pools,
        units=[pb.MetricUnit(pattern=pattern, unit=unit) for pattern, unit in plan.units.items()],
    )
    if plan.seed is not None:
        message.seed = plan.seed
    return message


def decode_plan(message: pb.Plan) -> Plan:
    goals = {entry.pattern: decode_goal(entry.goal) for entry in message.goals}
    if len(goals) < len(message.goals):
        raise InputError("a plan may give each pattern only one goal")
    return Plan(
        goals=goals or {EVERY_METRIC: Goal.of()},
        method=message.method or "auto",
        method_options=dict(sorted(message.method_options.items())),
        replications=message.replications or None,
        lockstep=not message.no_lockstep,
        joint=message.joint,
        seed=message.seed if message.HasField("seed") else random_seed(),
        max_time=message.max_time or None,
        terminating=message.terminating,
        figures=message.figures,
        supervised=message.supervised,
        pools=tuple(message.pools),
        units={entry.pattern: entry.unit for entry in message.units},
    )


def encode_goal(settings: dict[str, Any]) -> pb.Goal:
    return pb.Goal(**{**settings, "result": encode_enum(settings.get("result"))})


def decode_goal(message: pb.Goal) -> Goal:
    if message.result not in pb.RunResult.values():
        raise InputError(f"there is no kind of result with the number {message.result}")
    return Goal.of(
        mean=message.mean,
        quantiles=message.quantiles,
        exceeds=message.exceeds,
        cdf=message.cdf,
        precision=message.precision or None,
        quantile_precisions=message.quantile_precisions,
        abs_precision=message.abs_precision or None,
        confidence=message.confidence or None,
        max_observations=message.max_observations or None,
        min_observations=message.min_observations or None,
        below=message.below or None,
        extrapolate=message.extrapolate,
        result=decode_enum(RunResult, message.result) if message.result else None,
    )
