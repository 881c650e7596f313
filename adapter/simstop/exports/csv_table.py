"""The table for a spreadsheet or a data frame, with every digit."""

import csv
import io
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from simstop.presentation.table import Row, rows_of
from simstop.vocabulary.report import MetricReport, Report
from simstop.vocabulary.study import Study
from simstop.vocabulary.wording import printable
from simstop_estimators.analysis import Statistic

COLUMNS = (
    *("metric", "statistic", "parameter", "estimate", "low", "high", "confidence"),
    *("decision", "extrapolated", "status", "observations", "discarded", "warnings", "unit"),
)
_FORMULA_STARTS = tuple("=+-@")


def csv_table(report: Report) -> bytes:
    return _written(COLUMNS, records(report, _inert))


def study_table(study: Study) -> bytes:
    """With a column for each parameter in front."""
    names = (name for point in study.points for name in point.params)
    headings = {name: _inert(name + " (setting)" * (name in COLUMNS)) for name in names}
    rows = (
        {headings[name]: _inert(x) if isinstance(x, str) else x for name, x in point.params.items()}
        | record
        for point in study.points
        for record in records(point.report, _inert)
    )
    return _written([*headings.values(), *COLUMNS], rows)


def _written(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    text = io.StringIO()
    # All text is quoted, or a spreadsheet that splits at semicolons would start a cell inside it.
    writer = csv.DictWriter(text, columns, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows(rows)
    content = text.getvalue()
    # Without the mark, Excel takes UTF-8 for the local code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def records(report: Report, escape: Callable[[str], str] = str) -> Iterator[dict[str, object]]:
    """One for each estimate, and for each metric that has none."""
    for metric in report.metrics:
        rows = [_estimate_cells(row) for row in rows_of(metric, report.plan)]
        yield from (_metric_cells(metric, escape) | cells for cells in rows or [{}])


def _metric_cells(metric: MetricReport, escape: Callable[[str], str]) -> dict[str, object]:
    return {
        "metric": escape(metric.name),
        "status": metric.status.value,
        "observations": metric.observations,
        "discarded": metric.discarded,
        "warnings": escape(" ".join(metric.warnings)),
        "unit": escape(metric.unit or ""),
    }


def _estimate_cells(row: Row) -> dict[str, object]:
    estimate = row.estimate
    is_probability = estimate.statistic is Statistic.EXCEEDANCE
    return {
        "statistic": estimate.label if is_probability else row.label,
        "parameter": estimate.parameter,
        "estimate": float(estimate.estimate),
        "low": None if estimate.low is None else float(estimate.low),
        "high": None if estimate.high is None else float(estimate.high),
        "confidence": row.confidence,
        "decision": estimate.decision and estimate.decision.value,
        "extrapolated": row.extrapolated,
    }


def _inert(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    shown = printable(text)
    start = unicodedata.normalize("NFKC", shown).lstrip()
    return f"'{shown}" if start.startswith(_FORMULA_STARTS) else shown
