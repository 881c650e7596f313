"""Replications that are lost, restarted, replaced or late."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop import estimate
from simstop.experiment.assembly import open_experiment
from simstop.presentation.text import report_text
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal
from support.commands import eventually
from support.experiments import send, started
from support.protocol import Code, Engine, create, refusal, report_of
from support.streams import exponential, first

VALUES = first(exponential(1), 30_000)


def once_vacated(server, **hello):
    def attempt():
        try:
            return Engine(server, **hello)
        except Exception as error:
            if error.code() != Code.ALREADY_EXISTS:
                raise

    return eventually(attempt)


def test_a_restart_with_the_old_seed_is_not_counted_twice(server):
    create(server, replications=1)
    old = Engine(server, engine_id="old")
    old.send(1, VALUES[:3000])
    assert refusal(lambda: Engine(server, replication=0, engine_id="new"))[0] == Code.ALREADY_EXISTS
    old.replies.cancel()
    new = once_vacated(server, replication=0, engine_id="new")
    assert new.first_reply.welcome == old.first_reply.welcome
    assert (new.first_reply.received_sequence, new.first_reply.durable_sequence) == (0, 0)
    for sequence, part in enumerate(np.array_split(VALUES, 17), 1):
        new.send(sequence, part)
    assert report_of(server).metrics == estimate([VALUES]).metrics


@given(st.integers(0, 2), st.integers(0, 1000), st.integers(1, 1000))
def test_a_restart_passes_over_whole_repetitions_too(ended, sent, size):
    def feed(experiment, runs):
        for index, run in enumerate(runs):
            for start in range(0, len(run), size):
                send(experiment, 0, a=run[start : start + size], b=-run[start : start + size])
            if index < len(runs) - 1:
                send(experiment, 0, ends_run=True)

    runs = np.split(VALUES[:3000], 3)
    restarted, undisturbed = (started(1, {"*": Goal.of(precision=1e-6)}) for _ in range(2))
    feed(restarted, [*runs[:ended], runs[ended][:sent]])
    restarted.roster.join(0, "another", vacated=True)
    for experiment in (restarted, undisturbed):
        feed(experiment, runs)
        experiment.finish(0)
    assert restarted.progress().received == 6000
    assert restarted.report().metrics == undisturbed.report().metrics


def test_one_that_is_repeating_itself_holds_nobody_up():
    experiment = started(2, {"*": Goal.of()})
    send(experiment, 1, value=VALUES[:100])
    experiment.roster.join(1, "another", vacated=True)
    send(experiment, 0, value=VALUES[100:])
    assert experiment.verdict.status == "converged"


@pytest.mark.parametrize("lost_after", [0.1])
def test_a_newcomer_takes_a_lost_ones_place_with_a_fresh_seed(server):
    seeds = {entry.seed for entry in create(server, replications=2).replications}
    staying, leaving = Engine(server), Engine(server)
    leaving.send(1, VALUES[:100])
    leaving.replies.cancel()
    welcome = once_vacated(server).first_reply.welcome
    assert (welcome.replication, welcome.seed in seeds) == (2, False)
    assert refusal(lambda: Engine(server))[0] == Code.ALREADY_EXISTS
    assert not staying.replies.done()


def test_a_replacement_is_made_once_and_is_not_waited_for(server):
    create(server, replications=2)
    staying, _ = Engine(server), Engine(server)
    assert server.remote.replace("e", 1, "gone") == server.remote.replace("e", 1, "gone")
    assert staying.send(1, VALUES).verdict.status == pb.EXPERIMENT_STATUS_CONVERGED
    statuses = [entry.status for entry in report_of(server).replications]
    assert statuses == ["running", "failed", "waiting"]


@pytest.mark.parametrize("lost_after", [0.2])
def test_lockstep_ends_with_fewer_slots_than_replications(server):
    create(server, replications=3)
    engine = Engine(server)
    engine.send(1, VALUES)
    eventually(lambda: report_of(server).verdict.stop)
    report = report_of(server)
    assert report.status == "converged"
    assert "Replications 1 and 2 had not started in time" in report.warnings[0]
    assert "1 replication, seed" in report_text(report)


@pytest.mark.parametrize("ending", ["none", "finish", "lose"])
def test_one_that_starts_after_the_stop_leaves_the_report_as_it_was(ending):
    experiment = open_experiment(Plan(replications=2))
    experiment.join(0, "early")
    experiment.defer([1])
    send(experiment, 0, value=VALUES)
    at_the_stop = experiment.report()
    assert at_the_stop.status == "converged"
    experiment.join(1, "late")
    send(experiment, 1, value=VALUES + 1)
    if ending != "none":
        getattr(experiment, ending)(1)
    assert experiment.report() == at_the_stop


@pytest.mark.parametrize("lost_after", [0.1])
def test_those_that_start_after_the_others_have_ended_still_count(server):
    create(server, replications=3, goals=[pb.MetricGoal(pattern="*", goal=pb.Goal(precision=1e-6))])
    for part in np.split(VALUES, 3):
        engine = Engine(server)
        engine.send(1, part)
        if engine.first_reply.welcome.replication == 0:
            eventually(lambda: report_of(server).metrics[0].observations)
        engine.ask(goodbye=pb.Goodbye())
    report = report_of(server)
    assert (report.status, report.metrics[0].observations) == ("incomplete", len(VALUES))
