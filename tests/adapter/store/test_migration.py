"""A store of format 1 becomes today's in one step, or stays as it is."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from simstop.store.database import FORMAT
from simstop.store.dossier import Dossier
from simstop.store.opening import FILE_NAME, open_store
from support.commands import python, simstop
from support.servers import ServerProcess
from support.stores import (
    flip_a_bit,
    includes,
    includes_all,
    lay_fixture,
    revised_in,
    sql,
    zero_a_page,
)

KEPT = "experiments.format-1.sqlite3"
NAMES = ["eventful", "terminating", "tails, ended"]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def expected(folder):
    """A small store of format 1 lies in the folder."""
    reports = lay_fixture(1, folder)
    sql(folder, "DELETE FROM experiments WHERE name NOT IN (?, ?, ?)", *NAMES)
    sql(folder, "DELETE FROM records WHERE experiment NOT IN (SELECT id FROM experiments)")
    sql(folder, "VACUUM")
    return {name: reports[name] for name in NAMES}


@pytest.fixture
def original(folder, expected):
    return (folder / FILE_NAME).read_bytes()


def reports_in(folder):
    with open_store(folder) as database:
        dossiers = [Dossier.stored(heading, database) for heading in database.headings()]
        return {d.heading.name: d.journal().experiment.report().to_dict() for d in dossiers}


def files_in(folder):
    return {path.name for path in folder.iterdir()} - {"lock", "reserve", f"{FILE_NAME}-journal"}


def assert_migrates(folder, expected, original):
    assert includes_all(reports_in(folder), expected)
    assert sql(folder, "PRAGMA user_version") == [(FORMAT,)]
    assert files_in(folder) == {FILE_NAME, KEPT}
    assert (folder / KEPT).read_bytes() == original


def test_it_happens_once_and_is_told(folder, expected, original):
    headings = sql(folder, "SELECT name, salt, started_at FROM experiments ORDER BY id")
    with ServerProcess(folder.parent) as server:
        assert f"the old file is kept as {folder / KEPT}" in server.log
        server.kill()
        server.start()
        assert "migrat" not in server.log.replace(str(folder), "")
    assert_migrates(folder, expected, original)
    assert sql(folder, "SELECT name, salt, started_at FROM experiments ORDER BY id") == headings
    assert (folder / FILE_NAME).stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("links", ["links", "no links"])
def test_a_kill_at_any_line_loses_nothing(folder, expected, original, tmp_path, links):
    killer = [sys.executable, Path(__file__).with_name("kill_at_each_line.py")]
    subprocess.run([*killer, folder, tmp_path / "killed", links], check=True)
    remains = {}
    for each in (tmp_path / "killed").iterdir():
        sizes = frozenset((path.name, path.stat().st_size) for path in each.iterdir())
        remains.setdefault(sizes, each)
    stages = {frozenset(files_in(each)) - {FILE_NAME} for each in remains.values()}
    assert stages >= set(
        map(frozenset, [[], ["experiments.new"], ["experiments.new", KEPT], [KEPT]])
    )
    for each in remains.values():
        assert (each / FILE_NAME).read_bytes() == original or files_in(each) == {FILE_NAME, KEPT}
        assert_migrates(each, expected, original)


@pytest.mark.parametrize("room", [0, 200_000])
def test_a_full_disk_is_named_and_changes_nothing(folder, expected, original, room):
    """A limit on the size of files fails a write just as a full disk does."""
    serve = f"""
        import resource, sys
        from simstop.cli.main import main
        resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {resource.RLIM_INFINITY}))
        sys.exit(main(["serve", "--data", {str(folder)!r}, "--listen", "127.0.0.1:0"]))
    """
    result = subprocess.run(python(serve), capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert f"cannot migrate the store {folder / FILE_NAME}" in result.stderr
    assert "needs room for a second copy" in result.stderr
    assert (files_in(folder), (folder / FILE_NAME).read_bytes()) == ({FILE_NAME}, original)
    assert_migrates(folder, expected, original)


def test_a_write_that_the_old_server_left_half_done_is_undone_first(folder, expected):
    half_done = f"""
        import os, sqlite3
        connection = sqlite3.connect({str(folder / FILE_NAME)!r})
        connection.execute("PRAGMA cache_size = 1")
        connection.execute("UPDATE records SET content = zeroblob(length(content))")
        os._exit(0)
    """
    before = (folder / FILE_NAME).read_bytes()
    subprocess.run(python(half_done), check=True)
    assert (folder / FILE_NAME).read_bytes() != before
    assert includes_all(reports_in(folder), expected)
    os.replace(folder / KEPT, folder / FILE_NAME)  # the kept file is whole without its journal
    assert includes_all(reports_in(folder), expected)


def test_a_file_that_was_kept_before_is_not_overwritten(folder, expected, original):
    (folder / KEPT).write_bytes(b"from an earlier migration")
    assert includes_all(reports_in(folder), expected)
    assert (folder / KEPT).read_bytes() == b"from an earlier migration"
    assert (folder / "experiments.format-1-2.sqlite3").read_bytes() == original


@pytest.mark.parametrize("harm", [flip_a_bit, zero_a_page])
def test_an_unreadable_experiment_does_not_hold_up_the_others(folder, expected, harm):
    harm(folder, "eventful")
    harmed = shutil.copy(folder / FILE_NAME, folder.parent)
    with ServerProcess(folder.parent) as server:
        assert "'eventful': cannot be read from the store" in server.log
        assert list(server.remote.summaries()) == NAMES
        for name in NAMES[1:]:
            found = server.remote.view(name).report.to_dict()
            assert includes(found, expected[name], revised_in(expected[name]))
        assert KEPT in simstop("report", "eventful", "--server", server.address).stderr
    assert (folder / KEPT).read_bytes() == Path(harmed).read_bytes()
