"""Seeds, repetitions, the stop, and errors."""

import math
import os
import re
import socket
import subprocess

import psutil
import pytest

from simstop.v1 import simstop_pb2 as pb
from support.commands import eventually, is_alive, simstop, strict_json
from support.peers import Recorder


def run(built, name, *flags):
    done = simstop("run", "--json", *flags, "--", built / "lifecycle", name)
    return done, strict_json(done.stdout)


def draws(outcome):
    assert outcome.status == 0, outcome.stderr
    return [line.split() for line in outcome.stdout.splitlines()]


def test_the_seed_becomes_rng_run(script):
    outcome = script("lifecycle", "draw")
    assert draws(outcome)[0][0] == "42"
    assert outcome.stderr == ""
    assert len(outcome.recorder.goodbyes) == 1


def test_replications_draw_different_numbers(built):
    done, report = run(built, "draw", "-n", 2)
    lines = [line.split()[-3:] for line in done.stderr.splitlines()]
    first, second = (
        next(line for line in lines if line[0] == str(each["seed"]))
        for each in report["replications"]
    )
    assert all(a != b for a, b in zip(first, second, strict=True))


def test_a_run_number_from_before_the_helper_is_replaced_aloud(script):
    outcome = script("lifecycle", "draw", NS_GLOBAL_VALUE="RngRun=3")
    assert draws(outcome) == draws(script("lifecycle", "draw"))
    assert "RngRun 3 is replaced" in outcome.stderr


@pytest.mark.parametrize("arguments", [["set-run"], ["draw", "--RngRun=7"]])
def test_an_override_ends_the_run_before_any_value(script, arguments):
    outcome = script("lifecycle", *arguments)
    assert outcome.status == 2
    assert "RngRun was changed to 7" in outcome.stderr
    assert not outcome.recorder.collected()["x"]


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("set-run-in-an-event", 2, "RngRun was changed to 7"),
        ("early-stream", 2, "created under RngRun 1 before the SimstopHelper"),
        ("repeat-with-an-early-stream", 2, "created under RngRun 7 before the SimstopHelper"),
        ("stale-callback", 2, 'metric "x" got a value after Simulator::Destroy'),
        ("same-packet", 2, "the same Packet object is sent again"),
        ("nan", 1, 'metric "x": value 2 is NaN'),
    ],
)
def test_mistakes_end_with_one_clear_line(script, name, status, message):
    outcome = script("lifecycle", name)
    assert outcome.status == status
    (line,) = outcome.stderr.splitlines()
    assert message in line
    (goodbye,) = outcome.recorder.goodbyes
    assert message in goodbye.error


def test_a_script_that_exits_with_an_error_fails_its_replication(script):
    outcome = script("lifecycle", "gives-up")
    assert (outcome.status, outcome.stderr) == (5, "")
    assert outcome.recorder.collected()["x"] == [1]
    assert [each.error for each in outcome.recorder.goodbyes] == ["the script ended with an error"]


def test_a_terminating_run_starts_and_ends_with_the_models_events(built):
    _, report = run(built, "runs-dry", "-n", 1, "--terminating", "--max-observations", 3)
    assert report["metrics"][0]["estimates"][0]["estimate"] == 2
    assert "end time" not in str(report)


def test_all_values_of_at_least_so_many_runs(built):
    goal = "--terminating", "--result", "all", "--quantiles", 0.9, "--min-observations", 36
    _, report = run(built, "repeat-until-the-stop", "-n", 1, *goal)
    (metric,) = report["metrics"]
    assert (metric["status"], metric["observations"]) == ("converged", 36)
    assert metric["estimates"][0]["estimate"] == pytest.approx(math.log(10), rel=0.03)


def test_every_field_of_a_goal(script):
    assert script("lifecycle", "whole-goal").recorder.batches[0].series[0].goal == pb.Goal(
        mean=True,
        quantiles=[0.5],
        exceeds=[2, 3],
        precision=0.1,
        abs_precision=0.2,
        confidence=0.9,
        cdf=True,
        max_observations=1000,
        below=0.01,
        result=pb.RUN_RESULT_ALL,
        min_observations=50,
        extrapolate=[0.999],
    )


def test_an_override_fails_the_experiment(built):
    done, report = run(built, "set-run", "-n", 2)
    assert done.returncode != 0
    assert all("RngRun was changed" in each["error"] for each in report["replications"])


def test_early_streams_under_the_right_run_number_are_fine(script):
    assert draws(script("lifecycle", "early-stream", NS_GLOBAL_VALUE="RngRun=42"))


@pytest.mark.parametrize("flags", [[], ["--RngRun=7"]])
def test_an_unmanaged_script_keeps_its_random_numbers_and_says_so(script, flags):
    outcome = script("lifecycle", "draw", *flags, managed=False)
    ((run_number, _, automatic),) = draws(outcome)
    assert [[run_number, automatic]] == draws(script("lifecycle", "draw-without-us", *flags))
    assert "SIMSTOP_ADDRESS" in outcome.stderr or "simstop run" in outcome.stderr


def test_an_unmanaged_script_says_so_once(script):
    outcome = script("lifecycle", "repeat", managed=False)
    assert [line[0] for line in draws(outcome)] == ["5"] * 3
    assert len(outcome.stderr.splitlines()) == 1


def test_a_replication_is_replayed_from_its_seed(script):
    replayed = script("lifecycle", "draw", managed=False, SIMSTOP_SEED="42")
    assert draws(replayed) == draws(script("lifecycle", "draw"))


def test_an_unreachable_server_fails_with_its_address(script):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{refusing.getsockname()[1]}"
        outcome = script("lifecycle", "draw", SIMSTOP_ADDRESS=address, SIMSTOP_TIMEOUT="0.2")
    assert (outcome.status, outcome.stdout) == (1, "")
    assert address in outcome.stderr
    assert "simstop serve" in outcome.stderr


@pytest.mark.parametrize("name", ["repeat", "repeat-with-one-helper"])
def test_each_destroy_ends_a_repetition_and_renews_even_fixed_streams(script, name):
    outcome = script("lifecycle", name)
    assert [int(line[0]) for line in draws(outcome)] == [42 + i * 2**31 for i in range(3)]
    assert len(set(outcome.values["x"])) == 3
    assert sum(batch.ends_repetition for batch in outcome.recorder.batches) == 3


def test_repetitions_go_on_until_the_stop(built):
    done, report = run(built, "repeat-until-the-stop", "-n", 1, "--precision", 0.02)
    assert done.returncode == 0, done.stdout
    (metric,) = report["metrics"]
    assert metric["observations"] > 5000
    assert metric["estimates"][0]["estimate"] == pytest.approx(1, abs=0.05)


def test_values_are_delivered_without_destroy(script):
    assert script("lifecycle", "no-destroy").values["x"] == [1]


def test_a_crash_loses_no_value_and_says_no_goodbye(script):
    outcome = script("lifecycle", "crash")
    assert outcome.status == 9
    assert outcome.recorder.collected()["x"] == list(range(50000))
    assert not outcome.recorder.goodbyes


@pytest.fixture
def waiting_script(built):
    with Recorder() as recorder:
        server = {"SIMSTOP_ADDRESS": recorder.address, "SIMSTOP_EXPERIMENT": "trial"}
        command = [built / "lifecycle", "observe-after-input"]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with psutil.Popen(command, env=os.environ | server, text=True, **pipes) as process:
            assert process.stdout.readline() == "ready\n"
            yield process


def test_the_simulator_keeps_to_one_thread_and_its_child_dies_with_it(waiting_script):
    assert waiting_script.num_threads() == 1  # A second would slow every malloc.
    (child,) = waiting_script.children()
    waiting_script.kill()
    eventually(lambda: not is_alive(child.pid))


def test_losing_the_child_is_an_error(waiting_script):
    (child,) = waiting_script.children()
    child.kill()
    _, complaint = waiting_script.communicate("\n")
    assert waiting_script.returncode == 1
    assert "talks to the server is lost" in complaint


def test_the_run_ends_when_no_observation_ever_comes_again(built):
    done, _ = run(built, "falls-silent", "-n", 1)
    assert done.returncode == 0
    assert "ended cleanly" in done.stderr


def test_a_level_that_never_changes_is_found_constant(built, monkeypatch):
    monkeypatch.setenv("NS_GLOBAL_VALUE", "SimstopHeartbeat=3")
    done, report = run(built, "steady-level", "-n", 1)
    assert done.returncode == 0
    (metric,) = report["metrics"]
    assert (metric["status"], metric["estimates"][0]["estimate"]) == ("constant", 3)


def test_an_error_from_the_server_ends_a_silent_run(built):
    done = simstop("run", "-n", 1, "--", built / "lifecycle", "bad-goal")
    assert done.returncode != 0
    assert re.search(r"simstop: .*quantile.*99", done.stderr)
