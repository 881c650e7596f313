"""What a report says in words, in whatever form it is shown."""

import math
from collections import Counter
from collections.abc import Iterator

from simstop.presentation.rounding import figures, percent
from simstop.presentation.units import Scale, quantity
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ALWAYS_THE_SAME, MetricReport, Report, is_silent
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import counted
from simstop_estimators.analysis import Decision, Estimate, MetricStatus, Statistic
from simstop_estimators.goal import Goal, RunResult

_MOST_ANSWERS = 3
_RESULTS = {RunResult.MEAN: "mean", RunResult.MAX: "maximum", RunResult.LAST: "last value"}
_KINDS = {Timing.SPAN: " (time-weighted spans)", Timing.AMOUNT: " (rate)"}
_DECISIONS = {
    Decision.BELOW: "Yes: {} is below {:g}.",
    Decision.ABOVE: "No: {} is above {:g}.",
    Decision.UNDECIDED: "Undecided: {} may lie on either side of {:g}.",
}


def spaced(status: str) -> str:
    return status.replace("_", " ")


def kind(metric: MetricReport) -> str:
    if metric.timing in _KINDS:
        return _KINDS[metric.timing]
    return " (time-weighted)" * metric.time_weighted + " (weighted)" * metric.weighted


def state(metric: MetricReport, report: Report) -> str:
    return shortcoming(metric) if report.verdict.stop else spaced(metric.status)


def summary(metric: MetricReport, plan: Plan) -> str:
    is_final = plan.recorded or ALWAYS_THE_SAME in metric.warnings
    state = shortcoming(metric) if is_final else spaced(metric.status)
    return f"{state}, {amount(metric, plan)}"


def amount(metric: MetricReport, plan: Plan) -> str:
    if not plan.terminating:
        observations = counted(metric.observations, "observation")
        return f"{observations}, {metric.discarded:,} dropped as warm-up"
    runs, kind = counted(metric.observations, "run"), plan.run_result_for(metric.name)
    if kind is RunResult.ALL:
        return f"{runs}, {'over all their time' if metric.timing else 'all their values'}"
    result = "rate" if metric.timing is Timing.AMOUNT else kind and _RESULTS.get(kind)
    return f"{runs}, the {result} of each" if result else runs


def label(estimate: Estimate, goal: Goal, plan: Plan, unit: str | None = None) -> str:
    if plan.terminating and estimate.statistic is Statistic.MEAN and goal.result is RunResult.MAX:
        return "average maximum"
    return _plain_label(estimate, unit)


def with_decision(label: str, estimate: Estimate) -> str:
    return f"{label}, {estimate.decision}" if estimate.decision else label


def notes(metric: MetricReport, goal: Goal, plan: Plan) -> Iterator[str]:
    """What the table alone does not say."""
    yield from _on_runs(metric, goal, plan)
    yield from _answers(metric, goal)
    if falls_short(metric):
        yield need(metric, plan)
    elif (
        plan.recorded
        and metric.status is MetricStatus.COLLECTING
        and not (_is_refused(metric, goal) or is_silent(metric))
    ):
        yield "The goal needs more data, and there is too little to tell how much."
    yield from _extrapolation(metric, goal)


def _is_refused(metric: MetricReport, goal: Goal) -> bool:
    """Values that are not the runs that `each` takes them for get no interval, however many."""
    bare = all(estimate.low is None for estimate in metric.estimates)
    return goal.result is RunResult.EACH and bare and bool(metric.warnings)


def caveats(metric: MetricReport, goal: Goal, plan: Plan) -> Iterator[str]:
    """Those notes that even a compact table must not do without."""
    yield from _on_runs(metric, goal, plan)
    if metric.extrapolation and metric.extrapolation.withheld:
        yield f"Extrapolation withheld. {metric.extrapolation.withheld}"


def falls_short(metric: MetricReport) -> bool:
    return (metric.needed or 0) > metric.observations > 0


def need(metric: MetricReport, plan: Plan) -> str:
    """For one that falls short."""
    guess, noun = metric.needed or 0, "run" if plan.terminating else "observation"
    if (goal := plan.goal_for(metric.name)) and guess == goal.min_observations:
        return f"The goal needs at least {counted(guess, noun)}, as --min-observations asks."
    needed, times = (float(f"{x:.2g}") for x in (guess, guess / metric.observations))
    total = counted(int(needed), noun)
    factor = f", {times:,.15g} times as many" * (times > 1)
    return f"The goal needs roughly {total} in all{factor}."


def shortcoming(metric: MetricReport) -> str:
    """Why a metric's goal is not met, in words that stay true after the experiment."""
    if ALWAYS_THE_SAME in metric.warnings:
        return "unchanged"
    return "goal not met" if metric.status is MetricStatus.COLLECTING else spaced(metric.status)


def closing(report: Report) -> list[str]:
    return [*filter(None, [verdict(report), meaning(report), rarity(report), provenance(report)])]


def verdict(report: Report) -> str:
    return f"{spaced(report.status).capitalize()}. {report.verdict.reason}"


def outcome(report: Report) -> Iterator[str]:
    """What to know before reading the table."""
    metrics = [metric for metric in report.metrics if not is_silent(metric)]
    if len(metrics) > 1:
        met = sum(metric.status.met for metric in metrics)
        any_constant = any(ALWAYS_THE_SAME in metric.warnings for metric in report.metrics)
        which = " that were waited for" if any_constant else " that have values"
        which *= len(metrics) < len(report.metrics)
        yield f"The goal is met for {met:,} of the {len(metrics):,} metrics{which}."
    decisions = Counter(e.decision for metric in metrics for e in metric.estimates if e.decision)
    for metric in metrics if decisions.total() <= _MOST_ANSWERS else ():
        if goal := report.plan.goal_for(metric.name):
            yield from _answers(metric, goal, f" of {metric.name!r}" * (len(metrics) > 1))
    if decisions.total() > _MOST_ANSWERS:
        counts = ", ".join(f"{decisions[decision]:,} {decision}" for decision in Decision)
        yield f"Probabilities against their bounds: {counts}."


def only_some(shown: int, total: int, verb: str) -> str:
    return (
        f"{shown:,} of the {total:,} metrics are {verb}; those with an unmet goal, a warning or a "
        "missed bound are chosen first."
    )


def meaning(report: Report) -> str:
    """The claim, for a place below the warnings."""
    runs_left_out = report.plan.terminating and any(each.error for each in report.replications)
    if runs_left_out or any(_intervals(metric) and metric.warnings for metric in report.metrics):
        return claim(report, opening="Subject to the warnings above: with")
    return claim(report)


def claim(report: Report, opening: str = "With") -> str:
    counts = [_intervals(metric) for metric in report.metrics]
    if not any(counts):
        return ""
    confidence = shared_confidence(report.metrics, report.plan) or "the stated"
    true = "true" if report.plan.terminating else "true steady-state"
    if any(metric.pointwise for metric in report.metrics):
        held = f"each interval by itself holds its {true} value"
    elif sum(counts) == 1:
        held = f"the interval holds the {true} value"
    elif report.plan.joint or len(counts) == 1:
        subject = "both" if sum(counts) == 2 else f"all {sum(counts)}"
        held = f"{subject} intervals hold the {true} values at once"
    else:
        held = f"a metric's intervals all hold their {true} values"
    apart = any(
        metric.extrapolation and metric.extrapolation.estimates for metric in report.metrics
    )
    return f"{opening} {confidence} confidence, {held}.{' That excludes extrapolations.' * apart}"


def rarity(report: Report, remedy: bool = True) -> str:
    """What the data cannot rule out, for the metric that has seen the least."""
    plan = report.plan
    reaches = {
        metric.name: _reach(metric.observations - metric.discarded, goal.confidence)
        for metric in report.metrics
        # Likelihood ratios come from a model that makes the rare common.
        if _intervals(metric) and not (metric.weighted or is_silent(metric))
        if (goal := plan.goal_for(metric.name))
    }
    least = min(reaches, key=reaches.__getitem__, default="")
    if reaches.get(least, 0) < 2:
        return ""
    whose = f" of {least!r}" * (len(set(reaches.values())) > 1)
    among = "runs" if plan.terminating else f"values{whose}"
    return (
        f"Anything that starts less often than once in {reaches[least]:,} {among} may not have "
        f"come up{'; --min-observations asks for more' * remedy}."
    )


def _reach(count: int, confidence: float) -> int:
    """What starts once in so many trials comes up in `count` of them, with that confidence.

    At 95% that is about a third of them. It is rounded down to two digits.
    """
    reach = int(-1 / math.expm1(math.log1p(-confidence) / max(count, 1)))
    step: int = 10 ** max(len(str(reach)) - 2, 0)
    return reach - reach % step


def shared_confidence(metrics: tuple[MetricReport, ...], plan: Plan) -> str | None:
    """Such as `95%`, unless the metrics differ in it."""
    levels = {goal.confidence for metric in metrics if (goal := plan.goal_for(metric.name))}
    return percent(levels.pop()) if len(levels) == 1 else None


def started(report: Report) -> int:
    return sum(replication.status != "waiting" for replication in report.replications)


def extent(report: Report) -> str:
    """`4 replications`; or `40 runs`, and where they came from if that is not plain."""
    replications, plan = started(report), report.plan
    if not plan.terminating:
        return counted(replications, "replication")
    runs = max((metric.observations for metric in report.metrics), default=0)
    is_plain = replications in (1, runs) or (plan.recorded and runs < replications)
    return counted(runs, "run") + f" from {counted(replications, 'replication')}" * (not is_plain)


def provenance(report: Report) -> str:
    plan, count = report.plan, started(report)
    in_slots = plan.terminating and not plan.recorded and count > 1
    at_a_time = f", {plan.replications} at a time" * in_slots
    seed = "" if plan.seed is None else f", seed {plan.seed}"
    return f"{extent(report)}{at_a_time}{seed}, method {plan.method}, simstop {report.version}."


def _intervals(metric: MetricReport) -> int:
    return sum(estimate.low is not None for estimate in metric.estimates)


def _on_runs(metric: MetricReport, goal: Goal, plan: Plan) -> Iterator[str]:
    if plan.terminating and goal.mean and goal.result is RunResult.MAX:
        yield "The average maximum is no limit: many runs go higher."
    if plan.terminating and goal.result is RunResult.EACH and not plan.recorded:
        yield "Each value counts as the result of an independent run. If not, use --result all."


def _answers(metric: MetricReport, goal: Goal, whose: str = "") -> Iterator[str]:
    for estimate in metric.estimates:
        if estimate.decision:
            subject = _plain_label(estimate, metric.unit) + whose
            yield _DECISIONS[estimate.decision].format(subject, goal.below)


def _plain_label(estimate: Estimate, unit: str | None) -> str:
    if unit and estimate.statistic is Statistic.EXCEEDANCE:
        return f"P(>{quantity(estimate.parameter or 0, unit)})"
    return estimate.label


def _extrapolation(metric: MetricReport, goal: Goal) -> Iterator[str]:
    if (found := metric.extrapolation) is None:
        return
    seen = f"The largest value observed is {quantity(found.observed_maximum, metric.unit, 5)}."
    if found.withheld:
        yield f"Extrapolation withheld. {found.withheld} {seen}"
        return
    for estimate in found.estimates:
        value, interval = figures(estimate, Scale.of(metric))
        yield (
            f"Extrapolation, not measurement: {estimate.label} is about {value} "
            f"({percent(goal.confidence)} interval {interval}), if the tail goes on as it began."
        )
    yield (
        f"{seen} The fit is to {found.peaks} peaks, with shape {found.shape:.2f} and "
        f"goodness-of-fit p = {found.fit:.2f}."
    )
