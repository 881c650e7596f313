"""A finished experiment keeps its pools in the store, and leaves memory until it is asked for."""

import gc
import resource
import weakref
from contextlib import contextmanager
from itertools import filterfalse

import pytest

from simstop import SimstopError, estimate
from simstop.connection.address import Address
from simstop.experiment.assembly import open_experiment
from simstop.service import host
from simstop.service.server import Server, Settings
from simstop.store.database import Heading
from simstop.store.dossier import Dossier
from simstop.store.events import Event
from simstop.store.opening import open_store
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.report import is_silent
from simstop_estimators.goal import Goal
from support.commands import eventually
from support.experiments import send, started
from support.protocol import Engine, create, report_of
from support.scenarios import SCENARIOS
from support.servers import Served
from support.streams import exponential, first

VALUES = first(exponential(1), 20_000)


def pooled_in(metric):
    return sum(snapshot.count for snapshot in metric.analyst.pool.values())


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_kept_pools_give_the_result_again(name, tmp_path):
    plan, events = SCENARIOS[name]
    with open_store(tmp_path) as database:
        journal = Dossier.create(Heading(name, "salt"), open_experiment(plan), database).journal()
        for event in [*events, Event.of("cancel")]:
            journal.apply(event)
        journal.apply(Event.finish(0, ""))
        journal.save(whole=True)
        assert not any(map(pooled_in, journal.experiment.metrics))
    with open_store(tmp_path) as database:
        metrics = Dossier.stored(*database.headings(), database).with_pools().metrics
    for reported in filterfalse(is_silent, journal.experiment.report().metrics):
        metric = metrics[reported.name]
        assert pooled_in(metric) == reported.observations > 0
        metric.analyse()
        found, expected = metric.analysis.estimates, reported.estimates
        assert [each.estimate for each in found] == [each.estimate for each in expected]


def test_a_metric_that_is_decided_early_keeps_its_pool_and_counts_it():
    experiment = started(1, {"easy": Goal.of(), "hard": Goal.of(precision=1e-6)})
    send(experiment, 0, easy=VALUES, hard=VALUES)
    easy, hard = experiment.metrics
    assert easy.decided
    assert pooled_in(easy) == experiment.report_on("easy").observations
    assert sum(each.summary.nbytes for each in easy.analyst.pool.values()) <= easy.memory
    assert easy.memory < hard.memory / 4


@contextmanager
def room_up_to(size):
    """A limit on the size of files fails a write just as a full disk does."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def database(tmp_path):
    with open_store(tmp_path) as opened:
        yield opened


@pytest.fixture
def wide(database):
    """An experiment with megabytes of pools, in a store that has no free pages."""
    experiment = started(1, {"*": Goal.of(quantiles=[0.5], precision=1e-6)})
    send(experiment, 0, **dict.fromkeys("abcdefghijkl", VALUES))
    return Dossier.create(Heading("e", "salt"), experiment, database)


def stored_pools(database):
    metrics = Dossier.stored(*database.headings(), database).with_pools().metrics
    return {pooled_in(metric) for metric in metrics}


def test_the_pools_outlast_a_full_disk(wide, database):
    with room_up_to(1), pytest.raises(SimstopError, match="cannot write"):
        wide.journal().apply(Event.of("cancel"))
    assert not wide.verdict.stop
    wide.journal().save()
    assert stored_pools(database) == {len(VALUES)}


def test_the_verdict_does_not_wait_for_room_for_the_pools(wide, database, caplog):
    with room_up_to(database.path.stat().st_size + 500_000):
        wide.journal().apply(Event.of("cancel"))
        assert Dossier.stored(wide.heading, database).verdict.status == "cancelled"
        assert "until the store has room" in caplog.text
        wide.journal().apply(Event.finish(0, ""))
        wide.journal().save(whole=True)
    with room_up_to(1), pytest.raises(SimstopError, match="cannot write"):
        wide.put_away()
    assert (stored_pools(database), bool(wide.in_memory)) == ({0}, True)
    wide.put_away()
    assert (stored_pools(database), bool(wide.in_memory)) == ({len(VALUES)}, False)


def test_a_delete_gives_all_its_room_back(wide, database, monkeypatch):
    monkeypatch.setattr("simstop.store.database._PAGES_GIVEN_BACK", 10)
    wide.journal().apply(Event.of("cancel"))
    before = database.path.stat().st_size
    wide.delete()
    assert database.path.stat().st_size < before / 10


class Watched(Served):
    """A durable server in this process, with a view of the experiments that it has in memory."""

    def __init__(self, folder):
        self._server = Server(Settings(Address("127.0.0.1"), folder)).__enter__()
        super().__init__(str(self._server.address))

    def in_memory(self, name="e"):
        journal = self._server.catalogue[name]._dossier.in_memory
        return journal and weakref.ref(journal.experiment)

    def __exit__(self, *_):
        super().__exit__()
        self._server.__exit__()


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(host, "_LINGER_SECONDS", 0.05)


def test_it_leaves_memory_after_its_last_engine_and_comes_back_whole(hasty, tmp_path):
    with Watched(tmp_path) as server:
        create(server, "running")
        create(server, "idle")
        create(server, replications=1, figures=True)
        experiment, engine = server.in_memory(), Engine(server, engine_id="mine")
        assert engine.send(1, VALUES).verdict.stop
        server.remote.cancel("idle")
        eventually(lambda: not server.in_memory("idle"))
        assert server.in_memory()  # its engine is still there
        engine.send(2, VALUES)
        expected, listed = server.remote.view("e", with_figures=True), server.remote.summaries()
        engine.replies.cancel()
        eventually(lambda: gc.collect() >= 0 and experiment() is None)
        assert server.remote.summaries() == listed
        assert server.observations.ShouldStop(pb.ShouldStopRequest(experiment="e")).verdict.stop
        assert (bool(server.in_memory()), bool(server.in_memory("running"))) == (False, True)
        view = server.remote.view("e", with_figures=True)
        assert view == expected
        assert view.report.metrics == estimate([VALUES]).metrics
        assert view.report.metrics[0].figures == expected.report.metrics[0].figures
        eventually(lambda: not server.in_memory())
        again = Engine(server, engine_id="mine")
        assert (again.first_reply.received_sequence, again.first_reply.verdict.stop) == (2, True)
        again.ask(goodbye=pb.Goodbye())
        eventually(lambda: not server.in_memory())
    with Watched(tmp_path) as server:
        assert (server.in_memory(), server.remote.summaries()) == (None, listed)
        assert report_of(server).replications[0].status == "finished"
        server.remote.delete("idle")
        assert list(server.remote.summaries()) == ["running", "e"]
