"""A report as plain text."""

import textwrap
from collections.abc import Callable, Iterator, Sequence

from simstop.presentation import phrases
from simstop.presentation.rounding import figures, percent, relative_half_width
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport, Report
from simstop.vocabulary.wording import printable
from simstop_estimators.analysis import Estimate

_WIDTH = 80
Exact = Callable[[Estimate], float]
"""Gives a statistic's true value, where the model has a known one."""


def report_text(report: Report, exact: Exact | None = None) -> str:
    """`exact` adds a column with the true values, where they are known."""
    paragraphs = [list(_metric_lines(metric, report.plan, exact)) for metric in report.metrics]
    paragraphs.append([line for warning in report.warnings for line in _warning_lines(warning, "")])
    closing = map(printable, phrases.closing(report))
    paragraphs.append(
        [line for text in closing for line in textwrap.wrap(text, _WIDTH, break_on_hyphens=False)]
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def columns(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [indent + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _metric_lines(metric: MetricReport, plan: Plan, exact: Exact | None) -> Iterator[str]:
    goal = plan.goal_for(metric.name)
    yield f"{printable(metric.name)}{phrases.kind(metric)}: {phrases.summary(metric, plan)}"
    if metric.estimates and goal:
        rows = [["statistic", "estimate", f"{percent(goal.confidence)} interval", "half-width"]]
        rows += [
            [phrases.label(e, goal, plan), *figures(e), relative_half_width(e)]
            for e in metric.estimates
        ]
        if exact:
            truths = ["exact", *(f"{exact(estimate):.4g}" for estimate in metric.estimates)]
            rows = [[*row, truth] for row, truth in zip(rows, truths, strict=True)]
        yield from columns(rows, indent="  ")
        for note in phrases.notes(metric, goal, plan):
            yield from textwrap.wrap(
                note, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
            )
    for warning in metric.warnings:
        yield from _warning_lines(warning, "  ")


def _warning_lines(warning: str, indent: str) -> Iterator[str]:
    first, *quoted = map(printable, f"Warning: {warning}".split("\n"))
    yield from textwrap.wrap(
        first,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_on_hyphens=False,
    )
    yield from (f"{indent}  | {line}" for line in quoted)
