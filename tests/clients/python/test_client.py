import math
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from simstop import InputError, SimstopError, TimeWeighted, connect, estimate
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal
from support.commands import eventually, python, simstop, strict_json
from support.peers import CuttingProxy
from support.streams import exponential, first

ENDLESS = {"mean": True, "quantiles": [0.9], "precision": 1e-9}
EXAMPLE = Path(__file__).parents[3] / "clients/python/examples/simpy_queue.py"


def create(server, **goal):
    """Returns a function that gives the experiment's current view."""
    remote = server.remote
    remote.create("e", Plan({"*": Goal.of(**goal or ENDLESS)}, replications=1, seed=1))
    return lambda: remote.view("e")


def test_every_way_to_observe_gives_the_in_process_answer(server):
    view = create(server)
    values, times = first(exponential(1), 300_000), np.cumsum(first(exponential(2), 300_000))
    with connect(server.address, "e") as run:
        plain, levels = run.metric("plain"), run.metric("levels")
        assert run.metric("plain") is plain
        for at, value in zip(times[:100_000], values, strict=False):
            plain.observe(value)
            levels.observe_at(at, value)
        plain.observe_many(values[100_000:])
        levels.observe_many(values[100_000:].tolist(), times[100_000:])
        assert (run.seed, run.replication) == (Plan(seed=1).seeds(1)[0], 0)
    expected = estimate([{"plain": values, "levels": TimeWeighted(times, values)}], **ENDLESS)
    assert view().report.metrics == expected.metrics


def test_many_full_metrics_and_threads_lose_nothing(server):
    view = create(server, precision=1e-9)
    values = first(exponential(1), 60_000)
    with connect(server.address, "e") as run, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda index: run.metric(f"m{index}").observe_many(values), range(40)))
    assert [metric.observations for metric in view().report.metrics] == [60_000] * 40


def test_values_leave_by_age_and_the_stop_arrives_with_no_further_call(server):
    view = create(server, precision=0.1)
    with connect(server.address, "e") as run:
        run.metric("delay").observe(1)
        eventually(lambda: view().progress.received == 1)
        assert not run.should_stop()
        run.metric("delay").observe_many(first(exponential(1), 30_000))
        eventually(run.should_stop)
        verdict, progress = run.fetch_verdict()
        assert (verdict.status, progress.received) == ("converged", 30_001)


def test_a_checkpoint_delivers_all_values_so_far(server):
    create(server)
    with connect(server.address, "e") as run:
        run.metric("delay").observe_many(np.arange(4096) % 2)
        assert run.checkpoint().metrics[0].estimates[0].estimate == 0.5
        assert run.fetch_verdict()[1].received == 4096


def test_a_quiet_spell_longer_than_the_timeout_is_no_failure(server):
    view = create(server)
    with connect(server.address, "e", timeout=2) as run:
        time.sleep(3)
        run.metric("delay").observe(1)
    assert view().progress.received == 1


@pytest.mark.parametrize(
    ("misstep", "message"),
    [
        (lambda run: run.metric("plain").observe(math.nan), "'plain', value 3: nan"),
        (lambda run: run.metric("plain").observe_at(1, 1), "always or never"),
        (lambda run: run.metric("levels").observe(1), "always or never"),
        (lambda run: run.metric("levels").observe_at(4, 1), "value 3: time runs backwards"),
        (lambda run: run.metric("levels").observe_at(math.inf, 1), "the time inf"),
        (lambda run: run.metric("x" * 1001), "at most 1000 bytes"),
    ],
)
def test_a_refused_value_loses_nothing(server, misstep, message):
    view = create(server)
    with connect(server.address, "e") as run:
        run.metric("plain").observe_many([1, 2])
        run.metric("levels").observe_many([1, 2], times=[5, 5])
        run.checkpoint()
        with pytest.raises(InputError, match=message):
            misstep(run)
    assert view().progress.received == 4


def test_an_exception_in_the_model_reaches_the_report(server):
    view = create(server)
    with pytest.raises(ZeroDivisionError), connect(server.address, "e") as run:
        run.metric("delay").observe(1 / (run.metric("delay").observe(1) or 0))
    assert (view().report.status, view().progress.received) == ("failed", 1)
    assert "ZeroDivisionError" in view().report.replications[0].error


def test_a_run_that_is_never_closed_is_delivered_at_exit(server):
    view = create(server)
    source = f"import simstop; simstop.connect({server.address!r}, 'e').metric('m').observe(1)"
    subprocess.run(python(source), check=True, timeout=60)
    assert (view().report.replications[0].status, view().progress.received) == ("finished", 1)


def test_connections_cut_in_mid_message_count_each_value_once(server):
    view = create(server)
    values = first(exponential(1), 1_500_000)
    with CuttingProxy(server, limit=3_000_000) as proxy, connect(proxy.address, "e") as run:
        run.metric("value").observe_many(values)
    assert proxy.connections > 3
    assert view().report.metrics == estimate([values], **ENDLESS).metrics


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_server_that_is_gone_for_good_stops_the_run_with_an_error(server_process, fate):
    create(server_process)
    run = connect(server_process.address, "e", timeout=2)
    server_process.process.send_signal(fate)
    for chunk in exponential(1):
        run.metric("delay").observe_many(chunk)
        if run.should_stop():
            break
    with pytest.raises(SimstopError, match=f"{server_process.address} has not answered for 2 s"):
        run.close()


def test_failing_to_join_names_the_cause(server):
    with pytest.raises(SimstopError, match="there is no experiment 'e'"):
        connect(server.address, "e")
    with pytest.raises(InputError, match="SIMSTOP_EXPERIMENT"):
        connect(server.address)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(SimstopError, match=f"at {address}.*simstop serve"):
            connect(address, "e")


def test_with_no_server_the_model_runs_on_and_says_so_once():
    result = subprocess.run([sys.executable, EXAMPLE], capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stdout) == (0, "")
    assert result.stderr.count("no server is configured") == 1


def test_the_simpy_example_agrees_with_queueing_theory():
    result = simstop(
        "run", "-n", 2, "--seed", 1, "--precision", 0.1, "--json", "--", sys.executable, EXAMPLE
    )
    queue_length, wait = strict_json(result.stdout)["metrics"]
    assert (result.returncode, queue_length["time_weighted"]) == (0, True)
    assert wait["estimates"][0]["estimate"] == pytest.approx(9 / 7, rel=0.15)
    assert queue_length["estimates"][0]["estimate"] == pytest.approx(27 / 14, rel=0.15)


def test_a_metric_is_announced_ahead_of_a_full_buffer_of_another():
    model = """
        import numpy, simstop
        values = numpy.random.default_rng(1).random(70_000)
        with simstop.connect() as run:
            early, late = run.metric("early"), run.metric("late")
            early.observe_many(values)
            late.observe_many(values)
    """
    report = strict_json(simstop("run", "-n", 1, "--json", "--", *python(model)).stdout)
    assert [metric["status"] for metric in report["metrics"]] == ["converged"] * 2
