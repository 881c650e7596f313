"""`--report`, and the files that it writes."""

import os
import socket
import stat
import subprocess
import sys

import pytest

from simstop.cli.main import main
from simstop.client.run import connect
from simstop.exports.files import ReportFile
from simstop.vocabulary.plan import Plan
from support.commands import python, simstop, strict_json


def refusal(path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "--report", str(path), "--", "no-such-simulator"])
    return capsys.readouterr().err


@pytest.fixture
def report(server):
    """Runs `simstop report` on an experiment that has converged."""
    assert main(["create", "e", "--server", server.address, "--abs-precision", "1"]) == 0
    with connect(server.address, "e") as run:
        run.metric("delay").observe_many([hash((i, i)) % 7 for i in range(50_000)])
    server.remote.cancel("e")
    return lambda *flags: main(["report", "e", "--server", server.address, *map(str, flags)])


def test_the_demo_writes_every_form(tmp_path):
    forms = "html", "PDF", "csv", "json", "tex"
    flags = [f"--report={tmp_path}/out.{form}" for form in forms]
    result = simstop("demo", "-q", "-n", 1, "--load", 0.3, "--mean", "--json", *flags)
    assert (result.returncode, result.stderr) == (0, "")
    assert sorted(os.listdir(tmp_path)) == sorted(f"out.{form}" for form in forms)
    assert (tmp_path / "out.json").read_text() == result.stdout
    seed = strict_json(result.stdout)["seed"]
    page = (tmp_path / "out.html").read_text()
    assert (page.count("<img"), f"master seed {seed}." in page) == (4, True)
    assert (tmp_path / "out.PDF").read_bytes().startswith(b"%PDF")


def test_what_would_fail_is_refused_before_the_run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("folder.html")
    os.mkfifo("pipe.csv")
    os.symlink("pipe.csv", "link.csv")
    os.symlink("loop.csv", "loop.csv")
    with socket.socket(socket.AF_UNIX) as special:
        special.bind("socket.tex")
    before = sorted(os.listdir())
    assert ".html, .pdf, .csv, .json, .tex; got 'out.docx'" in refusal("out.docx", capsys)
    assert "there is no folder" in refusal("absent/out.html", capsys)
    assert "symbolic links" in refusal("loop.csv", capsys)
    assert "too long" in refusal("x" * 300 + ".csv", capsys)
    for name in ("folder.html", "pipe.csv", "link.csv", "socket.tex"):
        assert "not an ordinary file" in refusal(name, capsys)
    assert sorted(os.listdir()) == before


def test_a_missing_library_names_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for name in ("out.html", "out.pdf"):
        assert "pip install 'simstop[plots]'" in refusal(tmp_path / name, capsys)


def test_tables_need_no_matplotlib(server, tmp_path):
    server.remote.create("e", Plan())
    program = python("""
        import sys
        sys.modules["matplotlib"] = None
        import simstop
        from simstop.cli.main import main
        print(simstop.estimate([range(100)])._repr_html_())
        sys.exit(main())
    """)
    flags = [f"--report=out.{form}" for form in ("csv", "json", "tex")]
    command = [*program, "report", "e", "--server", server.address, *flags]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr, len(os.listdir(tmp_path))) == (3, "", 3)
    assert "<table" in result.stdout


def test_a_file_is_replaced_whole_through_its_link_and_keeps_its_mode(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    with real.open() as reader:
        ReportFile.checked(str(link)).write(b"new")
        assert reader.read() == "old"
    assert (link.is_symlink(), real.read_text()) == (True, "new")
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


def test_a_special_file_that_turns_up_during_the_run_is_left_alone(tmp_path):
    file = ReportFile.checked(str(tmp_path / "out.csv"))
    os.mkfifo(file.path)
    with pytest.raises(OSError, match="not an ordinary file"):
        file.write(b"new")
    assert file.path.is_fifo()


def test_a_full_disk_costs_only_that_file(report, tmp_path, capsys, monkeypatch):
    outcomes = [None, OSError(28, "No space left on device")]

    def fsync(_):
        if error := outcomes.pop():
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    first, second = tmp_path / "first.csv", tmp_path / "second.tex"
    first.write_text("old")
    assert report("--report", first, "--report", second) == 1
    printed = capsys.readouterr()
    assert "delay: " in printed.out
    assert f"cannot write '{first}': No space left on device" in printed.err
    assert (first.read_text(), sorted(tmp_path.iterdir())) == ("old", [first, second])


def test_a_report_names_the_data_and_never_replaces_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data, values = tmp_path / "data.csv", "delay\n1\n2\n4\n"
    data.write_text(values)
    assert main(["analyze", "data.csv", "--report", str(data), "--report", "out.html"]) == 1
    assert "it holds the data" in capsys.readouterr().err
    assert (data.read_text(), "<bdi>data.csv" in (tmp_path / "out.html").read_text()) == (
        values,
        True,
    )


def test_create_keeps_the_data_for_pictures_unless_told(report, server, tmp_path):
    report("--report", tmp_path / "out.html")
    assert "<h4>Warm-up</h4>" in (tmp_path / "out.html").read_text()
    assert main(["create", "lean", "--server", server.address, "--no-figures"]) == 0
    assert not server.remote.view("lean").report.plan.figures
