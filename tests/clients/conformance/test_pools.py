"""The metrics that match a pattern of the Welcome become one, in the order of the calls."""

import random
import re

import numpy as np
import pytest

from clients.conformance.recorders import PoolingRecorder
from clients.conformance.simulator import ENDLESS, Trial, mentions, pairs, random_values
from simstop import estimate

VALUES = random_values(60_000)


def test_members_feed_one_metric_in_the_order_of_the_calls(server, join):
    trial = Trial(server, "e", pools=("host[*].delay", "lone*", "short*"))
    simulator = join(trial)
    for turn, values in enumerate(np.array_split(VALUES, 14)):
        simulator.do(["each", "many"][turn % 2], f"host[{turn % 3}].delay", values)
    simulator.do("many", "host.delay", VALUES)
    simulator.do("many", "lone1", VALUES)
    simulator.do("many", "short1", VALUES[:2048])
    simulator.do("each", "short2", VALUES[2048:])
    simulator.close()
    source = dict.fromkeys(["host[*].delay", "host.delay", "lone*", "short*"], VALUES)
    assert trial.report.metrics == estimate([source], **ENDLESS).metrics
    (warning,) = [text for text in trial.report.warnings if "long arrays" in text]
    assert "--pool 'host[*].delay'" in warning


def test_members_share_a_clock_that_starts_again_with_each_run(start):
    with PoolingRecorder(["link*"]) as recorder:
        simulator = start(address=recorder.address, experiment="e")
        simulator.do("amounts", "link1", pairs([0, 5], [0, 1]))
        simulator.do("amounts", "link2", pairs([5, 7], [2, 3]))
        simulator.do("end_repetition")
        simulator.do("amounts", "link2", pairs([0, 4], [0, 4]))
        simulator.do("amounts", "link1", pairs([3], [5]))
        assert mentions(simulator.failure(), ["link*", "value 7", "backwards"])
    assert recorder.collected("amounts") == {"link*": [0, 1, 2, 3, 0, 4]}
    assert recorder.collected("times") == {"link*": [0, 5, 5, 7, 0, 4]}


def assert_named(start, pools, names):
    with PoolingRecorder(pools) as recorder:
        simulator = start(address=recorder.address, experiment="e")
        wrong = [name for name in names if simulator.do("is_named", name, names[name]) != 1]
        simulator.close()
    assert wrong == []
    assert set(recorder.collected()) == set(names.values())


def test_only_the_star_and_the_question_mark_are_special(start):
    laborious = "*a" * 400 + "*b"
    pools = ["q[0-9].\\d+", "x?y", "x*y", "*.d*d", "é?", laborious]
    names = {
        "q[0-9].\\d+": "q[0-9].\\d+",
        "q1.1": "q1.1",
        "x🎲y": "x?y",
        "x时y": "x?y",
        "xy": "x*y",
        "xééy": "x*y",
        "X1Y": "X1Y",
        "x1y1": "x1y1",
        "a.b.do.dad": "*.d*d",
        "a.d": "a.d",
        "éé": "é?",
        "èé": "èé",
        "a" * 1000: "a" * 1000,
        "a" * 999 + "b": laborious,
    }
    assert_named(start, pools, names)


def test_random_names_go_to_their_first_match(start):
    generator = random.Random(1)

    def text(symbols, shortest):
        return "".join(generator.choices(symbols, k=generator.randint(shortest, 6)))

    def matches(pattern, name):
        return re.fullmatch(pattern.replace("?", ".").replace("*", ".*"), name)

    pools = [text("aaéè🎲*?", 4) for _ in range(30)]
    names = {
        name: next((pattern for pattern in pools if matches(pattern, name)), name)
        for name in (text("aéè🎲", 1) for _ in range(500))
    }
    pooled = [pool for name, pool in names.items() if pool != name]
    assert len(set(pooled)) > 10
    assert len(names) - len(pooled) > 10
    assert_named(start, pools, names)


DISSENT = {
    "goal": (["metric", "hop2", 0.9, 0.1], ["goal", "hop2"]),
    "unit": (["unit", "hop2", "furlong"], ["furlong", "fathom", "hop2"]),
    "kind": (["spans", "hop2", pairs([1], [1])], ["span", "amount"]),
}


@pytest.mark.parametrize(("command", "cause"), DISSENT.values(), ids=DISSENT)
def test_members_must_agree(start, command, cause):
    with PoolingRecorder(["hop*"]) as recorder:
        simulator = start(address=recorder.address, experiment="e")
        for member in "hop0", "hop1":
            simulator.do("metric", member, 0.5, 0.1)
            simulator.do("unit", member, "fathom")
            simulator.do("amounts", member, pairs([1], [2]))
        simulator.do(*command)
        assert mentions(simulator.failure(), ["hop*", *cause])
    assert recorder.collected("amounts") == {"hop*": [2, 2]}
    assert recorder.goodbyes[0].bad_input
