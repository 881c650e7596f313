"""The same values give the same report, whichever client sends them."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from clients.conformance.simulator import ENDLESS, Trial, mentions, pairs, random_values
from simstop import Amounts, Spans, TimeWeighted, Weighted, estimate
from simstop.vocabulary.series import Series
from simstop_estimators.goal import Goal
from support.commands import eventually
from support.experiments import started
from support.peers import Recorder

VALUES = random_values(150_001)
TIMES = np.cumsum(random_values(len(VALUES), seed=2).round(1))
"""Some of these repeat."""


def test_plain_timed_and_many_metrics(server, join):
    trial = Trial(server, "e")
    small = {f"host[{n}].délai 时延": VALUES[n : 30 * n + 1] for n in range(60)}
    simulator = join(trial)
    for name in "plain", "levels", *small:
        simulator.do("metric", name)
    simulator.do("each", "plain", VALUES[:70_000])
    simulator.do("timed", "levels", pairs(TIMES, VALUES))
    simulator.do("many", "plain", VALUES[70_000:])
    for name, values in small.items():
        simulator.do("many", name, values)
    simulator.close()
    source = {"plain": VALUES, "levels": TimeWeighted(TIMES, VALUES), **small}
    assert trial.report.metrics == estimate([source], **ENDLESS).metrics
    assert trial.report.replications[0].status == "finished"


def test_spans_and_amounts_with_their_units(server, join):
    goal = {"precision": 1e-9}
    trial = Trial(server, "e", {"*": Goal.of(**goal)})
    simulator = join(trial)
    simulator.do("unit", "power", "µW")
    simulator.do("spans", "power", pairs(TIMES, VALUES))
    simulator.do("amounts", "traffic", pairs(TIMES, VALUES))
    simulator.do("checkpoint", "traffic")
    simulator.do("unit", "traffic", "bit/s")
    simulator.do("unit", "power", "µW")
    simulator.close()
    source = {"power": Spans(TIMES, VALUES), "traffic": Amounts(TIMES, VALUES)}
    units = {"power": "µW", "traffic": "bit/s"}
    assert trial.report.metrics == tuple(
        replace(metric, unit=units[metric.name]) for metric in estimate([source], **goal).metrics
    )


def test_the_stop_reaches_each_replication(server, join):
    goal = {"mean": True, "quantiles": [0.9], "precision": 0.02}
    trial = Trial(server, "e", {"*": Goal.of(**goal)}, replications=2)
    chosen, lowest = join(trial, replication=1), join(trial)
    assert (lowest.identity, chosen.identity) == ((1, 0, trial.seeds[0]), (1, 1, trial.seeds[1]))
    lowest.do("many", "value", VALUES)
    assert lowest.do("should_stop") == 0
    other = random_values(len(VALUES), seed=3)
    assert chosen.do("flood", "value", other) == 1
    eventually(lambda: lowest.do("should_stop"))
    expected = estimate([VALUES, itertools.repeat(other)], **goal)
    assert lowest.do("checkpoint", "value") == expected.metrics[0].observations
    lowest.close()
    chosen.close()
    assert (trial.report.status, trial.report.metrics) == ("converged", expected.metrics)


def test_a_models_own_goal(server, join):
    trial = Trial(server, "e", goals={})
    simulator = join(trial)
    simulator.do("metric", "value", 0.75, 0.03)
    simulator.do("many", "value", VALUES)
    simulator.close()
    assert trial.report.metrics == estimate([VALUES], quantiles=[0.75], precision=0.03).metrics


def test_each_repetition_has_its_own_values_and_clock(server, join):
    trial = Trial(server, "e")
    simulator, direct = join(trial), started(1, {"*": Goal.of(**ENDLESS)})
    for sequence, values in enumerate(np.array_split(VALUES, 3), start=1):
        times = TIMES[: len(values)]
        simulator.do("many", "plain", values)
        simulator.do("timed", "levels", pairs(times, values))
        simulator.do("end_repetition")
        batch = [Series.of("plain", values), Series.of("levels", values, times)]
        direct.receive(0, sequence, batch, ends_run=True)
    simulator.close()
    direct.finish(0)
    assert trial.report.metrics == direct.report().metrics


def test_values_leave_by_age_and_at_a_checkpoint(server, join):
    trial = Trial(server, "e")
    simulator = join(trial)
    simulator.do("each", "delay", VALUES[:3])
    eventually(lambda: trial.received == 3)
    simulator.do("each", "delay", VALUES[:2])
    simulator.do("checkpoint", "delay")
    assert trial.received == simulator.do("received") == 5
    simulator.close()


def test_a_local_estimate(server, join):
    trial = Trial(server, "e", {"*": Goal.of(precision=0.05)}, method="spectral")
    simulator = join(trial)
    simulator.do("estimate", "delay", 100_000, 2.5, 1e-6, 7)
    simulator.close()
    (metric,) = trial.report.metrics
    assert (metric.observations, metric.estimates[0].estimate) == (100_000, 2.5)


def test_weights_give_the_same_report(server, join):
    goal = {"mean": True, "exceeds": [1], "precision": 1e-9}
    weights = random_values(len(VALUES), seed=4)
    trial = Trial(server, "e", {"*": Goal.of(**goal)})
    simulator = join(trial)
    simulator.do("weighted", "loss", pairs(VALUES, weights))
    simulator.close()
    source = {"loss": Weighted(values=VALUES, weights=weights)}
    assert trial.report.metrics == estimate([source], **goal).metrics


def test_weights_arrive_beside_their_values(start):
    weights = np.append(0, TIMES[1:])
    with Recorder() as recorder:
        simulator = start(address=recorder.address, experiment="e")
        simulator.do("weighted", "loss", pairs([*VALUES, 1], [*weights, -1]))
        assert mentions(simulator.failure(), ["loss", f"value {len(VALUES) + 1}", "weight"])
    assert recorder.collected("values") == {"loss": VALUES.tolist()}
    assert recorder.collected("weights") == {"loss": weights.tolist()}


MISSTEPS = {
    "nan": (["many", "plain", np.array([3, math.nan, 4])], 5, ["plain", "value 4", "nan"]),
    "infinity": (["each", "plain", np.array([-math.inf])], 4, ["plain", "value 3", "-inf"]),
    "backwards": (["timed", "levels", pairs([4], [1])], 4, ["levels", "value 3", "backwards"]),
    "no time": (["each", "levels", np.ones(1)], 4, ["levels", "value 3"]),
    "other unit": (["unit", "plain", "furlong"], 4, ["plain", "furlong", "fathom"]),
    "early end": (["end_repetition", 4.5], 4, ["levels", "end time", "4.5", "before"]),
    "early close": (["close", 4.5], 4, ["levels", "end time", "4.5", "before"]),
    "endless": (["end_repetition", "NaN"], 4, ["end time", "finite"]),
    "empty name": (["metric", ""], 4, ["name"]),
    "long name": (["metric", "é" * 501], 4, ["name", "1000 bytes"]),
}


@pytest.mark.parametrize(("command", "kept", "cause"), MISSTEPS.values(), ids=MISSTEPS)
def test_bad_input_is_named_and_nothing_before_it_is_lost(server, join, command, kept, cause):
    trial = Trial(server, "e")
    simulator = join(trial)
    simulator.do("unit", "plain", "fathom")
    simulator.do("each", "plain", np.array([1, 2]))
    simulator.do("timed", "levels", pairs([5, 5], [1, 2]))
    simulator.do(*command)
    assert mentions(simulator.failure(), cause)
    assert trial.received == kept
    assert mentions(trial.report.replications[0].error, cause)
    assert trial.report.verdict.bad_input


def test_with_no_server_the_model_runs_on_and_says_so_once(start):
    simulator = start(seed=7)
    assert simulator.identity == (0, 0, 7)
    assert simulator.do("each", "delay", np.array([1, math.nan, 2])) == 0
    assert simulator.do("flood", "delay", VALUES[:10_000]) == 0
    assert simulator.do("end_repetition") == 0
    assert simulator.do("end_repetition", "NaN") == 0
    assert simulator.do("open_another") == 0
    simulator.close(
        notice="simstop: no server is configured, so nothing will stop this simulation; "
        "start it with `simstop run`\n"
    )
