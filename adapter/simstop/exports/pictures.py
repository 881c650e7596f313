"""A metric's plots as a piece of a page."""

import base64
import io
import re

from markupsafe import Markup
from matplotlib.figure import Figure

from simstop.exports.markup import render
from simstop.exports.panels import Panel, house_style, panels_of
from simstop.presentation.text import Exact
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport

_INCHES = 3.3, 2.3
_FONTS = re.compile(rb"'DejaVu Sans'[^;\"]*")


def pictures_of(metric: MetricReport, plan: Plan, exact: Exact | None = None) -> Markup:
    panels, left_out = panels_of(metric, plan, exact)
    drawn = []
    with house_style():
        for panel in panels:
            try:
                drawn.append((panel, base64.b64encode(_svg(panel)).decode()))
            except (ArithmeticError, ValueError) as error:  # one plot must not cost the page
                left_out.append(f"{panel.title!r} could not be drawn: {error}")
    return render("pictures.html", drawn=drawn, left_out=left_out)


def _svg(panel: Panel) -> bytes:
    # Fixed margins, since measuring the labels would double the time.
    figure = Figure(figsize=_INCHES)
    panel.draw(figure.add_axes((0.19, 0.17, 0.77, 0.72)))
    content = io.BytesIO()
    figure.savefig(
        content, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"])
    )
    return _FONTS.sub(b"system-ui, sans-serif", content.getvalue())
