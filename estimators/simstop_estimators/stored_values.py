"""Goals and results, to and from their stored form."""

from dataclasses import replace

import numpy as np

from simstop_estimators import schema
from simstop_estimators.analysis import (
    Analysis,
    Decision,
    Estimate,
    Extrapolation,
    MetricStatus,
    Statistic,
    Trace,
)
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.method import SummaryCodec


class LocalEstimateCodec(SummaryCodec[LocalEstimate]):
    def store_summary(self, summary: LocalEstimate) -> schema.LocalEstimate:
        return {
            "count": summary.count,
            "value": summary.value,
            "standard_error": summary.standard_error,
            "degrees_of_freedom": summary.degrees_of_freedom,
        }

    def restore_summary(self, state: schema.LocalEstimate) -> LocalEstimate:
        return LocalEstimate(
            state["count"], state["value"], state["standard_error"], state["degrees_of_freedom"]
        )


def store_goal(goal: Goal) -> schema.Goal:
    return {"settings": goal.settings, "defaulted": sorted(goal.defaulted)}


def restore_goal(state: schema.Goal) -> Goal:
    """With the defaults of its time. A setting that did not exist then counts as not given."""
    goal = Goal.of(**state["settings"])
    later = goal.settings.keys() - state["settings"].keys()
    return replace(goal, defaulted=frozenset(state["defaulted"]) | later)


def store_estimate(estimate: Estimate) -> schema.Estimate:
    return {
        "statistic": estimate.statistic,
        "parameter": estimate.parameter,
        "value": estimate.estimate,
        "low": estimate.low,
        "high": estimate.high,
        "decision": estimate.decision,
    }


def restore_estimate(state: schema.Estimate) -> Estimate:
    return Estimate(
        Statistic(state["statistic"]),
        state["parameter"],
        state["value"],
        state["low"],
        state["high"],
        Decision(state["decision"]) if state["decision"] else None,
    )


def store_analysis(analysis: Analysis) -> schema.Analysis:
    found = analysis.extrapolation
    return {
        "status": analysis.status,
        "observations": analysis.observations,
        "discarded": analysis.discarded,
        "estimates": [store_estimate(each) for each in analysis.estimates],
        "warnings": analysis.warnings,
        "needed": analysis.needed,
        "pointwise": analysis.pointwise,
        "next_look": analysis.next_look,
        "exhausted": analysis.exhausted,
        "extrapolation": _store_extrapolation(found) if found else None,
        "runs_agree": analysis.runs_agree,
    }


def restore_analysis(state: schema.Analysis) -> Analysis:
    found = state["extrapolation"]
    return Analysis(
        MetricStatus(state["status"]),
        state["observations"],
        state["discarded"],
        tuple(map(restore_estimate, state["estimates"])),
        tuple(state["warnings"]),
        state["needed"],
        state["pointwise"],
        state["next_look"],
        state["exhausted"],
        _restore_extrapolation(found) if found else None,
        state.get("runs_agree", False),
    )


def store_trace(trace: Trace) -> schema.Trace:
    return {
        "replication": trace.replication,
        "repetition": trace.repetition,
        "count": trace.count,
        "batch_size": trace.batch_size,
        "means": np.array(trace.means),
        "cut": trace.cut,
        "mean": store_estimate(trace.mean) if trace.mean else None,
    }


def restore_trace(state: schema.Trace) -> Trace:
    return Trace(
        state["replication"],
        state["repetition"],
        state["count"],
        state["batch_size"],
        tuple(state["means"].tolist()),
        state["cut"],
        restore_estimate(state["mean"]) if state["mean"] else None,
    )


def _store_extrapolation(found: Extrapolation) -> schema.Extrapolation:
    return {
        "observed_maximum": found.observed_maximum,
        "peaks": found.peaks,
        "shape": found.shape,
        "fit": found.fit,
        "estimates": [store_estimate(each) for each in found.estimates],
        "withheld": found.withheld,
    }


def _restore_extrapolation(state: schema.Extrapolation) -> Extrapolation:
    return Extrapolation(
        state["observed_maximum"],
        state["peaks"],
        state["shape"],
        state["fit"],
        tuple(map(restore_estimate, state["estimates"])),
        state["withheld"],
    )
