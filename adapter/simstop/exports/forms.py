"""A report in each form. A form's libraries are loaded only when it is asked for."""

import json
from typing import Any

from simstop.exports.csv_table import csv_table, study_table
from simstop.presentation.text import Exact
from simstop.vocabulary.report import Report
from simstop.vocabulary.study import Study


def document(report: Report, exact: Exact | None = None) -> dict[str, Any]:
    """What `--json` prints."""
    whole = report.to_dict()
    if exact:
        for metric, entry in zip(report.metrics, whole["metrics"], strict=True):
            for estimate, row in zip(metric.estimates, entry["estimates"], strict=True):
                row["exact"] = exact(estimate)
    return whole


def rendered(form: str, report: Report, exact: Exact | None = None) -> bytes:
    if form == ".json":
        return _as_json(document(report, exact))
    if form == ".csv":
        return csv_table(report)
    if form == ".tex":
        from simstop.exports.tex_table import tex_table

        return tex_table(report).encode()
    if form == ".pdf":
        from simstop.exports.pdf import figure_pages

        return figure_pages(report)
    from simstop.exports.page import report_page

    return report_page(report, exact).encode()


def rendered_study(form: str, study: Study) -> bytes:
    """All settings in one file."""
    if form == ".json":
        return _as_json(study.to_dict())
    if form == ".csv":
        return study_table(study)
    if form == ".tex":
        from simstop.exports.tex_table import study_tables

        return study_tables(study).encode()
    if form == ".pdf":
        from simstop.exports.pdf import study_pages

        return study_pages(study)
    from simstop.exports.page import study_page

    return study_page(study).encode()


def _as_json(whole: dict[str, Any]) -> bytes:
    return f"{json.dumps(whole, indent=2, allow_nan=False)}\n".encode()
