"""The reports on several settings, one after another."""

from collections.abc import Callable
from dataclasses import replace

from simstop.presentation.text import remarks_text, report_text
from simstop.vocabulary.report import Report, Status
from simstop.vocabulary.study import Study
from simstop.vocabulary.wording import listed, printable


def shared_warnings(study: Study) -> tuple[list[str], Study]:
    """Those that every report has, and the study without them."""
    first, *others = (point.report.warnings for point in study.points)
    shared = [warning for warning in first if all(warning in each for each in others)]

    def own(report: Report) -> Report:
        return replace(report, warnings=tuple(w for w in report.warnings if w not in shared))

    return shared, Study(tuple(replace(point, report=own(point.report)) for point in study.points))


def outcome(study: Study) -> str:
    points = study.points
    unmet = [point.setting for point in points if point.report.status is not Status.CONVERGED]
    met = len(points) - len(unmet)
    others = f" Those that did not: {listed(unmet)}." * bool(met and unmet)
    return f"{met:,} of {len(points):,} settings converged.{others}"


def study_text(study: Study, footer: Callable[[Report], str]) -> str:
    shared, study = shared_warnings(study)
    parts = [
        f"== {printable(point.setting)} ==\n{report_text(point.report)}\n{footer(point.report)}"
        for point in study.points
    ]
    return "\n\n".join([*parts, f"== all settings ==\n{remarks_text(shared, [outcome(study)])}"])
