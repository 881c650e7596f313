"""Keeps a report on many metrics short."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from simstop.presentation import phrases
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport, Report, is_silent, misses_a_bound
from simstop.vocabulary.wording import listed

MOST_IN_FULL = 12
_MOST_NAMED = 2
_DIGITS = re.compile("[0-9]+")
"""Padded, so that host[2] comes before host[10]."""


def with_values(report: Report) -> tuple[list[MetricReport], list[str]]:
    """The metrics to list, and a line on the others if several never had a value."""
    silent = [metric for metric in report.metrics if is_silent(metric)]
    if len(silent) < 2:
        return list(report.metrics), []
    but = " but 0" * any(metric.estimates for metric in silent)
    fate = f"gave no value{but}, and are left out" if report.verdict.stop else "have no value yet"
    line = f"{len(silent):,} of the {len(report.metrics):,} metrics {fate}: {_some_of(silent)}."
    return [metric for metric in report.metrics if not is_silent(metric)], [line]


def in_order_of_doubt(metrics: Sequence[MetricReport]) -> list[MetricReport]:
    """Those that are unmet, then those that miss a bound, then those with warnings."""
    by_name = sorted(metrics, key=lambda each: _DIGITS.sub(lambda n: n[0].zfill(20), each.name))
    return sorted(
        by_name, key=lambda each: (each.status.met, not misses_a_bound(each), not each.warnings)
    )


def shared_remarks(metrics: Sequence[MetricReport], plan: Plan) -> Iterator[str]:
    """Each distinct warning once, with whom it concerns, and then what the table does not say."""
    concerned = defaultdict[tuple[str, str], list[MetricReport]](list)
    for metric in metrics:
        for warning in metric.warnings:
            concerned["Warning", warning].append(metric)
    for metric in metrics:
        if metric.estimates and (goal := plan.goal_for(metric.name)):
            for caveat in phrases.caveats(metric, goal, plan):
                concerned["Note", caveat].append(metric)
    for (sort, text), whom in concerned.items():
        yield f"{sort} on {_some_of(whom)}: {text}"
    if short := [metric for metric in metrics if phrases.falls_short(metric)]:
        neediest = max(short, key=lambda metric: (metric.needed or 0) / metric.observations)
        yield f"Furthest from its goal is {neediest.name!r}. {phrases.need(neediest, plan)}"


def _some_of(metrics: Sequence[MetricReport]) -> str:
    return listed([metric.name for metric in metrics], _MOST_NAMED)
