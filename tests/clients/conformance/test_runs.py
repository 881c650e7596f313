"""Terminating runs give the same report, whichever client ends them."""

import numpy as np
import pytest

from clients.conformance.simulator import Trial, pairs, random_values
from simstop import Amounts, TimeWeighted, estimate
from simstop.v1 import simstop_pb2 as pb
from simstop_estimators.goal import Goal
from support.peers import Recorder


def day(seed):
    """It is busy from 0 until some time before 100, and sends something then."""
    done = 100 * np.random.default_rng(seed).random()
    return {"busy": TimeWeighted([0, done], [1, 0]), "sent": Amounts([0, done], [0, done])}


def test_levels_and_rates_go_on_until_the_end_time(server, join):
    trial = Trial(server, "e", {"*": Goal.of(precision=1e-9)}, terminating=True)
    simulator, days = join(trial), [day(seed) for seed in range(12)]
    for each in days:
        simulator.do("timed", "busy", pairs(each["busy"].times, each["busy"].values))
        simulator.do("amounts", "sent", pairs(each["sent"].times, each["sent"].amounts))
        simulator.do("close" if each is days[-1] else "end_repetition", 480)
    simulator.close()
    metrics = trial.report.metrics
    assert metrics == estimate(days, terminating=True, end_time=480, precision=1e-9).metrics
    share = np.mean([each["busy"].times[1] for each in days]) / 480
    assert [metric.estimates[0].estimate for metric in metrics] == pytest.approx([share] * 2)


def test_an_end_time_belongs_to_one_run_and_may_be_0(start):
    with Recorder() as recorder:
        simulator = start(address=recorder.address, experiment="e")
        for end_time in [7], [], [0], []:
            simulator.do("end_repetition", *end_time)
        simulator.close()
    ends = [batch for batch in recorder.batches if batch.ends_repetition]
    assert [each.end_time if each.HasField("end_time") else None for each in ends] == [
        7,
        None,
        0,
        None,
    ]


def test_a_models_own_goal_for_all_values_of_at_least_so_many_runs(server, join):
    trial = Trial(server, "e", goals={}, terminating=True)
    simulator = join(trial)
    simulator.do("over_runs", "wait", pb.RUN_RESULT_ALL, 40)
    runs = [random_values(200 + 20 * (seed % 5), seed) + seed % 5 / 50 for seed in range(45)]
    for values in runs:
        simulator.do("many", "wait", values)
        simulator.do("end_repetition")
    simulator.close()
    (metric,) = trial.report.metrics
    expected = estimate(
        ({"wait": x} for x in runs), terminating=True, result="all", min_observations=40
    )
    assert (metric,) == expected.metrics
    assert (metric.status, metric.observations) == ("converged", 40)
    assert metric.estimates[0].estimate == pytest.approx(np.concatenate(runs[:40]).mean())
