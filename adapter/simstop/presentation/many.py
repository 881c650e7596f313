"""Keeps a report on many metrics short."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from simstop.presentation import phrases
from simstop.presentation.units import quantity
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import (
    ALWAYS_THE_SAME,
    NOT_WAITED_FOR,
    MetricReport,
    Report,
    is_silent,
    misses_a_bound,
)
from simstop.vocabulary.wording import listed
from simstop_estimators.analysis import Statistic

MOST_IN_FULL = 12
_MOST_NAMED = 2
_RESULT_DIGITS = 6
_DIGITS = re.compile("[0-9]+")
"""Padded, so that host[2] comes before host[10]."""


def with_values(report: Report) -> tuple[list[MetricReport], list[str]]:
    """The metrics to list, and lines on the others if several had no value, or only one."""
    silent = [metric for metric in report.metrics if is_silent(metric)]
    if len(silent) < 2:
        return list(report.metrics), []
    constant = [metric for metric in silent if ALWAYS_THE_SAME in metric.warnings]
    empty = [metric for metric in silent if ALWAYS_THE_SAME not in metric.warnings]
    but = " but 0" * any(metric.estimates for metric in empty)
    fate = f"gave no value{but}, and are left out" if report.verdict.stop else "have no value yet"
    same = "had the same result in every run, and did not hold up the stop"
    lines = [
        f"{len(whom):,} of the {len(report.metrics):,} metrics {what}: {named(whom)}."
        for whom, what, named in ((empty, fate, _some_of), (constant, same, _with_results))
        if whom
    ]
    # These bound what other runs may give, or cast doubt on the result itself.
    lines += _once_each(
        ("Warning", warning, metric)
        for metric in (silent if report.plan.terminating else ())
        for warning in metric.warnings
        if warning not in NOT_WAITED_FOR
    )
    return [metric for metric in report.metrics if not is_silent(metric)], lines


def in_order_of_doubt(metrics: Sequence[MetricReport]) -> list[MetricReport]:
    """Those that are unmet, then those that miss a bound, then those with warnings."""
    by_name = sorted(metrics, key=lambda each: _DIGITS.sub(lambda n: n[0].zfill(20), each.name))
    return sorted(
        by_name, key=lambda each: (each.status.met, not misses_a_bound(each), not each.warnings)
    )


def shared_remarks(metrics: Sequence[MetricReport], plan: Plan) -> Iterator[str]:
    """Each distinct warning once, with whom it concerns, and then what the table does not say."""
    yield from _once_each(("Warning", text, each) for each in metrics for text in each.warnings)
    yield from _once_each(
        ("Note", caveat, metric)
        for metric in metrics
        if metric.estimates and (goal := plan.goal_for(metric.name))
        for caveat in phrases.caveats(metric, goal, plan)
    )
    if short := [metric for metric in metrics if phrases.falls_short(metric)]:
        neediest = max(short, key=lambda metric: (metric.needed or 0) / metric.observations)
        yield f"Furthest from its goal is {neediest.name!r}. {phrases.need(neediest, plan)}"


def _some_of(metrics: Sequence[MetricReport]) -> str:
    return listed([metric.name for metric in metrics], _MOST_NAMED)


def _once_each(remarks: Iterable[tuple[str, str, MetricReport]]) -> list[str]:
    concerned = defaultdict[tuple[str, str], list[MetricReport]](list)
    for sort, text, metric in remarks:
        concerned[sort, text].append(metric)
    return [f"{sort} on {_some_of(whom)}: {text}" for (sort, text), whom in concerned.items()]


def _with_results(constants: Sequence[MetricReport]) -> str:
    """Such as `1 for 'a'; 0 for 'b' and 'c'`."""
    by_result = defaultdict[str, list[MetricReport]](list)
    for metric in constants:
        first = metric.estimates[0]
        is_a_probability = first.statistic is Statistic.EXCEEDANCE
        result = quantity(first.estimate, None if is_a_probability else metric.unit, _RESULT_DIGITS)
        by_result[f"{first.label} = " * is_a_probability + result].append(metric)
    parts = [f"{result} for {_some_of(whom)}" for result, whom in by_result.items()]
    return "; ".join(parts[:MOST_IN_FULL]) + "; and others" * (len(parts) > MOST_IN_FULL)
