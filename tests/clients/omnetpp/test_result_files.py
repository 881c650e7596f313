"""`analyze` on the files that the real OMNeT++ writes, against what opp_scavetool finds in them."""

import csv
import subprocess
from collections import defaultdict
from statistics import fmean

import pytest

from support.commands import simstop, strict_json

STUDY = """
network = Queues
repeat = 3
sim-time-limit = ${length=200,400}s
**.delay.result-recording-modes = +vector,+histogram
"""
IN_SQLITE = """
result-dir = sqlite
outputscalarmanager-class = omnetpp::envir::SqliteOutputScalarManager
outputvectormanager-class = omnetpp::envir::SqliteOutputVectorManager
"""


def means(*arguments):
    points = strict_json(simstop("analyze", "--json", *arguments).stdout)["points"]
    return {
        (point["params"]["length"], metric["name"]): metric["estimates"][0]["estimate"]
        for point in points
        for metric in point["report"]["metrics"]
    }


def exported(folder, *options):
    path = folder.with_suffix(".csv")
    files = sorted([*folder.glob("*.sca"), *folder.glob("*.vec")])
    subprocess.run(["opp_scavetool", "export", *options, "-o", path, *files], check=True)
    return path


def test_every_form_of_a_study_gives_the_same_figures(simulator):
    for manager in "", IN_SQLITE:
        assert simulator.alone(STUDY, manager, plugin=False).returncode == 0
    text, sqlite = simulator.folder / "results", simulator.folder / "sqlite"
    found = defaultdict(list)
    with exported(text, "-F", "CSV-S", "-T", "s", "-w").open() as file:
        for row in csv.DictReader(file):
            found[int(row["length"]), f"{row['module']}.{row['name']}"].append(float(row["value"]))
    scalars = means(text)
    assert len(scalars) == 2 * (3 + 6)  # settings, and their scalars and fields
    known = {key: fmean(found[key]) for key in scalars if not key[1].endswith(":sum")}
    assert {key: scalars[key] for key in known} == pytest.approx(known, rel=1e-12)
    assert means(sqlite) == pytest.approx(scalars, rel=1e-12)
    assert means(exported(text), "--where", "type=scalar") == pytest.approx(scalars, rel=1e-12)
    for source in text, sqlite, exported(sqlite):
        vectors = means(source, "--terminating", "--where", "type=vector")
        expected = {(length, name): scalars[length, f"{name}:mean"] for length, name in vectors}
        assert len(vectors) == 2
        assert vectors == pytest.approx(expected, rel=1e-12)
