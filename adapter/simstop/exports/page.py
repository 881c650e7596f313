"""A report as a web page, or as a table in a notebook."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from simstop.exports import selection
from simstop.exports.markup import render
from simstop.exports.methods_paragraph import methods_paragraph
from simstop.presentation import phrases, studies
from simstop.presentation.many import with_values
from simstop.presentation.rounding import percent
from simstop.presentation.table import Row, rows_of
from simstop.presentation.text import Exact
from simstop.vocabulary.report import MetricReport, Report, Status, misses_a_bound
from simstop.vocabulary.study import Study

_TONES = {Status.CONVERGED: "good", Status.RUNNING: "busy", Status.FAILED: "bad"}


@dataclass(frozen=True)
class _Entry:
    """A metric, as the templates show it."""

    metric: MetricReport
    anchor: str
    state: str
    tone: str
    amount: str
    rows: list[Row]
    notes: list[str]


def report_page(report: Report, exact: Exact | None = None) -> Markup:
    return _with_pictures("report.html", report, selection.MOST_DRAWN, exact)


def study_page(study: Study) -> Markup:
    shared, study = studies.shared_warnings(study)
    drawn = selection.pictures_for_each(len(study.points))
    sections = [
        (point.setting, _with_pictures("setting.html", point.report, most, None, str(i)))
        for i, (point, most) in enumerate(zip(study.points, drawn, strict=True))
    ]
    misses = any(point.report.misses_a_bound for point in study.points)
    return render(
        "study.html",
        sections=sections,
        warnings=[("", warning) for warning in shared],
        outcome=studies.outcome(study),
        tone="bad" if misses else tone_of(study.status),
    )


def _with_pictures(
    template: str, report: Report, most: int, exact: Exact | None, section: str = ""
) -> Markup:
    from simstop.exports.pictures import pictures_of

    drawn = selection.most_telling(report, most)
    pictures = {metric.name: pictures_of(metric, report.plan, exact) for metric in drawn}
    values = page_values(report, with_values(report)[0], section)
    return render(template, **values, pictures=pictures, exact=exact)


def notebook_table(report: Report) -> Markup:
    listed = selection.most_telling(report, selection.MOST_LISTED)
    return render("notebook.html", **page_values(report, listed), pictures={}, exact=None)


def page_values(
    report: Report, listed: Sequence[MetricReport], section: str = ""
) -> dict[str, object]:
    """What every template of a report needs. `section` keeps the anchors of a page apart."""
    warnings = [("", warning) for warning in report.warnings]
    warnings += [(metric.name, warning) for metric in listed for warning in metric.warnings]
    listable, silence = with_values(report)
    statuses = Counter(
        "stopped" if each.after_the_stop else each.status for each in report.replications
    )
    return {
        "report": report,
        "tone": "bad" if report.misses_a_bound else tone_of(report.status),
        "entries": [_entry(metric, report, section) for metric in listed],
        "listable": len(listable),
        "silence": silence,
        "level": phrases.shared_confidence(report.metrics, report.plan),
        "percent": percent,
        "warnings": warnings,
        "replications": selection.listed_replications(report.replications),
        "roll": ", ".join(f"{count:,} {status}" for status, count in statuses.items()),
        "methods": methods_paragraph(report),
    }


def tone_of(status: Status) -> str:
    return _TONES.get(status, "doubt")


def _entry(metric: MetricReport, report: Report, section: str) -> _Entry:
    plan, goal = report.plan, report.plan.goal_for(metric.name)
    state, tone = phrases.state(metric, report), "good"
    if misses_a_bound(metric):
        state, tone = "above its bound", "bad"
    elif not metric.status.met:
        tone = "doubt" if report.verdict.stop else "busy"
    return _Entry(
        metric,
        f"m{section}-{hashlib.sha256(metric.name.encode()).hexdigest()[:16]}",
        state,
        tone,
        phrases.amount(metric, plan),
        rows_of(metric, plan),
        list(phrases.notes(metric, goal, plan)) if goal else [],
    )
