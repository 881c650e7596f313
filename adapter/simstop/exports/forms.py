"""A report in each form. A form's libraries are loaded only when it is asked for."""

import json
from typing import Any

from simstop.exports.csv_table import csv_table
from simstop.presentation.text import Exact
from simstop.vocabulary.report import Report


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
        return f"{json.dumps(document(report, exact), indent=2, allow_nan=False)}\n".encode()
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
