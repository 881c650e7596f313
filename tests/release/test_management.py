"""Either tree's commands manage either tree's server."""

import sys

import pytest

from release.comparison import assert_unchanged
from release.histories import HISTORIES
from release.playback import Playback
from release.serving import TOKEN
from release.trees import PROBES, TODAY

MODEL = [sys.executable, "-I", "-S", PROBES / "model.py", "queue", "{seed}"]
EVERY_SETTING = (
    "-n 2 --seed 1 --joint --no-lockstep --max-time 600 --no-figures --metric a --metric b* --mean "
    "--quantiles 0.5,0.9 --quantile-precisions 0.1,0.2 --exceeds 2 --below 0.5 --cdf "
    "--extrapolate 0.9999 --precision 0.1 --abs-precision 0.01 --confidence 0.9 "
    "--max-observations 1e6 --method-option burst=50"
)
COMMANDS = {
    "create": (0, f"create new --json {EVERY_SETTING}"),
    "create, terminating": (0, "create whole --json --seed 1 --terminating --result max"),
    "create, taken": (2, "create new"),
    "create, a misfit": (2, "create misfit --method p2 --mean"),
    "token": (0, "token new"),
    "status of all": (0, "status --json"),
    "status of one": (0, "status spectral --json"),
    "report": (3, "report spectral --json"),
    "cancel": (0, "cancel spectral --json"),
    "delete": (0, "delete spectral"),
    "report, deleted": (2, "report spectral"),
    "run": (0, "run --json -n 1 --seed 1 --method spectral --precision 0.2 --stdout -- MODEL"),
}
"""In this order, each with its exit status. They use no result of `auto`, which may improve."""


def manage(tree, server):
    """Leaves the server as empty as it found it."""
    with Playback(server, "spectral") as playback:
        playback.begin(HISTORIES["spectral"])
    commands = {
        case: [each for word in line.split() for each in (MODEL if word == "MODEL" else [word])]
        for case, (_, line) in COMMANDS.items()
    }
    settings = {"SIMSTOP_ADDRESS": server.address, "SIMSTOP_TOKEN": TOKEN}
    commands["run"][1:1] = "--server", server.address
    outcomes = tree.probe("commands.py", commands, **settings)
    token = outcomes["token"]
    token["printed"] = token["printed"].replace(server.engine_settings("new")["SIMSTOP_TOKEN"], "…")
    for experiment in server.call("ListExperiments").experiments:
        server.call("DeleteExperiment", name=experiment.name)
    return outcomes


@pytest.fixture(scope="module")
def expected(released, servers):
    outcomes = manage(released, servers[released])
    assert {case: outcomes[case]["status"] for case in COMMANDS} == {
        case: status for case, (status, _) in COMMANDS.items()
    }
    return outcomes


@pytest.mark.parametrize("newer", ["server", "commands", "server and commands"])
def test_commands_answer_as_in_the_release(released, servers, expected, newer):
    commands, server = (TODAY if part in newer else released for part in ("commands", "server"))
    assert_unchanged(expected, manage(commands, servers[server]), ignored=("version", "errors"))
