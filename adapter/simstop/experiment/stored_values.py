"""Plans, verdicts, cursors and figures, to and from their stored form."""

from simstop.experiment import schema
from simstop.vocabulary.cursor import Cursor
from simstop.vocabulary.figures import Figures, Round
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Status, Verdict
from simstop.vocabulary.series import Timing
from simstop_estimators.stored_values import (
    restore_estimate,
    restore_goal,
    restore_trace,
    store_estimate,
    store_goal,
    store_trace,
)


def store_plan(plan: Plan) -> schema.Plan:
    return {
        "goals": {pattern: store_goal(goal) for pattern, goal in plan.goals.items()},
        "method": plan.method,
        "method_options": plan.method_options,
        "replications": plan.replications,
        "lockstep": plan.lockstep,
        "joint": plan.joint,
        "seed": plan.seed,
        "max_time": plan.max_time,
        "terminating": plan.terminating,
        "figures": plan.figures,
        "supervised": plan.supervised,
        "recorded": plan.recorded,
        "pools": plan.pools,
        "units": plan.units,
    }


def restore_plan(state: schema.Plan) -> Plan:
    return Plan(
        goals={pattern: restore_goal(goal) for pattern, goal in state["goals"].items()},
        method=state["method"],
        method_options=state["method_options"],
        replications=state["replications"],
        lockstep=state["lockstep"],
        joint=state["joint"],
        seed=state["seed"],
        max_time=state["max_time"],
        terminating=state["terminating"],
        figures=state["figures"],
        supervised=state["supervised"],
        recorded=state["recorded"],
        pools=tuple(state.get("pools", ())),
        units=state.get("units", {}),
    )


def store_verdict(verdict: Verdict) -> schema.Verdict:
    return {"status": verdict.status, "reason": verdict.reason, "bad_input": verdict.bad_input}


def restore_verdict(state: schema.Verdict) -> Verdict:
    return Verdict(Status(state["status"]), state["reason"], state["bad_input"])


def store_cursor(cursor: Cursor) -> schema.Cursor:
    return {
        "count": cursor.count,
        "earlier": cursor.earlier,
        "last_time": cursor.last_time,
        "last_value": cursor.last_value,
        "weighted": cursor.weighted,
        "timing": cursor.timing,
        "carried": cursor.carried,
    }


def restore_cursor(state: schema.Cursor) -> Cursor:
    return Cursor(
        state["count"],
        state["last_time"],
        state["last_value"],
        state["weighted"],
        state["earlier"],
        Timing(state.get("timing", Timing.LEVEL)),
        state.get("carried", 0),
    )


def store_figures(figures: Figures) -> schema.Figures:
    return {
        "history": [
            {"observations": each.observations, "estimates": [*map(store_estimate, each.estimates)]}
            for each in figures.history
        ],
        "traces": [store_trace(trace) for trace in figures.traces],
        "distribution": [store_estimate(each) for each in figures.distribution],
    }


def restore_figures(state: schema.Figures) -> Figures:
    return Figures(
        tuple(
            Round(each["observations"], tuple(map(restore_estimate, each["estimates"])))
            for each in state["history"]
        ),
        tuple(map(restore_trace, state["traces"])),
        tuple(map(restore_estimate, state["distribution"])),
    )
