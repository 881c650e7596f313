"""`simstop serve` and the commands that manage its experiments."""

import os
import socket
import subprocess
import sys
from functools import partial

import pytest

from simstop import SimstopError, connect
from support.commands import simstop, strict_json


def test_the_life_of_an_experiment(server_process):
    command = partial(simstop, env=os.environ | {"SIMSTOP_ADDRESS": server_process.address})
    assert command("status").stdout == "There are no experiments.\n"
    created = command("create", "my study", "-n", 2, "--quantiles", 0.9)
    assert command("create", "my study").returncode == 2
    assert command("report", "my study").returncode == 3
    engine = f"{created.stdout.strip()} {sys.executable} -m simstop.cli.demo_engine 0.5"
    engines = [subprocess.Popen(engine, shell=True) for _ in range(2)]
    assert [engine.wait(60) for engine in engines] == [0, 0]
    assert "my study     converged" in command("status").stdout
    assert "2 finished" in command("status", "my study").stdout
    report = command("report", "my study", "--json")
    assert (report.returncode, strict_json(report.stdout)["metrics"][0]["estimates"][0]["p"]) == (
        0,
        0.9,
    )
    assert command("delete", "my study").returncode == 0
    gone = command("report", "my study")
    assert (gone.returncode, "there is no experiment 'my study'" in gone.stderr) == (2, True)


def test_the_server_ends_quietly_with_an_engine_connected(server_process):
    simstop("create", "e", "--max-time", 600, "--server", server_process.address)
    run = connect(server_process.address, "e", timeout=2)
    server_process.process.terminate()
    assert server_process.process.wait(30) == 0
    assert len(server_process.log.splitlines()) == 2, server_process.log
    with pytest.raises(SimstopError):
        run.close()


def test_cancel_stops_the_engines_and_prints_what_there_is(server):
    simstop("create", "e", "--server", server.address)
    with connect(server.address, "e") as run:
        run.metric("delay").observe_many([1, 2, 6])
        run.checkpoint()
        result = simstop("cancel", "e", "--json", "--server", server.address)
        assert run.fetch_verdict()[0].stop
    report = strict_json(result.stdout)
    assert (result.returncode, report["status"]) == (0, "cancelled")
    assert report["metrics"][0]["estimates"][0]["estimate"] == 3


def test_a_second_server_cannot_share_the_port(server):
    port = server.address.rpartition(":")[2]
    result = simstop("serve", "--listen", f"localhost:{port}")
    assert result.returncode == 1
    assert f"cannot listen on {server.address}: Address already in use" in result.stderr


def test_an_absent_server_is_named_with_the_remedy():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        result = simstop("status", "--server", address)
    assert result.returncode == 1
    assert f"no simstop server answers at {address}" in result.stderr
