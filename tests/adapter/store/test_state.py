"""A restored experiment goes on exactly as the original does."""

from functools import partial
from types import MethodType
from typing import is_typeddict

import numpy as np
import pytest
from numpy.lib.recfunctions import repack_fields

from simstop.experiment import schema
from simstop.experiment.assembly import open_experiment, restore_experiment
from simstop.store import document
from simstop.store.database import Heading
from simstop.store.events import Event
from simstop.store.journal import Journal
from simstop.store.opening import open_store
from simstop.store.records import is_essential
from simstop.vocabulary.series import Series
from simstop_estimators import batches
from simstop_estimators import schema as estimators_schema
from support.experiments import send, started
from support.scenarios import SCENARIOS, parcel, values

NOT_STORED = {"_laggard", "_seeds", "_successors"}
"""Caches."""
FILLED_UP_TO = {
    "Stream": ("_held", "_values", "_weights"),
    "BatchSummariser": ("_held", "_room"),
    "RawValues": ("_count", "_values"),
}


def as_stored(state):
    return document.decode(document.encode(state)[1])


def restored(experiment):
    return restore_experiment(as_stored(experiment.state()))


def outcome(experiment):
    experiment.cancel()
    report = experiment.report(with_figures=True)
    return report, [metric.figures for metric in report.metrics], experiment.progress()


def after(events, experiment):
    for event in events:
        event.apply(experiment)
    return experiment


def undisturbed(plan, events):
    return outcome(after(events, open_experiment(plan)))


def moments():
    """Each scenario after each of its events, and once it is released."""
    for plan, events in SCENARIOS.values():
        experiment = open_experiment(plan)
        for event in [*events, Event.of("cancel")]:
            yield after([event], experiment)
        experiment.release()
        yield experiment


def dictionaries(state):
    if isinstance(state, dict):
        yield state
        state = list(state.values())
    for each in state if isinstance(state, list) else ():
        yield from dictionaries(each)


def contents(value):
    """All that an object holds, through its attributes, in a form that can be compared."""
    if isinstance(value, np.ndarray):
        return (value.dtype, value.shape, value.tobytes()) if value.size else None
    if isinstance(value, dict):
        return {key: contents(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [contents(each) for each in value]
    if isinstance(value, partial | MethodType):
        return None
    if isinstance(value, str | type) or not hasattr(value, "__dict__"):
        return value if value == value else "nan"
    held = {name: each for name, each in vars(value).items() if name not in NOT_STORED}
    length, *buffers = FILLED_UP_TO.get(type(value).__name__, [None])
    held |= {name: held[name][: held[length]] for name in buffers if held[name] is not None}
    return contents(held)


@pytest.mark.parametrize("name", SCENARIOS)
def test_through_a_state_after_every_event(name):
    plan, events = SCENARIOS[name]
    experiment = open_experiment(plan)
    for event in events:
        experiment = restored(after([event], experiment))
    found = outcome(experiment)
    assert found == undisturbed(plan, events)
    assert found[0].metrics[0].estimates


@pytest.mark.parametrize("name", SCENARIOS)
def test_through_the_store_after_every_event(name, tmp_path):
    plan, events = SCENARIOS[name]
    with open_store(tmp_path) as database:
        Journal.create(Heading(name, "salt"), open_experiment(plan), database)
        for event in events:
            journal = Journal.restore(*database.headings(), database)
            journal.apply(event)
            journal.save()
        experiment = Journal.restore(*database.headings(), database).experiment
    assert outcome(experiment) == undisturbed(plan, events)


def test_no_attribute_of_any_part_is_left_out_of_its_state():
    for experiment in moments():
        assert contents(restored(experiment)) == contents(experiment)


def test_the_scenarios_hold_all_that_the_schema_declares():
    found = {
        frozenset(each) for moment in moments() for each in dictionaries(as_stored(moment.state()))
    }
    declared = [*vars(schema).values(), *vars(estimators_schema).values()]
    unseen = [
        each
        for each in declared
        if is_typeddict(each) and frozenset(each.__annotations__) not in found
    ]
    assert unseen == [schema.Outcome]  # which is a record of its own


@pytest.mark.parametrize("name", ["auto", "tails"])
def test_batches_without_a_field_that_came_later_are_read_with_zeros(name):
    state = as_stored(after(SCENARIOS[name][1], open_experiment(SCENARIOS[name][0])).state())
    summariser = state["metrics"]["metrics"][-1]["lanes"][0]["stream"]["summariser"]
    whole = summariser["batches"]
    others = [field for field in whole.dtype.names if field != "deviation"]
    summariser["batches"] = repack_fields(whole[others])
    lane = restore_experiment(state).state()["metrics"]["metrics"][-1]["lanes"][0]
    assert whole["deviation"].any()
    whole["deviation"] = 0
    assert lane["stream"]["summariser"]["batches"].tobytes() == whole.tobytes()


def test_a_goal_without_a_setting_that_came_later_has_not_given_it():
    state = as_stored(started(1).state())
    goal = state["plan"]["goals"]["*"]
    del goal["settings"]["confidence"]
    goal["defaulted"].remove("confidence")
    found = restore_experiment(state).plan.goals["*"]
    assert (found.confidence, "confidence" in found.given) == (0.95, False)


def test_a_running_experiment_keeps_its_sketches_when_the_default_ones_change(monkeypatch):
    plan, events = SCENARIOS["auto"]
    expected = undisturbed(plan, events)
    state = as_stored(after(events[:6], open_experiment(plan)).state())
    monkeypatch.setattr(batches, "cell_edges", lambda _: np.linspace(0, 1, 9))
    assert undisturbed(plan, events) != expected
    assert outcome(after(events[6:], restore_experiment(state))) == expected


def test_names_stay_names():
    experiment = started(1)
    send(experiment, 0, **dict.fromkeys(["buffer", "a\nb", '{"":0}', "\0", "é"], (1, 2)))
    assert restored(experiment).report() == experiment.report()


def test_a_document_keeps_odd_numbers_and_stores_shared_arrays_once():
    room = np.arange(10_000.0)
    state = {"huge": 2**70, "low": -np.inf, "flag": np.True_, "views": [room[:9], room, room[:0]]}
    size, parts = document.encode(state)
    assert contents(document.decode(parts)) == contents(state)
    assert size < 1.01 * room.nbytes


def test_the_store_stays_small_however_much_is_sent(tmp_path):
    experiment = started(1, {"*": SCENARIOS["auto"][0].goals["*"]})
    with open_store(tmp_path) as database:
        journal = Journal.create(Heading("e", "salt"), experiment, database)
        for sequence in range(1, 101):
            journal.apply(parcel(0, sequence, Series.of("delay", values(sequence, 60_000))))
            assert sequence - journal.durable[0] <= 36  # one write under way, and one gathering
        journal.apply(Event.of("cancel"))
        assert sum(len(record.content) for record in database.records("e", is_essential)) < 20_000
    assert database.path.stat().st_size < 3e6
