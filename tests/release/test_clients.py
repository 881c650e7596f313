"""A release's clients work with today's server, and today's clients with a release's server.

The simulators are the release's conformance drivers. Each is built once, for the release, and then
runs with either tree's library.
"""

import os
import subprocess
import uuid
from typing import NamedTuple

import numpy as np
import pytest

from release.builds import c_prefix, compile_against, java_libraries, java_tool
from release.trees import TODAY, environment
from simstop.v1 import simstop_pb2 as pb
from support import java

DRIVERS = "tests/clients/conformance/drivers"
VALUES, WEIGHTS = np.random.RandomState(1).standard_exponential((2, 10_000))
ARRAYS = {
    "VALUES": VALUES,
    "LEVELS": np.column_stack([np.cumsum(WEIGHTS), VALUES]),
    "WEIGHTED": np.column_stack([VALUES, WEIGHTS]),
    "FEW": VALUES[:10],
    "NAN": np.array([1, np.nan]),
}


class Trial(NamedTuple):
    plan: dict
    commands: list[str]
    """As the release's `simulator.py` describes them."""
    status: str
    received: int | None
    """None where it depends on how a client cuts its parcels."""
    exit_status: int = 0


def for_all(**goal):
    return [pb.MetricGoal(pattern="*", goal=pb.Goal(**goal))]


REPETITION = [
    *("each délai VALUES", "many délai VALUES", "many own VALUES"),
    *("timed level LEVELS", "weighted rare WEIGHTED", "end_repetition"),
]
TRIALS = {
    "every kind of value, and then a bad one": Trial(
        {},
        [
            *("metric own 0.75 0.0001", "metric délai", "metric level", "metric rare"),
            *(*REPETITION, *REPETITION, "checkpoint délai", "received", "should_stop"),
            "each délai NAN",
        ],
        "FAILED",
        received=100_001,
        exit_status=1,
    ),
    "terminating runs until the stop": Trial(
        {"terminating": True, "goals": for_all(result="RUN_RESULT_EACH", precision=0.2)},
        ["many v FEW", "end_repetition", "many v VALUES", "checkpoint v", "should_stop"],
        "CONVERGED",
        received=None,
    ),
    "local estimates": Trial(
        {"method": "spectral"},
        ["estimate v 1000 2.4 1 7", "estimate v 90000 2.5 1e-6 7", "checkpoint v", "should_stop"],
        "CONVERGED",
        received=90_000,
    ),
}


def c_driver(released, tree, build_once):
    source, prefix = released.root / DRIVERS / "driver.c", c_prefix(released, build_once)
    program = build_once(
        f"{released.name}-c-driver", lambda to: compile_against(prefix, source, to)
    )
    return ["env", f"LD_LIBRARY_PATH={c_prefix(tree, build_once) / 'lib'}", program]


def python_driver(released, tree, _):
    return [tree.python, released.root / DRIVERS / "driver.py"]


def java_driver(released, tree, build_once):
    source, old = released.root / DRIVERS / "Driver.java", java_libraries(released, build_once)
    classes = build_once(
        f"{released.name}-java-driver",
        lambda folder: java_tool("javac", "-cp", old / "*", "-d", folder, source),
    )
    path = os.pathsep.join(map(str, [java_libraries(tree, build_once) / "*", classes]))
    return ["java", *java.QUICK_START, "-cp", path, "Driver"]


CLIENTS = {"c": c_driver, "python": python_driver, "java": java_driver}


def conduct(trial, driver, server, folder):
    """What the driver answers, and the report after it."""
    name = uuid.uuid4().hex
    server.call("CreateExperiment", name=name, plan=pb.Plan(replications=1, seed=1, **trial.plan))
    for word, array in ARRAYS.items():
        array.tofile(folder / word)
    done = subprocess.run(
        driver,
        input="".join("\t".join(command.split()) + "\n" for command in trial.commands),
        cwd=folder,
        env=environment(**server.engine_settings(name)),
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == trial.exit_status, done.stderr
    view = server.call("GetExperiment", name=name)
    status = pb.ExperimentStatus.Name(view.report.verdict.status)
    assert status == f"EXPERIMENT_STATUS_{trial.status}", view.report.verdict.reason
    assert trial.received in (None, view.progress.received)
    # Each client words its complaint in its own way, and C also answers the command that fails.
    view.report.replications[0].error = "it failed" * bool(view.report.replications[0].error)
    del view.report.warnings[:]
    return done.stdout.splitlines()[: 1 + len(trial.commands) - trial.exit_status], view.report


@pytest.mark.parametrize("trial", TRIALS.values(), ids=TRIALS)
@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize("newer", ["server", "client"], ids=lambda part: f"today's {part}")
def test_a_client_of_the_other_tree_does_what_the_servers_own_does(
    released, servers, protocol, build_once, tmp_path, newer, client, trial
):
    home, other = (TODAY, released) if newer == "server" else (released, TODAY)
    own, foreign = (
        c_driver(released, home, build_once),
        CLIENTS[client](released, other, build_once),
    )
    expected_answers, expected = conduct(trial, own, servers[home], tmp_path)
    answers, report = conduct(trial, foreign, servers[home], tmp_path)
    assert answers == expected_answers
    protocol.assert_same(expected, report)
