"""The page, the PDF and the notebook's table."""

import base64
import re
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from simstop.exports.axes import Ruler
from simstop.exports.forms import rendered
from simstop.exports.methods_paragraph import methods_paragraph
from simstop.exports.panels import panels_of
from simstop.exports.shown import shown
from simstop.presentation.many import with_values
from simstop.vocabulary.report import Status, Verdict
from simstop.vocabulary.wording import printable

# Some libraries' deprecations are user warnings too, and say nothing about our figures.
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "default::DeprecationWarning"
)


def plot(report, title):
    panels, _ = panels_of(report.metrics[0], report.plan)
    axes = Figure().add_subplot()
    next(panel for panel in panels if panel.title.startswith(title)).draw(axes)
    return axes


def line(axes, label):
    return next(each for each in axes.lines if each.get_label() == label)


def show(browser, tmp_path, content):
    path = tmp_path / "page.html"
    path.write_bytes(content)
    browser.get(path.as_uri())
    return path.as_uri()


def test_every_report_makes_a_page(any_report):
    page = rendered(".html", any_report).decode()
    for picture in re.findall(r"base64,([^\"]+)", page):
        assert ElementTree.fromstring(base64.b64decode(picture)).tag.endswith("svg")
    assert "could not be drawn" not in page
    assert page.count('class="pictures"') == len(with_values(any_report)[0])
    assert not re.search(r"\b(nan|inf|None\b(?! is))\b|worst", re.sub(r"base64,[^\"]+", "", page))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("plain", ["mean against", "p90 against", "Warm-up", "side by side", "(CDF)", "Tail"]),
        ("terminating", ["average maximum against", "The results of 64 replications."]),
        ("slots", ["Results in launch order", "Slots side by side"]),
        ("no miss", ["No miss was seen"]),
        ("extrapolated", ["extrapolation, not measurement"]),
        ("weighted", ["no CDF or tail"]),
        ("time-weighted", ["Shares are of time"]),
        ("p2", ["keeps no trace", "no CDF or tail"]),
        ("local estimates", ["mean against", "keeps no trace"]),
        ("constant", ["is constant"]),
        ("announced", ["no estimates"]),
        ("over budget", ["was not kept"]),
        ("drifting", ["The means of 2 replications.", "supports no interval"]),
        ("200 quantiles", ["12 of the 200 estimates"]),
        ("64 replications", ["The means of 64 replications", "the first 16 are drawn"]),
    ],
)
def test_what_is_drawn_and_what_is_said_instead(case, name, expected):
    report = case(name)
    panels, left_out = panels_of(report.metrics[0], report.plan)
    words = " ".join([*(f"{panel.title} {panel.caption}" for panel in panels), *left_out])
    assert [text for text in expected if text not in words] == []
    assert not (report.plan.terminating and "Warm-up" in words)


def test_the_plots_show_the_reports_numbers(case):
    report = case("plain")
    (metric,) = report.metrics
    mean = metric.estimates[0]
    history = plot(report, "mean against")
    assert tuple(history.lines[0].get_xydata()[-1]) == (metric.observations, mean.estimate)
    low, high = history.get_ylim()
    assert low < mean.low < mean.high < high < low + 20 * (mean.high - mean.low)
    cuts = [trace.cut for trace in metric.figures.traces]
    assert line(plot(report, "Warm-up"), "cut").get_xdata()[0] == min(cuts) > 1000
    assert line(plot(report, "Replications"), "pooled").get_ydata()[0] == mean.estimate
    tail = plot(report, "Tail")
    assert tail.get_yscale() == "log"
    marked = line(tail, "asked for").get_xydata()[0]
    assert list(marked) == pytest.approx([metric.estimates[1].estimate, 0.1])


def test_an_extrapolation_stands_apart_beside_the_observed_maximum(case):
    found = case("extrapolated").metrics[0].extrapolation
    tail = plot(case("extrapolated"), "Tail")
    guess = line(tail, "extrapolated")
    assert list(guess.get_xydata()[0]) == pytest.approx([found.estimates[0].estimate, 1e-7])
    assert [each.get_color() for each in tail.lines].count(guess.get_color()) == 1
    assert line(tail, "observed maximum").get_xdata()[0] == found.observed_maximum
    assert tail.get_ylim()[0] < 1e-7


def test_no_miss_is_drawn_as_an_upper_bound(case):
    report = case("no miss")
    unseen = report.metrics[0].estimates[1]
    assert tuple(line(plot(report, "Tail"), "upper bound").get_xydata()[0]) == (20, unseen.high)
    assert line(plot(report, "P(>20)"), "bound 0.005").get_ydata()[0] == 0.005
    header = re.search("<header.*</header>", rendered(".html", report).decode(), re.S)[0]
    assert ("verdict bad" in header, "No: P(&gt;4) is above 0.005." in header) == (True, True)


@pytest.mark.parametrize(
    ("values", "drawn", "label"),
    [
        ([0.5, 20], [0.5, 20], "x"),
        ([0, 2e-300], [0, 2], "x / 1e-300"),
        ([-1e308, 1e308], [-100, 100], "x / 1e306"),
        ([1e9 + 1, 1e9 + 4], [1, 4], "x \N{MINUS SIGN} 1000000000"),
    ],
)
def test_units(values, drawn, label):
    ruler = Ruler.fitting(values, None)
    assert (list(ruler(values)), ruler.label("x")) == (pytest.approx(drawn), label)


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("plain", ["steady-state", "master seed 7", "(White 1997)", "95% conf"], ["terminating"]),
        ("terminating", ["terminating", "recorded beforehand"], ["warm-up", "sequentially"]),
        ("p2", ["segment=512", "(Raatikainen 1990)", "a fixed number"], ["White", "seed"]),
        ("local estimates", ["(Heidelberger and Welch 1981)"], ["MSER"]),
        ("pooled-spaced", ["(Eickhoff et al. 2007)"], ["MSER"]),
        ("no miss", ["is below 0.005"], ["half-width", "The goal was met"]),
        ("extrapolated", ["not measured", "excludes extrapolations"], []),
        ("nothing", ["failed"], ["interval"]),
    ],
)
def test_the_methods_paragraph_is_true_to_the_run(case, name, said, unsaid):
    methods = methods_paragraph(case(name))
    assert [text for text in said + unsaid if text in methods.text] == said
    cited = re.findall(r"\(([A-Z][a-z]+) [^)]*\)", methods.text)
    assert len(cited) == len(methods.references)
    assert all(any(author in work for work in methods.references) for author in cited)


@pytest.mark.parametrize("status", Status)
def test_only_a_converged_run_claims_its_goal(case, status):
    page = rendered(".html", replace(case("constant"), verdict=Verdict(status))).decode()
    assert f"<h1>{status.replace('_', ' ').capitalize()}." in page
    converged = status is Status.CONVERGED
    assert ("The goal was met." in page, "verdict good" in page) == (converged, converged)


def test_the_pdf_keeps_names_as_text(case, tmp_path):
    report = replace(case("plain"), metrics=case("plain").metrics + case("names").metrics)
    (tmp_path / "out.pdf").write_bytes(rendered(".pdf", report))
    text = subprocess.check_output(["pdftotext", tmp_path / "out.pdf", "-"], text=True)
    for expected in (
        r"$x$ $\bad{$",
        "%_&\\{#~^[",
        r"abc\u202edef",
        "[U+5EF6]",
        "Warm-up",
        "seed 7",
    ):
        assert expected in text


def test_a_browser_shows_it_without_the_network(case, browser, tmp_path):
    address = show(browser, tmp_path, rendered(".html", case("plain")))
    assert browser.texts("h1") == ["Converged. The precision was reached."]
    assert browser.run("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 6
    assert (browser.requests(), browser.get_log("browser")) == ([address], [])


@pytest.mark.parametrize("form", ["page", "notebook"])
def test_names_and_errors_stay_text_in_a_browser(case, names, browser, tmp_path, form):
    """A notebook has no policy to fall back on."""
    report = case("names")
    table = f"<meta charset=utf-8>{shown(report)._repr_html_()}".encode()
    address = show(browser, tmp_path, rendered(".html", report) if form == "page" else table)
    assert browser.texts(".estimates bdi") == [printable(name) for name in sorted(names)]
    assert names[1] in browser.texts(".warnings pre")[0]
    assert browser.run("[window.ran, document.scripts.length, document.images.length]") == [
        None,
        0,
        0,
    ]
    assert browser.requests() == [address]
    assert "\u202e" not in browser.page_source


def test_with_many_metrics_all_are_listed_and_the_doubtful_are_drawn(case, browser, tmp_path):
    show(browser, tmp_path, rendered(".html", case("many")))
    drawn = browser.texts("#pictures summary bdi")
    assert (len(browser.texts(".estimates bdi")), len(drawn), drawn[-1]) == (52, 50, "starved")
    assert "50 of the 52 metrics are drawn" in browser.texts("#pictures")[0]
    browser.find_element("link text", "host[07].delay").click()
    assert browser.texts("#pictures [open] bdi") == ["host[07].delay"]
    assert browser.run("document.documentElement.scrollWidth <= innerWidth")
