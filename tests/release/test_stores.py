"""Today's server takes over a store that a release's wrote, and nobody can tell."""

import shutil
import signal
import sqlite3
from contextlib import ExitStack, closing
from typing import NamedTuple

import grpc
import pytest

from release.comparison import IN_PICTURES, OF_AN_INTERVAL
from release.histories import HISTORIES
from release.playback import Playback
from release.serving import Server
from release.trees import TODAY
from simstop.v1 import simstop_pb2 as pb

DISTURBED = [name for name, history in HISTORIES.items() if history.loses_an_engine]
UNDISTURBED = [name for name in HISTORIES if name not in DISTURBED]
KEPT_WHOLE = ["terminating, max"]
"""Terminating ones that ask for no mean, and have no weights."""
OF_THE_LAST_LOOK = ("history", "metrics.observations", "metrics.discarded", "estimates.value")
"""Out of lockstep, the intervals decide which rounds are skipped."""


def finished(name):
    return f"{name}, finished"


def revised(name):
    """A finished experiment keeps its report in any case."""
    if name not in HISTORIES:
        return ()
    if HISTORIES[name].plan.method not in ("", "auto") or name in KEPT_WHOLE:
        return IN_PICTURES
    return (*OF_AN_INTERVAL, *OF_THE_LAST_LOOK * (name == "any number"))


def begin_and_finish(server, names):
    """Makes two experiments of each history. The first one's engines stay connected."""
    for name in names:
        running = Playback(server, name)
        running.begin(HISTORIES[name])
        running.make_durable()
        with Playback(server, finished(name)) as playback:
            playback.begin(HISTORIES[name])
            HISTORIES[name].middle(playback)
            HISTORIES[name].end(playback)
            playback.cancel()
        yield running


@pytest.fixture(scope="module")
def earlier_store(released, tmp_path_factory):
    """Only its first server is quick to give up on an absent engine."""
    folder = tmp_path_factory.mktemp("store")
    for names, lost_after in (DISTURBED, 0.2), (UNDISTURBED, 3600):
        with Server(released, folder, lost_after) as server, ExitStack() as stack:
            for playback in begin_and_finish(server, names):
                stack.enter_context(playback)
            server.stop(signal.SIGKILL)
    return folder


@pytest.fixture(scope="module", params=[signal.SIGTERM, signal.SIGKILL], ids=lambda each: each.name)
def store(request, released, earlier_store, tmp_path_factory):
    """As a server leaves it that gets this signal while engines are connected."""
    folder = copy_of(earlier_store, tmp_path_factory)
    with Server(released, folder) as server, ExitStack() as stack:
        for name, history in HISTORIES.items():
            playback = stack.enter_context(Playback(server, name))
            history.middle(playback)
            if request.param is signal.SIGKILL:
                playback.make_durable()
        server.stop(request.param)
    return folder


def copy_of(folder, tmp_path_factory):
    return shutil.copytree(folder, tmp_path_factory.mktemp("store"), dirs_exist_ok=True)


class Findings(NamedTuple):
    listing: pb.ListExperimentsResponse
    tokens: dict
    at_first: dict
    at_last: dict
    """Of those that were running, after their ends."""


def bring_to_an_end(server, name):
    """A refusal is returned, so that it fails the test of this experiment alone."""
    try:
        with Playback(server, name) as playback:
            HISTORIES[name].end(playback)
            playback.cancel()
        return server.call("GetExperiment", name=name, figures=True)
    except grpc.RpcError as refusal:
        return refusal.details()


def take_over(tree, folder):
    with Server(tree, folder) as server:
        listing = server.call("ListExperiments")
        names = [experiment.name for experiment in listing.experiments]
        tokens = {name: server.call("GetExperimentToken", name=name).token for name in names}
        at_first = {name: server.call("GetExperiment", name=name, figures=True) for name in names}
        at_last = {name: bring_to_an_end(server, name) for name in HISTORIES}
    return Findings(listing, tokens, at_first, at_last)


@pytest.fixture(scope="module")
def findings(released, store, tmp_path_factory):
    return [take_over(tree, copy_of(store, tmp_path_factory)) for tree in (released, TODAY)]


def test_the_store_holds_what_it_is_meant_to(release, store, findings):
    with closing(sqlite3.connect(store / "data/experiments.sqlite3")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (release.store_format,)
    status = {each.name: each.verdict.status for each in findings[0].listing.experiments}
    assert [name for name in HISTORIES if status[name] != pb.EXPERIMENT_STATUS_RUNNING] == []
    endings = {pb.ExperimentStatus.Name(status[finished(name)]) for name in HISTORIES}
    kinds = "CONVERGED", "BUDGET_EXHAUSTED", "INCOMPLETE", "CANCELLED", "FAILED"
    assert endings == {f"EXPERIMENT_STATUS_{kind}" for kind in kinds}


def test_the_listing(findings, protocol):
    old, new = findings
    for was, now in zip(old.listing.experiments, new.listing.experiments, strict=True):
        protocol.assert_same(was, now, revised(was.name))


def test_engines_tokens_stay_valid(findings):
    old, new = findings
    assert all(old.tokens.values())
    assert new.tokens == old.tokens


@pytest.mark.parametrize("name", HISTORIES)
def test_reports_and_figures(findings, protocol, name):
    old, new = findings
    for each in name, finished(name):
        protocol.assert_same(old.at_first[each], new.at_first[each], revised(each))


@pytest.mark.parametrize("name", HISTORIES)
def test_a_running_experiment_goes_on(findings, protocol, name):
    old, new = findings
    for view in old.at_last[name], new.at_last[name]:
        assert not isinstance(view, str), view
    protocol.assert_same(old.at_last[name], new.at_last[name], revised(name))
