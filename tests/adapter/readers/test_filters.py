"""The table of result filters, the rule for whole sources, and the page that shows both."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from simstop.readers.formats.omnetpp.filters import TABLE, classify

PAGE = (Path(__file__).parents[3] / "docs" / "omnetpp-filters.md").read_text()


def rows_of(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    return [["" if cell == "-" else cell for cell in line.split("\t")] for line in lines]


@pytest.mark.parametrize(
    ("source", "mode", "attributes", "expected", "doubt"),
    rows_of(Path(__file__).parent / "fixtures" / "omnetpp-sources.tsv"),
)
def test_the_shared_cases(source, mode, attributes, expected, doubt):
    declared = dict(pair.split("=") for pair in attributes.split(";") if pair)
    verdict = classify(mode, declared | {"source": source})
    assert verdict.found == expected
    assert ("guess" if verdict.guessed else " ".join(verdict.unknown)) == doubt


@pytest.mark.parametrize("source", ["mean(x", "mean(x)))", "- * mean(x) +", "(" * 5000 + "mean(x)"])
def test_a_broken_source_is_read_as_far_as_it_goes(source):
    assert classify("", {"source": source}).found == "running"


def test_the_page_shows_the_table():
    shown = [
        [name, *rest]
        for line in PAGE.partition("## The table")[2].splitlines()
        if line.startswith("| `")
        for names, *rest in [line.strip("| ").split(" | ")]
        for name in re.findall(r"`(\w+)`", names)
    ]
    assert shown == [row[:4] for row in rows_of(TABLE)]
    assert len({row[0] for row in shown}) == len(shown)
    assert {row[1] for row in shown} == {
        "same",
        "changes",
        "values",
        "level",
        "span",
        "total",
        "running",
    }


def test_the_examples_of_the_page():
    examples = re.findall(r"^\| `(.*)` \| (\w+) \|$", PAGE, re.M)
    assert len(examples) == 4
    assert [(source, classify("", {"source": source}).found) for source, _ in examples] == examples


@pytest.mark.skipif(not shutil.which("opp_run_release"), reason="OMNeT++ is not on the PATH")
def test_the_table_has_every_filter_that_is_installed(tmp_path):
    command = ["opp_run_release", "-h", "resultfilters"]
    if (inet := os.environ.get("INET_ROOT")) and Path(inet, "src", "libINET.so").exists():
        command += ["-l", f"{inet}/src/INET"]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    installed = set(re.findall(r"^  (\w+)$", shown, re.M))
    assert "nanCount" in installed
    assert installed <= {row[0] for row in rows_of(TABLE)}
