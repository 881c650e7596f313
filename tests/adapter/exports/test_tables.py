"""The CSV, JSON and TeX forms."""

import csv
import io
import re
import subprocess

import pytest

from simstop.exports.forms import rendered
from simstop.presentation.text import report_text
from simstop.vocabulary.wording import printable
from support.commands import strict_json


def csv_rows(report, **dialect):
    text = rendered(".csv", report).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline=""), **dialect))


def test_csv_has_every_digit_of_the_json(any_report):
    expected = []
    for metric in strict_json(rendered(".json", any_report))["metrics"]:
        beyond = (metric["extrapolation"] or {}).get("estimates", [])
        for marked, estimates in (("False", metric["estimates"]), ("True", beyond)):
            expected += [[marked, e["estimate"], e["low"], e["high"]] for e in estimates]
    rows = csv_rows(any_report)
    assert len({row["metric"] for row in rows}) == len(any_report.metrics)
    assert expected == [
        [
            row["extrapolated"],
            *(float(row[k]) if row[k] else None for k in ("estimate", "low", "high")),
        ]
        for row in rows
        if row["statistic"]
    ]


def test_no_name_becomes_a_formula(case, names):
    shown = {row["metric"] for row in csv_rows(case("names"))}
    formulas = {"=cmd()", " @SUM(1);=2"}
    assert shown == {"'" * (name in formulas) + printable(name) for name in names}


def test_json_and_the_terminal_keep_names_as_text(case, names):
    report = case("names")
    document = strict_json(rendered(".json", report).decode("ascii"))
    assert [metric["name"] for metric in document["metrics"]] == sorted(names)
    assert all(line.isprintable() for line in report_text(report).split("\n"))


def test_latex_compiles_it_and_shows_the_names(case, tmp_path):
    chosen = [
        "names",
        "200 quantiles",
        "tiny",
        "extrapolated",
        "terminating",
        "announced",
        "nothing",
    ]
    for index, name in enumerate(chosen):
        (tmp_path / f"t{index}.tex").write_bytes(rendered(".tex", case(name)))
    inputs = "\n\n".join(rf"\input{{t{index}}}" for index in range(len(chosen)))
    preamble = r"\documentclass{article}\pdfpagewidth=40cm"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}")
    command = [
        "pdflatex",
        "-halt-on-error",
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "paper",
    ]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stdout
    assert r"Overfull \vbox" not in result.stdout
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "paper.pdf", "-"], text=True)
    for expected in (
        "<script>window.ran=1</script>",
        r"$x$ $\bad{$",
        r"abc\u202edef",
        "[U+5EF6][U+8FDF]",
        "=cmd() (goal not met)",
        "p99.99999 (extrapolated)",
        "average maximum",
        "delay (no data)",
    ):
        assert expected in text


def test_units_are_spelled_for_people_and_leave_the_numbers_plain_for_programs(case):
    report = case("units")
    assert re.search(r"mean +1[12]\.\d+ Mbit/s +1[12]\.\d+ to 12\.\d+ Mbit/s", report_text(report))
    assert re.search(r"\$1[12]\.\d+\$~Mbit/s", rendered(".tex", report).decode())
    rows = {(row["metric"], row["statistic"]): row for row in csv_rows(report)}
    assert float(rows["received", "mean"]["estimate"]) == pytest.approx(12e6, rel=0.05)
    assert (rows["received", "mean"]["unit"], rows["delay", "P(>0.0001)"]["unit"]) == ("bps", "s")
    assert rows["odd", "mean"]["unit"] == "'=$<b>%_\\x1b"
