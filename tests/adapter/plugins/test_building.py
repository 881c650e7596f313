"""`simstop plugin`, with the real compilers."""

import os
import shutil
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from simstop.plugins import cache as builds
from simstop.plugins import packages
from simstop.plugins.product import Mode, Simulator
from simstop.vocabulary import sources
from support.commands import SIMSTOP, eventually, is_alive, simstop, strict_json


def folders(cache):
    return [path for path in cache.iterdir() if path.is_dir()]


def paste(text, start, end):
    """Runs the lines that were offered between two phrases."""
    part = text.partition(start)[2].partition(end)[0]
    lines = [line for line in part.splitlines() if line.startswith("  ")]
    script = "\n".join(line for line in lines if "simstop run" not in line)
    done = subprocess.run(["sh", "-ec", script], capture_output=True, text=True)
    assert (bool(script), done.returncode) == (True, 0), done.stderr


def test_two_commands_share_one_build_that_works_in_each_way_from_a_path_with_spaces(cache):
    command = [*SIMSTOP, "plugin", "c", "--debug"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    both = [subprocess.Popen(command, **pipes) for _ in range(2)]
    (text, errors), (other_text, other_errors) = (each.communicate() for each in both)
    assert text == other_text
    assert (errors + other_errors).count("building the C library") == 1
    (prefix,) = folders(cache)
    again = simstop("plugin", "c", "--debug", "--json")
    assert strict_json(again.stdout) == {"path": str(prefix), "mode": "debug", "simulator": None}
    assert again.stderr == ""

    Path("sim.c").write_text(
        "#include <simstop.h>\nint main(void) { return simstop_close(simstop_open(0)); }\n"
    )
    for end in "Or with pkg-config", "Or with CMake":
        paste(text, "ready", end)
        subprocess.run(["./sim"], env={}, check=True)
    lines = text.partition("Or with CMake")[2].splitlines()[1:]
    head = ["cmake_minimum_required(VERSION 3.16)", "project(p C)", "add_executable(sim sim.c)"]
    Path("CMakeLists.txt").write_text("\n".join(head + lines))
    subprocess.run(["cmake", "-B", "b", f"-DCMAKE_PREFIX_PATH={prefix}"], check=True)
    subprocess.run(["cmake", "--build", "b"], check=True)
    subprocess.run(["b/sim"], env={}, check=True)


def test_a_failed_build_shows_its_first_error_and_leaves_only_the_log(cache):
    result = simstop("plugin", "c", env=os.environ | {"CFLAGS": "-Dsimstop_run=1"})
    lines = result.stderr.splitlines()
    assert (result.returncode, result.stdout, folders(cache)) == (1, "", [])
    assert "error: expected" in lines[2]
    assert len(lines) < 12
    assert "simstop.h" in Path(lines[-1].removeprefix("The whole log is ")).read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_build_leaves_no_files_and_no_compiler(cache, tmp_path, number):
    compiler, record, scratch = tmp_path / "cc", tmp_path / "pid", tmp_path / "scratch"
    compiler.write_text(f"#!/bin/sh\necho $$ > {record}\nexec sleep 600\n")
    compiler.chmod(0o755)
    scratch.mkdir()
    environment = os.environ | {"CC": str(compiler), "TMPDIR": str(scratch)}
    with subprocess.Popen([*SIMSTOP, "plugin", "c"], env=environment) as build:
        pid = int(eventually(lambda: record.exists() and record.read_text()))
        build.send_signal(number)
    eventually(lambda: not is_alive(pid))
    assert (build.returncode, folders(cache), list(scratch.iterdir())) == (3, [], [])


def test_all_that_is_missing_is_named_before_building(cache, tmp_path):
    (tmp_path / "bin").mkdir()
    for tool in "cc", "make", "pkg-config":
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    bare = {"PATH": str(tmp_path / "bin"), "PKG_CONFIG_LIBDIR": str(tmp_path)}
    result = simstop("plugin", "c", env=os.environ | bare)
    assert (result.returncode, folders(cache)) == (1, [])
    assert "here: CMake, nghttp2, protobuf-c, protobuf-c's compiler, OpenSSL\n" in result.stderr
    assert " cmake " in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("release", "line"),
    [
        ({"ID": "ubuntu", "ID_LIKE": "debian"}, "apt install libssl-dev build-essential"),
        ({"ID": "rocky", "ID_LIKE": "rhel centos fedora"}, "dnf install openssl-devel gcc-c++"),
        ({"ID": "arch"}, "pacman -S --needed openssl gcc"),
        ({}, "apt install libssl-dev build-essential"),
    ],
)
def test_the_install_line_suits_the_system(monkeypatch, release, line):
    monkeypatch.setattr(packages, "system", lambda: release)
    assert packages.lack_of(packages.PLUGIN[-2:]).__notes__[-1].endswith(line)


def test_whatever_calls_for_a_new_build_changes_the_entry(monkeypatch, tmp_path):
    for file in sources.source_files(["omnetpp"]):
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(sources.SOURCES / file, tmp_path / file)
    found = Simulator("OMNeT++", "6.1", Path("/opt/a"))
    entries = [builds.entry_for("omnetpp", Mode.RELEASE, found)]
    for module in sources, builds:
        monkeypatch.setattr(module, "SOURCES", tmp_path)
    assert builds.entry_for("omnetpp", Mode.RELEASE, found) == entries[0]

    entries.append(builds.entry_for("omnetpp", Mode.DEBUG, found))
    for other in replace(found, version="6.2"), replace(found, folder=Path("/opt/b")):
        entries.append(builds.entry_for("omnetpp", Mode.RELEASE, other))
    for file in "omnetpp/filters.tsv", "c/include/simstop.h", "../proto/simstop/v1/simstop.proto":
        (tmp_path / "clients" / file).write_text("changed")
        entries.append(builds.entry_for("omnetpp", Mode.RELEASE, found))
    assert len(set(entries)) == 7


def test_an_ns3_tree_is_left_alone_and_linked_to_a_copy_outside_the_package(cache, monkeypatch):
    tree = Path("my ns-3").absolute()
    (tree / "contrib").mkdir(parents=True)
    for name, text in {"ns3": "#!/bin/sh\n", "VERSION": "3.48\n", "CMakeLists.txt": ""}.items():
        (tree / name).write_text(text)
    (tree / "ns3").chmod(0o755)
    monkeypatch.chdir(tree / "contrib")
    text = simstop("plugin", "ns3").stdout
    assert f"ns-3 3.48 in {tree}" in text
    assert list((tree / "contrib").iterdir()) == []

    paste(text, "ready", "Include")
    module = (tree / "contrib/simstop").resolve()
    assert module.is_relative_to(cache)
    assert (module / "../c/include/simstop.h").exists()
    assert "is up to date" in simstop("plugin", "ns3", "--simulator", tree).stdout


@pytest.mark.skipif(
    not (os.environ.get("SIMSTOP_NS3_TREE") and Path("/usr/include/ns3").exists()),
    reason="it builds the module anew, so it runs with the long ns-3 tests; set SIMSTOP_NS3_TREE",
)
def test_a_script_builds_against_an_installed_ns3():
    result = simstop("plugin", "ns3", "--debug", "--simulator", "/usr")
    assert result.returncode == 0, result.stderr
    shutil.copy(sources.SOURCES / "clients/ns3/examples/simstop-md1.cc", "my-script.cc")
    paste(result.stdout.replace("-O2", ""), "ready", "Or in")
    assert simstop("run", "-n", 1, "--precision", 0.3, "--", "./my-script").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["omnetpp"], "source setenv"),
        (["omnetpp", "--simulator", "."], "is not OMNeT++'s folder"),
        (["ns3", "--simulator", "."], "neither an ns-3 source tree"),
        (["c", "--simulator", "."], "is for omnetpp and ns3"),
    ],
)
def test_bad_usage(arguments, message):
    result = simstop("plugin", *arguments, env=os.environ | {"PATH": ""})
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
