import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from support.commands import simstop, strict_json

ROOT = Path(__file__).parents[3]


def install(folder):
    ignored = shutil.ignore_patterns("node_modules")
    for part in "proto", "clients/node":
        shutil.copytree(ROOT / part, folder / part, ignore=ignored, dirs_exist_ok=True)
    command = ["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund"]
    done = subprocess.run(command, cwd=folder / "clients/node", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def example(build_once):
    return ["node", build_once("node", install) / "clients/node/mm1.mjs"]


def test_it_agrees_with_queueing_theory_and_ends_cleanly(example):
    """The server that `run` embeds needs a token."""
    result = simstop("run", "-n", 2, "--seed", 1, "--precision", 0.01, "--json", "--", *example)
    assert result.returncode == 0, result.stderr
    report = strict_json(result.stdout)
    assert report["metrics"][0]["estimates"][0]["estimate"] == pytest.approx(2, rel=0.03)
    assert [entry["status"] for entry in report["replications"]] == ["finished"] * 2


def test_its_metric_goes_by_the_first_pool_that_matches(example):
    pools = "--pool", "response.time", "--pool", "(r*", "--pool", "re*_t?me", "--pool", "*"
    result = simstop("run", "-n", 1, "--seed", 1, *pools, "--json", "--", *example)
    assert result.returncode == 0, result.stderr
    assert [metric["name"] for metric in strict_json(result.stdout)["metrics"]] == ["re*_t?me"]


def test_a_refusal_is_one_line_with_the_address(example, server, monkeypatch):
    monkeypatch.setenv("SIMSTOP_ADDRESS", server.address)
    monkeypatch.setenv("SIMSTOP_EXPERIMENT", "unheard-of")
    result = subprocess.run(example, capture_output=True, text=True, timeout=60)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert server.address in line
    assert "unheard-of" in line


def test_an_unreachable_server_is_named_with_the_remedy(example, monkeypatch):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{refusing.getsockname()[1]}"
        monkeypatch.setenv("SIMSTOP_ADDRESS", address)
        result = subprocess.run(example, capture_output=True, text=True, timeout=60)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert f"cannot reach {address}; start `simstop serve`" in line
