"""Replications on a real Dask cluster, and under Open MPI."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from simstop.vocabulary.plan import Plan
from support.commands import SIMSTOP, eventually, is_alive, python, simstop, strict_json
from support.servers import TOKEN, ServerProcess

DEMO = [sys.executable, "-m", "simstop.cli.demo_engine", "0.5"]
GATED = """
    import os, pathlib, sys, time, numpy, simstop
    folder = pathlib.Path(sys.argv[1])
    with simstop.connect() as run:
        generator, delay = numpy.random.default_rng(run.seed), run.metric("delay")
        delay.observe_many(generator.exponential(size=1000))
        run.checkpoint()
        (folder / f"{run.replication}.new").write_text(f"{os.getpid()} {os.getppid()}")
        (folder / f"{run.replication}.new").rename(folder / str(run.replication))
        while not (folder / "go").exists():
            time.sleep(0.05)
        while not run.should_stop():
            delay.observe_many(generator.exponential(size=1000))
"""


@contextmanager
def dask(*arguments, folder):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--scheduler-file", folder / "scheduler.json", "--dashboard-address", "127.0.0.1:0"]
    with (
        (folder / "log").open("a") as log,
        subprocess.Popen(command, stderr=log, cwd=folder) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


class Cluster:
    def __init__(self, stack, folder):
        self._stack, self.folder = stack, folder
        self.scheduler = stack.enter_context(dask("scheduler", "--port", "0", folder=folder))
        for _ in range(2):
            self.add_worker()
        eventually(lambda: self.log.count("Registered to") == 2)
        self.address = strict_json((folder / "scheduler.json").read_text())["address"]

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def add_worker(self):
        flags = "--nthreads", "1", "--no-nanny", "--local-directory", self.folder
        self._stack.enter_context(dask("worker", *flags, folder=self.folder))

    def start(self, *arguments):
        command = [*SIMSTOP, "run", "--json", "--dask", self.address, *map(str, arguments)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("dask"))


def pids(folder, replication):
    """Of a gated engine, and of its worker."""
    eventually((folder / str(replication)).exists)
    return [int(word) for word in (folder / str(replication)).read_text().split()]


def test_it_gives_the_report_of_a_local_run(cluster):
    flags = "-n", 2, "--seed", 5, "--json", "--", *DEMO
    placed, local = simstop("run", "--dask", cluster.address, *flags), simstop("run", *flags)
    assert placed.returncode == 0, placed.stderr
    assert placed.stdout == local.stdout


def test_lockstep_ends_with_fewer_slots_than_replications(cluster):
    script = "import random\nrandom.seed({seed})\nwhile True: print(random.random())"
    flags = "--dask", cluster.address, "-n", 64, "--seed", 1, "--stdout", "--json"
    report = strict_json(simstop("run", *flags, "--", *python(script)).stdout)
    assert report["status"] == "converged"
    assert [entry["status"] for entry in report["replications"]].count("waiting") == 62
    (warning,) = report["warnings"]
    assert "had not started in time" in warning


def test_failures_on_a_worker_are_reported(cluster):
    flags = "--dask", cluster.address, "-n", 1, "--"
    missing = simstop("run", *flags, "./absent")
    assert (missing.returncode, "cannot start './absent'" in missing.stderr) == (2, True)
    crashed = simstop("run", *flags, "sh", "-c", "echo oops $SIMSTOP_TOKEN; exit 7")
    assert "status 7" in crashed.stdout
    assert "[0] oops [token]" in crashed.stderr
    assert not re.search(r"\b[0-9a-f]{64}\b", cluster.log)


def test_no_engine_outlives_a_killed_run(cluster, tmp_path):
    with cluster.start("-n", 1, "--", *python(GATED), tmp_path) as run:
        engine, _ = pids(tmp_path, 0)
        run.kill()
    eventually(lambda: not is_alive(engine))


def test_a_lost_workers_replication_is_replaced_with_a_fresh_seed(cluster, tmp_path):
    with cluster.start("-n", 2, "--seed", 1, "--", *python(GATED), tmp_path) as run:
        pids(tmp_path, 0)
        engine, worker = pids(tmp_path, 1)
        psutil.Process(worker).kill()
        eventually(lambda: not is_alive(engine))
        cluster.add_worker()
        pids(tmp_path, 2)
        (tmp_path / "go").touch()
        report = strict_json(run.communicate(timeout=100)[0])
    assert report["status"] == "converged"
    replications = report["replications"]
    assert [entry["status"] for entry in replications] == ["finished", "failed", "finished"]
    assert len({entry["seed"] for entry in replications}) == 3
    assert "was lost; its values count" in replications[1]["error"]
    (metric,) = report["metrics"]
    assert metric["estimates"][0]["estimate"] == pytest.approx(1, rel=0.1)


def test_the_loss_of_the_scheduler_leaves_the_report_so_far(cluster, tmp_path):
    """The last on this cluster."""
    with cluster.start("-n", 1, "--", *python(GATED), tmp_path) as run:
        engine, _ = pids(tmp_path, 0)
        cluster.scheduler.kill()
        report = strict_json(run.communicate(timeout=100)[0])
    assert (run.returncode, "scheduler" in report["reason"]) == (1, True)
    assert report["metrics"][0]["observations"] == 1000
    eventually(lambda: not is_alive(engine))


def test_mpirun_needs_only_the_address_experiment_and_token(tmp_path):
    with ServerProcess(tmp_path, token=TOKEN) as server:
        server.remote.create("e", Plan(replications=3, seed=5))
        variables = {
            "SIMSTOP_ADDRESS": server.address,
            "SIMSTOP_EXPERIMENT": "e",
            "SIMSTOP_TOKEN": server.remote.engine_credentials("e").token,
        }
        command = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "3"]
        command += ["--mca", "plm", "isolated", "--mca", "oob_tcp_if_include", "lo"]
        subprocess.run([*command, *DEMO], env=os.environ | variables, check=True, timeout=100)
        report = server.remote.view("e").report.to_dict()
    local = strict_json(simstop("run", "-n", 3, "--seed", 5, "--json", "--", *DEMO).stdout)
    assert report == local
