"""Runs with a C, a Python and a Java engine end as they would have, whatever befalls the server.

`make faults` runs these at full length.
"""

import itertools
import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

from clients.c.conftest import release  # noqa: F401
from simstop.connection.channel import UnreachableError
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal
from support import java
from support.commands import eventually
from support.peers import CuttingProxy
from support.servers import ServerProcess

pytestmark = pytest.mark.timeout(3600)
GOAL = Goal.of(mean=True, quantiles=[0.5, 0.99], precision=0.035, min_observations=7_000_000)
"""It takes more values from each engine than a window holds."""
NAMES = (f"run {number}" for number in itertools.count())


@pytest.fixture(scope="module")
def commands(release, build_once):  # noqa: F811
    return [
        [release / "mm1", "--load", "0.9"],
        [sys.executable, "-m", "simstop.cli.demo_engine", "0.9"],
        [*java.example(build_once("java", java.build)), "--load", "0.9"],
    ]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with ServerProcess(tmp_path_factory.mktemp("disturbed")) as served:
        yield served


@contextmanager
def running(server, commands, address=None):
    """Gives the engines once all have joined, and a list that holds the report afterwards."""
    name, outcome = next(NAMES), []
    eventually(lambda: answers(server))
    server.remote.create(name, Plan({"*": GOAL}, replications=len(commands), seed=1))
    variables = {"SIMSTOP_ADDRESS": address or server.address, "SIMSTOP_EXPERIMENT": name}
    with ExitStack() as stack:
        engines = []
        for number, command in enumerate(commands):
            environment = os.environ | variables | {"SIMSTOP_REPLICATION": str(number)}
            engines.append(stack.enter_context(subprocess.Popen(command, env=environment)))
            stack.callback(engines[-1].kill)
        eventually(
            lambda: (
                "waiting" not in [r.status for r in server.remote.view(name).report.replications]
            )
        )
        yield engines, outcome
        assert [engine.wait(200) for engine in engines] == [0] * len(engines)
    eventually(lambda: answers(server))
    report = server.remote.view(name).report
    outcome += [report.verdict, report.metrics]


def answers(server):
    try:
        return server.remote.summaries() is not None
    except UnreachableError:
        return False


@pytest.fixture(scope="module")
def undisturbed(server, commands):
    with running(server, commands) as (_, outcome):
        pass
    assert outcome[0].status == "converged"
    return outcome


def test_kills_at_random_moments(server, commands, undisturbed, request):
    wanted, kills, runs, pauses = request.config.getoption("--kills"), 0, 0, random.Random(1)
    while kills < wanted:
        with running(server, commands) as (engines, outcome):
            while kills < wanted:
                time.sleep(pauses.uniform(0, 0.75))
                if all(engine.poll() is not None for engine in engines):
                    break
                server.kill()
                server.start()
                kills += 1
        assert outcome == undisturbed
        runs += 1
    print(f"{kills} kills in {runs} runs of {undisturbed[1][0].observations:,} values")


def test_an_outage(server, commands, undisturbed, request):
    with running(server, commands) as (engines, outcome):
        server.kill()
        time.sleep(request.config.getoption("--outage"))
        assert [engine.poll() for engine in engines] == [None] * len(engines)
        server.start()
    assert outcome == undisturbed


def test_connections_cut_in_mid_message(server, commands, undisturbed):
    with (
        CuttingProxy(server, 4_321_098) as proxy,
        running(server, commands, proxy.address) as (_, outcome),
    ):
        pass
    assert outcome == undisturbed
    assert proxy.connections > 5 * len(commands)
