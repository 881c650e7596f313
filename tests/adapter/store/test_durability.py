"""`simstop serve --data`, through kills, signals, full disks and bad stores."""

import os
import resource
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from simstop import SimstopError, connect, estimate
from simstop.store import database
from simstop.store.dossier import Dossier
from simstop.store.errors import StoreError
from simstop.store.events import Event
from simstop.store.opening import FILE_NAME, open_store
from simstop.v1 import simstop_pb2 as pb
from support.commands import eventually, simstop
from support.experiments import send, started
from support.protocol import Code, Engine, create, refusal, report_of
from support.servers import ServerProcess
from support.streams import exponential, first

ENDLESS = [pb.MetricGoal(pattern="*", goal=pb.Goal(precision=1e-9))]


def restarted(server):
    server.kill()
    server.start()
    server.experiments.ListExperiments(pb.ListExperimentsRequest(), 30, wait_for_ready=True)


def received(server):
    return server.observations.ShouldStop(pb.ShouldStopRequest(experiment="e")).progress.received


def test_what_is_durable_survives_a_kill(server_process):
    server = server_process
    seed = create(server, replications=1).replications[0].seed
    engine = Engine(server, engine_id="mine")
    reply = engine.send(1, [1, 2, 3])
    assert (reply.received_sequence, reply.durable_sequence) == (1, 0)
    assert next(engine.replies).durable_sequence == 1  # unasked
    engine.send(2, [4])
    checkpoint = server.observations.Checkpoint(pb.CheckpointRequest(experiment="e"))
    assert checkpoint.durable_sequence == 2
    restarted(server)
    again = Engine(server, engine_id="mine")
    assert (again.first_reply.welcome.seed, again.first_reply.received_sequence) == (seed, 2)
    again.send(2, [4])
    assert again.ask(goodbye=pb.Goodbye()).verdict.stop
    final = report_of(server)
    restarted(server)
    assert report_of(server) == final
    assert (final.metrics[0].observations, final.metrics[0].estimates[0].estimate) == (4, 2.5)
    server.remote.delete("e")
    restarted(server)
    assert not server.remote.summaries()


def test_sigterm_saves_what_was_only_received(server_process):
    create(server_process, replications=1)
    Engine(server_process).send(1, [1, 2, 3])
    server_process.process.send_signal(signal.SIGTERM)
    assert server_process.process.wait(30) == 0
    restarted(server_process)
    assert received(server_process) == 3


def test_the_python_client_rides_out_restarts(server_process):
    create(server_process, replications=1, goals=ENDLESS)
    values = first(exponential(1), 900_000)
    with connect(server_process.address, "e") as run, ThreadPoolExecutor(1) as pool:
        for part in np.array_split(values, 2):
            run.metric("value").observe_many(part)
            server_process.kill()
            checkpoint = pool.submit(run.checkpoint)
            restarted(server_process)
            checkpoint.result()
        assert received(server_process) == len(values)
    assert report_of(server_process).metrics == estimate([values], precision=1e-9).metrics


def test_the_clocks_go_on_after_a_restart(tmp_path):
    with ServerProcess(tmp_path, "--lost-after", 0.5) as server:
        create(server, replications=1)
        create(server, "timed", max_time=1)
        engines = [Engine(server), Engine(server, "timed")]
        restarted(server)
        eventually(lambda: report_of(server).replications[0].status == "lost")
        eventually(lambda: report_of(server, "timed").verdict.stop)
        assert report_of(server, "timed").status == "budget_exhausted"
        assert engines[0].first_reply.welcome == Engine(server, replication=0).first_reply.welcome
        assert report_of(server).status == "running"  # a reboot of everything ends no study


def test_a_full_disk_is_named_and_loses_nothing(server_process):
    """A limit on the size of files fails a write just as a full disk does."""
    server, values = server_process, first(exponential(1), 3_000_000)

    def leave_room(room):
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))

    create(server, replications=1, goals=ENDLESS)
    create(server, "hasty", replications=1)
    hasty = connect(server.address, "hasty", timeout=2)
    with connect(server.address, "e") as run, ThreadPoolExecutor(1) as pool:
        leave_room(10_000)
        feeding = pool.submit(run.metric("value").observe_many, values)
        eventually(lambda: "cannot write to its store" in server.log)
        code, details = refusal(lambda: create(server, "f"))
        assert (code, str(server.data) in details) == (Code.UNAVAILABLE, True)
        with pytest.raises(SimstopError, match="cannot write to its store"):
            hasty.close()
        assert not feeding.done()
        leave_room(resource.RLIM_INFINITY)
        feeding.result()
    restarted(server)
    assert report_of(server).metrics == estimate([values], precision=1e-9).metrics
    assert list(server.remote.summaries()) == ["e", "hasty"]


@pytest.fixture(scope="module")
def good_store(tmp_path_factory):
    with ServerProcess(tmp_path_factory.mktemp("good")) as server:
        create(server, replications=1, goals=ENDLESS)
        Engine(server).send(1, first(exponential(1), 50_000))
        server.process.terminate()
        server.process.wait()
    return (server.data / FILE_NAME).read_bytes()


def newer(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (newer, "has format 99, and this simstop knows only format"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
        (lambda path: os.truncate(path, 0), "is damaged: it is empty"),
        (lambda path: path.write_text("not a database\n" * 99), "is damaged: file is not a"),
    ],
)
def test_a_bad_store_is_refused_and_left_alone(good_store, tmp_path, harm, message):
    path = tmp_path / FILE_NAME
    path.write_bytes(good_store)
    harm(path)
    before = path.read_bytes()
    result = simstop("serve", "--data", tmp_path, "--listen", "127.0.0.1:0")
    assert result.returncode == 1
    assert f"{path} {message}" in result.stderr
    assert path.read_bytes() == before


def test_a_delete_that_cannot_give_its_room_back_is_still_a_delete(tmp_path, monkeypatch):
    def fail(self):
        attempts.append(self)
        raise StoreError("the disk is full")

    attempts, experiment = [], started(1)
    send(experiment, 0, value=first(exponential(1), 300_000) - 1)
    monkeypatch.setattr(database.Database, "_give_back_pages", fail)
    with open_store(tmp_path) as store:
        dossier = Dossier.create(database.Heading("e", "salt"), experiment, store)
        dossier.delete()
        dossier.journal().apply(Event.of("cancel"))
        assert (store.headings(), attempts) == ([], [store])


def test_a_lower_memory_limit_ends_no_stored_study(server_process):
    create(server_process, goals=[pb.MetricGoal(pattern="*", goal=pb.Goal(cdf=True))])
    Engine(server_process).send(1, [1])
    server_process.process.terminate()
    server_process.process.wait()
    flags = "--data", server_process.data, "--listen", "127.0.0.1:0", "--max-memory", "1M"
    assert "the store need --max-memory" in simstop("serve", *flags).stderr
    restarted(server_process)
    assert report_of(server_process).status == "running"


def test_a_second_server_cannot_share_the_folder(server_process):
    create(server_process)
    result = simstop("serve", "--data", server_process.data, "--listen", "127.0.0.1:0")
    assert (result.returncode, "another simstop server is using" in result.stderr) == (1, True)
    assert not Engine(server_process).send(1, [1]).verdict.stop


def test_the_default_folder_is_the_users_and_private(server, tmp_path):
    taken = "--listen", server.address  # so that it ends, once it has opened its store
    assert simstop("serve", *taken, env=os.environ | {"XDG_DATA_HOME": str(tmp_path)}).returncode
    assert (tmp_path / "simstop" / FILE_NAME).stat().st_mode & 0o077 == 0


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    result = simstop("serve", "--data", tmp_path / "file", "--listen", "127.0.0.1:0")
    assert (result.returncode, "cannot open the store" in result.stderr) == (1, True)
