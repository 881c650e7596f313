"""The table for a paper. It needs no package, and any LaTeX engine takes it."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace

from simstop.presentation import phrases
from simstop.presentation.rounding import percent
from simstop.presentation.table import rows_of
from simstop.vocabulary.report import Report
from simstop.vocabulary.study import Study
from simstop.vocabulary.wording import printable

_ROWS_A_PAGE = 40
_SPECIAL = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # After a row's \\, these would be taken for its options.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
}
_IN_EVERY_FONT = "µßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ"
_CHARACTER_MACRO = r"""% A character that the engine or the font lacks is shown by its number.
\ifdefined\Umathchar
  \providecommand{\simstopchar}[1]{\iffontchar\font"#1 \char"#1\relax\else[U+#1]\fi}
\else
  \providecommand{\simstopchar}[1]{[U+#1]}
\fi"""


def study_tables(study: Study) -> str:
    return "\n".join(tex_table(point.report, point.setting) for point in study.points)


def tex_table(report: Report, title: str = "") -> str:
    titles = [rf"\multicolumn{{5}}{{l}}{{{_escaped(title)}}} \\"] * bool(title)
    level = phrases.shared_confidence(report.metrics, report.plan)
    headings = "Metric", "Statistic", "Estimate", f"{level} interval" if level else "Interval"
    heading = " & ".join(map(_escaped, [*headings, "Half-width"]))
    rows = list(_rows(report, with_levels=level is None))
    parts = [
        "\n".join(
            [
                r"\begin{tabular}{llrrr}",
                *titles,
                r"\hline",
                rf"{heading} \\",
                r"\hline",
                *(rf"{row} \\" for row in rows[start : start + _ROWS_A_PAGE]),
                r"\hline",
                r"\end{tabular}",
            ]
        )
        for start in range(0, max(len(rows), 1), _ROWS_A_PAGE)
    ]
    body = "\n\n".join(parts)
    macro = [_CHARACTER_MACRO] * (r"\simstopchar" in body)
    return "\n".join([*_comments(report), *macro, body, ""])


def _comments(report: Report) -> Iterator[str]:
    texts = [f"Warning: {warning}" for warning in report.warnings]
    for metric in report.metrics:
        texts += [f"Warning: {metric.name}: {warning}" for warning in metric.warnings]
    for text in (*texts, *phrases.closing(report)):
        yield from (f"% {line}" for line in textwrap.wrap(printable(text), 98))


def _rows(report: Report, with_levels: bool) -> Iterator[str]:
    for metric in report.metrics:
        doubt = "" if metric.status.met else f" ({phrases.shortcoming(metric)})"
        name = _escaped(metric.name + phrases.kind(metric) + doubt)
        rows = rows_of(metric, report.plan)
        for index, row in enumerate(rows):
            bare = replace(row, scale=replace(row.scale, symbol=""))
            label, value, interval, half_width = bare.cells[0], *map(_numbers, bare.cells[1:])
            if row.unit:
                value += f"~{_escaped(row.unit)}"
                interval += f"~{_escaped(row.unit)}" * (row.estimate.low is not None)
            if with_levels:
                interval += _numbers(f" ({percent(row.confidence)})")
            yield " & ".join(["" if index else name, _escaped(label), value, interval, half_width])
        if not rows:
            yield f"{name} & & & &"


def _escaped(text: str) -> str:
    # Two hyphens would become a dash.
    return re.sub("-(?=-)", "-{}", "".join(map(_character, printable(text))))


def _character(char: str) -> str:
    if char.isascii() or char in _IN_EVERY_FONT:
        return _SPECIAL.get(char, char)
    return rf"\simstopchar{{{ord(char):04X}}}"


def _numbers(cell: str) -> str:
    def in_math(number: re.Match[str]) -> str:
        power = rf" \times 10^{{{int(number[2])}}}" if number[2] else ""
        return f"${number[1]}{power}$"

    return re.sub(r"(-?[\d.]+)(?:e([-+]?\d+))?", in_math, cell).replace("%", r"\%")
