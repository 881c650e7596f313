"""Puts an experiment's progress into words."""

import math
from collections import Counter
from datetime import timedelta

from simstop.connection.remote import View
from simstop.presentation.rounding import figures, percent, relative_half_width
from simstop.presentation.units import Scale, quantity
from simstop.vocabulary.report import MetricReport, Progress, ReplicationStatus
from simstop.vocabulary.wording import counted, printable
from simstop_estimators.analysis import MetricStatus, Statistic
from simstop_estimators.goal import Goal

HEADINGS = ("metric", "phase", "values", "estimate", "reached", "wanted", "time left")
_PHASES = {MetricStatus.NO_DATA: "waiting", MetricStatus.NOT_STEADY: "not steady"}


def headline(view: View) -> str:
    statuses = [replication.status for replication in view.report.replications]
    counts = [
        f"{statuses.count(status)} {status}" for status in ReplicationStatus if status in statuses
    ]
    return (
        f"replications: {', '.join(counts) or 'none'}; {counted(view.progress.received, 'value')}"
    )


def metric_rows(view: View, elapsed: float | None, most: int | None = None) -> list[list[str]]:
    """A row under `HEADINGS` for each metric or, with too many, for those furthest behind."""
    progress = view.metric_progress
    # The silent ones last: a wildcard can match hundreds, and their rows are all alike.
    metrics = sorted(
        view.report.metrics,
        key=lambda metric: (
            not progress[metric.name].received,
            progress[metric.name].fraction or 0,
        ),
    )
    rows = []
    for metric in sorted(metrics[:most], key=lambda metric: metric.name):
        if goal := view.report.plan.goal_for(metric.name):
            rows.append(_row(metric, goal, progress[metric.name], elapsed))
    return rows


def overview(view: View, shown: int) -> list[str]:
    """A line on all the metrics, if not each has a row."""
    metrics = view.report.metrics
    if len(metrics) <= shown:
        return []
    phases = ", ".join(f"{n:,} {phase}" for phase, n in Counter(map(_phase, metrics)).most_common())
    return [f"and {len(metrics) - shown:,} more; in all, {phases}"]


def warnings(view: View) -> list[str]:
    """Each text once, however many metrics have it."""
    names: dict[str, list[str]] = {}
    for metric in view.report.metrics:
        for warning in metric.warnings:
            names.setdefault(warning, []).append(metric.name)
    found = list(view.report.warnings)
    found += [
        f"{name}{' and others' * bool(more)}: {text}" for text, (name, *more) in names.items()
    ]
    return [printable(warning.partition("\n")[0]) for warning in found]


def _row(metric: MetricReport, goal: Goal, progress: Progress, elapsed: float | None) -> list[str]:
    value = reached = "-"
    absolute = quantity(goal.abs_precision or 0, metric.unit, digits=6)
    wanted = percent(goal.precision) if goal.precision else absolute
    if metric.estimates:
        shortfalls = goal.shortfalls(metric.estimates)
        index = shortfalls.index(max(shortfalls))
        worst, width = metric.estimates[index], goal.half_widths_wanted(metric.estimates)[index]
        value = f"{worst.label} {figures(worst, Scale.of(metric))[0]}"
        unit = None if worst.statistic is Statistic.EXCEEDANCE else metric.unit
        relative = width != goal.abs_precision and not goal.is_cdf_point(worst)
        wanted = percent(goal.precision_for(worst) or 0) if relative else quantity(width, unit, 2)
        if worst.decision:
            reached, wanted = figures(worst)[1], f"below {goal.below:g}?"
        elif worst.half_width is not None:
            reached = (
                relative_half_width(worst) if relative else quantity(worst.half_width, unit, 2)
            )
    phase = _phase(metric)
    left = _time_left(progress, elapsed)
    return [printable(metric.name), phase, f"{progress.received:,}", value, reached, wanted, left]


def _phase(metric: MetricReport) -> str:
    return _PHASES.get(metric.status, metric.status.value)


def _time_left(progress: Progress, elapsed: float | None) -> str:
    if elapsed is None or progress.fraction is None:
        return "-"
    seconds = elapsed * (1 / progress.fraction - 1)
    return str(timedelta(seconds=math.ceil(min(seconds, 1e9))))
