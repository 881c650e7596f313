"""Stores that released versions wrote open, whole, in this one.

For a new format, run this file with PYTHONPATH=tests to add a fixture. One of a released
format never changes.
"""

import json
import lzma
import tempfile
from pathlib import Path

import pytest

from simstop.experiment.assembly import open_experiment
from simstop.store.database import FORMAT, Heading
from simstop.store.events import Event
from simstop.store.journal import Journal
from simstop.store.opening import open_store
from support.scenarios import SCENARIOS
from support.servers import ServerProcess
from support.stores import FIXTURES, includes, lay_fixture, revised_in

UNSENT = 3
"""The last events of each scenario, which a fixture's running experiments have yet to see."""


@pytest.fixture(params=range(1, FORMAT + 1))
def expected(request, tmp_path):
    return lay_fixture(request.param, tmp_path / "data")


def test_a_server_shows_what_was_stored(expected, tmp_path):
    with ServerProcess(tmp_path) as server:
        assert list(server.remote.summaries()) == list(expected)
        for name, report in expected.items():
            found = server.remote.view(name).report.to_dict()
            assert includes(found, report, revised_in(report)), name


def test_running_experiments_go_on(expected, tmp_path):
    with open_store(tmp_path / "data") as database:
        for heading in database.headings():
            if expected[heading.name]["status"] == "running":
                journal = Journal.restore(heading, database)
                for event in [*SCENARIOS[heading.name][1][-UNSENT:], Event.of("cancel")]:
                    journal.apply(event)
                ended = expected[f"{heading.name}, ended"]
                found = journal.experiment.report().to_dict()
                assert includes(found, ended, revised_in(expected[heading.name])), heading.name


def write_fixture():
    reports = {}
    with tempfile.TemporaryDirectory() as folder:
        with open_store(Path(folder)) as database:
            for name, (plan, events) in SCENARIOS.items():
                variants = {name: events[:-UNSENT], f"{name}, ended": [*events, Event.of("cancel")]}
                for variant, happened in variants.items():
                    journal = Journal.create(
                        Heading(variant, variant), open_experiment(plan), database
                    )
                    for event in happened:
                        journal.apply(event)
                        journal.save()
                    reports[variant] = journal.experiment.report().to_dict()
        stem = FIXTURES / f"format-{FORMAT}"
        with stem.with_suffix(".sqlite3.xz").open("xb") as file:
            file.write(lzma.compress(database.path.read_bytes()))
        stem.with_suffix(".json").write_text(json.dumps(reports) + "\n")


if __name__ == "__main__":
    write_fixture()
