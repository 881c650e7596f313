"""A report as plain text."""

import textwrap
from collections.abc import Callable, Iterator, Sequence

from simstop.presentation import phrases
from simstop.presentation.many import MOST_IN_FULL, in_order_of_doubt, shared_remarks, with_values
from simstop.presentation.rounding import percent
from simstop.presentation.table import rows_of
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport, Report
from simstop.vocabulary.wording import printable
from simstop_estimators.analysis import Estimate

_WIDTH = 80
Exact = Callable[[Estimate], float]
"""Gives a statistic's true value, where the model has a known one."""


def report_text(report: Report, exact: Exact | None = None) -> str:
    """`exact` adds a column with the true values, where they are known."""
    metrics, silence = with_values(report)
    if len(metrics) > MOST_IN_FULL:
        paragraphs = list(_compact_paragraphs(metrics, report))
    else:
        paragraphs = [list(_metric_lines(metric, report.plan, exact)) for metric in metrics]
    paragraphs.append([line for text in silence for line in _wrapped(text, "", "  ")])
    texts = [*map("\n".join, paragraphs), remarks_text(report.warnings, phrases.closing(report))]
    return "\n\n".join(filter(None, texts))


def remarks_text(warnings: Sequence[str], closing: Sequence[str]) -> str:
    paragraphs = (
        [line for warning in warnings for line in _warning_lines(warning, "")],
        [line for text in closing for line in _wrapped(text, "", "")],
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def columns(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [indent + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _metric_lines(metric: MetricReport, plan: Plan, exact: Exact | None) -> Iterator[str]:
    goal = plan.goal_for(metric.name)
    yield f"{printable(metric.name)}{phrases.kind(metric)}: {phrases.summary(metric, plan)}"
    if metric.estimates and goal:
        rows = [row for row in rows_of(metric, plan) if not row.extrapolated]
        table = [["statistic", "estimate", f"{percent(goal.confidence)} interval", "half-width"]]
        table += [list(row.cells) for row in rows]
        if exact:
            truths = ["exact", *(row.beside(exact(row.estimate)) for row in rows)]
            table = [[*cells, truth] for cells, truth in zip(table, truths, strict=True)]
        yield from columns(table, indent="  ")
        for note in phrases.notes(metric, goal, plan):
            yield from _wrapped(note, "  ", "    ")
    for warning in metric.warnings:
        yield from _warning_lines(warning, "  ")


def _compact_paragraphs(metrics: Sequence[MetricReport], report: Report) -> Iterator[list[str]]:
    """One table for all, with the unmet first, and then each remark once."""
    plan, ordered = report.plan, in_order_of_doubt(metrics)
    level = phrases.shared_confidence(report.metrics, plan)
    interval = f"{level} interval" if level else "interval"
    amount = "runs" if plan.terminating else "values"
    table = [["metric", "status", amount, "statistic", "estimate", interval, "half-width"]]
    for metric in ordered:
        name = printable(metric.name) + phrases.kind(metric)
        heading = [name, phrases.state(metric, report), f"{metric.observations:,}"]
        for row in rows_of(metric, plan):
            label, value, interval, half_width = row.cells
            interval += f" ({percent(row.confidence)})" * (level is None)
            table.append([*heading, phrases.with_decision(label, row.estimate), value])
            table[-1] += [interval, half_width]
            heading = [""] * len(heading)
        if any(heading):
            table.append([*heading, "", "", "", ""])
    yield columns(table)
    yield [
        line
        for remark in shared_remarks(ordered, plan)
        for line in _wrapped(remark.partition("\n")[0], "", "  ")
    ]
    yield [line for text in phrases.outcome(report) for line in _wrapped(text, "", "")]


def _warning_lines(warning: str, indent: str) -> Iterator[str]:
    first, *quoted = f"Warning: {warning}".split("\n")
    yield from _wrapped(first, indent, indent + "  ")
    yield from (f"{indent}  | {printable(line)}" for line in quoted)


def _wrapped(text: str, first: str, others: str) -> list[str]:
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=others,
        break_on_hyphens=False,
    )
