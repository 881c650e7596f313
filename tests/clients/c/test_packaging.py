"""The release build: its examples, its symbols, and what a user's build finds once installed."""

import os
import re
import subprocess

import pytest

import simstop
from clients.c.engine import (
    EXPERIMENT,
    HERE,
    LIBRARY,
    NOTICE,
    Error,
    cmake,
    create,
    environment,
    final_report,
    look,
    run,
)
from clients.conformance.recorders import PoolingRecorder
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.plan import Plan

HEADER = (LIBRARY / "include" / "simstop.h").read_text()


@pytest.fixture(scope="module")
def prefix(release, tmp_path_factory):
    """An installation that has been moved since."""
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", release, "--prefix", folder / "installed")
    return (folder / "installed").rename(folder / "moved")


@pytest.fixture(scope="module")
def consumer(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("consumer")
    cmake(HERE / "consumer", folder, f"-DCMAKE_PREFIX_PATH={prefix}")
    return folder


def run_against(server, *command, **variables):
    return run(*command, SIMSTOP_ADDRESS=server.address, SIMSTOP_EXPERIMENT=EXPERIMENT, **variables)


def needs_shared_library(program):
    return "[libsimstop.so.0]" in run("readelf", "--dynamic", program)


def symbols(*arguments):
    lines = run("nm", "--defined-only", "--extern-only", *arguments).splitlines()
    return {fields[2] for fields in map(str.split, lines) if len(fields) == 3 and fields[1] != "A"}


def test_the_shared_library_exports_the_header_and_nothing_else(prefix):
    declared = re.findall(r"^\w.*?\b(simstop_\w+)\(", HEADER, re.MULTILINE)
    exported = symbols("--dynamic", prefix / "lib" / "libsimstop.so")
    assert {re.fullmatch(r"(\w+)@@SIMSTOP_[\d.]+", name)[1] for name in exported} == set(declared)


def test_the_static_library_keeps_to_its_prefix(prefix):
    assert {name[:8] for name in symbols(prefix / "lib" / "libsimstop.a")} == {"simstop_"}


@pytest.mark.parametrize(
    ("ours", "theirs", "enum"),
    [
        ("SIMSTOP_STATISTIC_", "STATISTIC_", pb.Statistic),
        ("SIMSTOP_METRIC_", "METRIC_STATUS_", pb.MetricStatus),
        ("SIMSTOP_EXPERIMENT_", "EXPERIMENT_STATUS_", pb.ExperimentStatus),
        ("SIMSTOP_RUN_RESULT_", "RUN_RESULT_", pb.RunResult),
        ("SIMSTOP_DECISION_", "DECISION_", pb.Decision),
    ],
)
def test_the_public_enums_have_the_protocols_numbers(ours, theirs, enum):
    found = {theirs + name: int(n) for name, n in re.findall(rf"{ours}(\w+) = (\d+)", HEADER)}
    assert found == {name: number for name, number in enum.items() if number}


@pytest.mark.parametrize("linkage", ["shared", "static"])
def test_find_package_and_the_cpp_header(server, consumer, linkage):
    create(server, replications=2)
    assert run_against(server, consumer / linkage) == f"{simstop.__version__} 1\n"
    assert needs_shared_library(consumer / linkage) == (linkage == "shared")
    statuses = [replication.status for replication in final_report(server).replications]
    assert statuses == [pb.REPLICATION_STATUS_FINISHED] * 2
    assert look(server).progress.received == 4


def test_the_cpp_header_describes_metrics(consumer):
    with PoolingRecorder(["link*"]) as recorder:
        assert run_against(recorder, consumer / "describing") == "link*\n"
    assert recorder.collected("amounts") == {"link*": [8], "power": []}
    assert recorder.collected("span_values") == {"link*": [], "power": [3]}
    assert recorder.collected("times") == {"link*": [1], "power": [2]}
    assert recorder.said("unit") == {"link*": "bit/s", "power": "W"}
    assert recorder.said("wildcard") == {"power": "p*"}
    assert recorder.goodbyes == [pb.Goodbye(warnings=["Mind the gap."])]


@pytest.mark.parametrize("terminating", [False, True])
def test_an_exception_fails_the_run(server, consumer, terminating):
    server.remote.create(EXPERIMENT, Plan({}, replications=1, terminating=terminating))
    assert run_against(server, consumer / "shared", "throw") == f"{terminating:d}\n"
    replication = look(server).report.replications[0]
    assert replication.status == pb.REPLICATION_STATUS_FAILED
    assert "an exception ended the run" in replication.error


@pytest.mark.parametrize("linkage", ["shared", "static"])
def test_pkg_config(server, prefix, tmp_path, linkage):
    static = ["--static"] if linkage == "static" else []
    path = prefix / "lib" / "pkgconfig"
    flags = run(
        "pkg-config", "--cflags", "--libs", *static, "simstop", PKG_CONFIG_PATH=path
    ).split()
    if static:
        flags = ["-Wl,-Bstatic", *flags, "-Wl,-Bdynamic"]
    program = tmp_path / "mm1"
    run("cc", "-std=c99", "-o", program, LIBRARY / "examples" / "mm1.c", *flags, "-lm")
    assert needs_shared_library(program) == (linkage == "shared")

    create(server, precision=0.05)
    run_against(server, program, "--load", "0.5", LD_LIBRARY_PATH=prefix / "lib")
    assert final_report(server).verdict.status == pb.EXPERIMENT_STATUS_CONVERGED


@pytest.mark.parametrize(
    ("command", "metric", "truth"),
    [(["mm1", "--load", "0.9"], "response_time", 10), (["queue_length"], "queue_length", 4)],
)
def test_the_examples_agree_with_queueing_theory(server, release, command, metric, truth):
    create(server, precision=0.03)
    run_against(server, release / command[0], *command[1:])
    (result,) = final_report(server).metrics
    assert (result.name, result.status) == (metric, pb.METRIC_STATUS_CONVERGED)
    assert result.estimates[0].value == pytest.approx(truth, rel=0.06)


def test_mm1_says_when_it_is_unmanaged_and_when_it_fails(release):
    def mm1(**variables):
        env = environment(**variables)
        return subprocess.run([release / "mm1"], env=env, capture_output=True, text=True)

    alone = mm1()
    assert (alone.returncode, alone.stderr) == (0, NOTICE)
    assert float(alone.stdout.split()[-1]) == pytest.approx(10, rel=0.1)
    failed = mm1(SIMSTOP_EXPERIMENT=EXPERIMENT)
    assert (failed.returncode, "SIMSTOP_ADDRESS" in failed.stderr) == (Error.USAGE, True)


def test_the_notice_survives_a_standard_error_that_nobody_reads(release):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as broken:
        done = subprocess.run([release / "mm1"], stdout=subprocess.DEVNULL, stderr=broken)
    assert done.returncode == 0


def test_akaroas_header_is_installed(prefix):
    example = LIBRARY / "examples" / "akaroa_mm1.c"
    assert f"{prefix}/include/akaroa.H" in run("cc", "-M", f"-I{prefix}/include", example)
