"""A restored experiment goes on exactly as the original does."""

import json

import pytest

from simstop.experiment.terminating import open_experiment
from simstop.store import schema, state
from simstop.store.database import Database, Heading
from simstop.store.events import Event
from simstop.store.journal import Journal
from simstop.vocabulary.series import Series
from support.experiments import started
from support.scenarios import SCENARIOS, batch, values


def outcome(experiment):
    experiment.cancel()
    return experiment.report(), experiment.progress()


def undisturbed(plan, events):
    experiment = open_experiment(plan)
    for event in events:
        event.apply(experiment)
    return outcome(experiment)


@pytest.mark.parametrize("name", SCENARIOS)
def test_through_a_state_after_every_event(name):
    plan, events = SCENARIOS[name]
    experiment = open_experiment(plan)
    for event in events:
        event.apply(experiment)
        experiment = state.decode(state.encode(experiment)[1])
    found = outcome(experiment)
    assert found == undisturbed(plan, events)
    assert found[0].metrics[0].estimates


@pytest.mark.parametrize("name", SCENARIOS)
def test_through_the_store_after_every_event(name, tmp_path):
    plan, events = SCENARIOS[name]
    with Database(tmp_path) as database:
        Journal.create(Heading(name, "salt"), open_experiment(plan), database)
        for event in events:
            journal = Journal.restore(*database.headings(), database)
            journal.apply(event)
            journal.save()
        restored = Journal.restore(*database.headings(), database).experiment
    assert outcome(restored) == undisturbed(plan, events)


def test_the_scenarios_hold_every_class_of_the_schema():
    tags = set()
    for plan, events in SCENARIOS.values():
        experiment = open_experiment(plan)
        for event in events:
            event.apply(experiment)
            document = json.loads(next(state.encode(experiment)[1]).partition(b"\n")[0])
            tags.update(tag for tag, *_ in document["objects"])
    assert tags == schema.CLASSES.keys()


def test_an_attribute_that_the_schema_lacks_is_not_dropped_silently():
    experiment = started(1)
    experiment.roster.newly_added = 1
    with pytest.raises(TypeError, match="newly_added"):
        state.encode(experiment)


def test_a_state_makes_nothing_but_the_schemas_classes():
    with pytest.raises(KeyError):
        state.decode([b'{"objects": [["subprocess.Popen", "true"]], "buffers": []}\n'])


def test_the_store_stays_small_however_much_is_sent(tmp_path):
    experiment = started(1, {"*": SCENARIOS["auto"][0].goals["*"]})
    with Database(tmp_path) as database:
        journal = Journal.create(Heading("e", "salt"), experiment, database)
        for sequence in range(1, 101):
            journal.apply(batch(0, sequence, Series.of("delay", values(sequence, 60_000))))
            assert sequence - journal.durable[0] <= 36  # one write under way, and one gathering
        journal.apply(Event.of("cancel"))
        assert sum(len(record.content) for record in database.records("e")) < 20_000
    assert database.path.stat().st_size < 3e6
