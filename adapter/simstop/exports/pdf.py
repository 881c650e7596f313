"""The figures, as pages of a PDF."""

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from matplotlib import font_manager
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from simstop.exports.panels import Panel, house_style, panels_of
from simstop.exports.selection import MOST_DRAWN, most_telling, pictures_for_each
from simstop.presentation import phrases
from simstop.vocabulary.report import MetricReport, Report
from simstop.vocabulary.study import Study
from simstop.vocabulary.wording import printable

_WIDTH, _MARGIN = 8.27, 0.6
_ROW_HEIGHT, _LINE_HEIGHT = 3.2, 0.17
"""All in inches. A page is as high as what it holds, so that it can go into a paper as it is."""
_PANELS_A_PAGE = 8
_MOST_LINES = 40


def figure_pages(report: Report) -> bytes:
    return _bound(_report_pages(report, MOST_DRAWN, ""))


def study_pages(study: Study) -> bytes:
    drawn = zip(study.points, pictures_for_each(len(study.points)), strict=True)
    return _bound(
        page
        for point, most in drawn
        for page in _report_pages(point.report, most, f"{point.setting}: ")
    )


def _bound(pages: Iterable[Figure]) -> bytes:
    content = io.BytesIO()
    metadata = {"Title": "simstop report", "CreationDate": None}
    with house_style(), PdfPages(content, metadata=metadata) as pdf:
        for page in pages:
            pdf.savefig(page)
    return content.getvalue()


def _report_pages(report: Report, most_drawn: int, prefix: str) -> Iterator[Figure]:
    drawn = most_telling(report, most_drawn)
    for metric in drawn:
        yield from _metric_pages(metric, report, prefix)
    lines = [f"Warning: {warning}" for warning in report.warnings] + [*phrases.closing(report)]
    if len(drawn) < len(report.metrics):
        lines.insert(0, phrases.only_some(len(drawn), len(report.metrics), "drawn"))
    yield _page(f"{prefix}simstop report", lines, [])


def _metric_pages(metric: MetricReport, report: Report, prefix: str) -> Iterator[Figure]:
    plan, name = report.plan, prefix + metric.name + phrases.kind(metric)
    panels, left_out = panels_of(metric, plan)
    goal = plan.goal_for(metric.name)
    lines = [phrases.summary(metric, plan), *(f"Warning: {text}" for text in metric.warnings)]
    lines += phrases.notes(metric, goal, plan) if goal else []
    yield _page(name, lines + left_out, panels[:_PANELS_A_PAGE])
    for start in range(_PANELS_A_PAGE, len(panels), _PANELS_A_PAGE):
        yield _page(name, ["Continued."], panels[start : start + _PANELS_A_PAGE])


def _page(title: str, texts: Sequence[str], panels: Sequence[Panel]) -> Figure:
    heading = textwrap.wrap(_drawable(title), 64)
    lines = [line for text in texts for line in textwrap.wrap(_drawable(text), 112)]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES // 2 : -_MOST_LINES // 2] = ["(The printed report has the rest.)"]
    words = _LINE_HEIGHT * (1.4 * len(heading) + len(lines) + 1)
    height = 2 * _MARGIN + words + _ROW_HEIGHT * ((len(panels) + 1) // 2)
    figure = Figure(figsize=(_WIDTH, height))

    def write(x: float, y: float, text: str, size: float, weight: str = "normal") -> None:
        figure.text(x / _WIDTH, 1 - y / height, text, size=size, weight=weight, va="top")

    write(_MARGIN, _MARGIN, "\n".join(heading), 12)
    for index, line in enumerate(lines):
        write(_MARGIN, _MARGIN + _LINE_HEIGHT * (1.4 * len(heading) + index), line, 8.5)
    for index, panel in enumerate(panels):
        left, top = _MARGIN + 3.65 * (index % 2), _MARGIN + words + _ROW_HEIGHT * (index // 2)
        write(left, top, panel.title, 9, "bold")
        write(left, top + 2.65, textwrap.fill(panel.caption, 60), 7.5)
        box = (left + 0.65) / _WIDTH, 1 - (top + 2.2) / height, 2.7 / _WIDTH, 1.8 / height
        panel.draw(figure.add_axes(box))
    return figure


def _drawable(text: str) -> str:
    """A character that the font lacks is spelled out, or all such names would look alike."""
    return "".join(c if ord(c) in _glyphs() else f"[U+{ord(c):04X}]" for c in printable(text))


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())
