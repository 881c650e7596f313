import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop import estimate
from simstop.experiment.errors import NotFoundError, OutOfOrderError, TakenError
from simstop.experiment.replications.replication import PATIENCE
from simstop.vocabulary.plan import Plan, matches
from simstop.vocabulary.series import Series
from simstop_estimators.errors import InputError, LimitError
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate
from support.experiments import OPTIONS, send, started
from support.streams import exponential, first

ARRAYS = [first(exponential(seed), size) for seed, size in enumerate([60_000, 60_000, 3_000])]


@given(
    st.randoms(use_true_random=True),
    st.sampled_from([300, 5000, 60_000]),
    st.sampled_from([10_000, 10**9]),
)
def test_timing_and_message_sizes_do_not_change_the_result(random, largest, budget):
    experiment = started(3, {"*": Goal.of(**OPTIONS, max_observations=budget)})
    unsent = dict(enumerate(ARRAYS))
    speeds = [random.random() ** 3 + 1e-3 for _ in ARRAYS]
    while unsent:
        (number,) = random.choices(list(unsent), [speeds[number] for number in unsent])
        size = random.randint(0, largest)
        send(experiment, number, value=unsent[number][:size])
        experiment.report()
        unsent[number] = unsent[number][size:]
        if not len(unsent[number]):
            del unsent[number]
            experiment.finish(number)
    expected = estimate(ARRAYS, **OPTIONS, max_observations=budget)
    assert expected.status == ("converged" if budget == 10**9 else "budget_exhausted")
    assert (experiment.verdict, experiment.report().metrics) == (expected.verdict, expected.metrics)


def test_a_round_waits_for_the_slowest_until_it_is_lost():
    experiment = started(2)
    send(experiment, 0, value=ARRAYS[0])
    send(experiment, 1, value=ARRAYS[1][:3000])
    assert 2 * 2048 <= experiment.report().metrics[0].observations <= 2 * 3000
    experiment.lose(1)
    assert experiment.report().metrics == estimate([ARRAYS[0], ARRAYS[1][:3000]], **OPTIONS).metrics
    assert "Replication 1 lost the connection" in experiment.report().warnings[0]


def test_a_lost_replication_can_come_back():
    experiment = started(2)
    experiment.lose(1)
    send(experiment, 0, value=ARRAYS[0][:2048])
    experiment.roster.join(None, "engine 1")
    send(experiment, 1, value=ARRAYS[1])
    send(experiment, 0, value=ARRAYS[0][2048:])
    assert experiment.report().metrics == estimate(ARRAYS[:2], **OPTIONS).metrics
    assert "came back late" in experiment.report().warnings[0]


def test_without_lockstep_nobody_is_waited_for():
    experiment = started(2, lockstep=False)
    send(experiment, 1, value=ARRAYS[1][:500])
    send(experiment, 0, value=ARRAYS[0])
    assert (experiment.verdict.status, experiment.report().metrics[0].observations) == (
        "converged",
        60_500,
    )


def test_an_open_experiment_outlives_its_replications():
    experiment = started(None, seed=1)
    for number in count_until_stop(experiment):
        assert experiment.roster.join(None, "").number == number
        send(experiment, number, value=first(exponential(number), 5000))
        experiment.finish(number)
    report = experiment.report()
    assert (report.status, report.metrics[0].observations) == (
        "converged",
        5000 * len(report.replications),
    )
    assert [entry.seed for entry in report.replications] == Plan(seed=1).seeds(
        len(report.replications)
    )


def count_until_stop(experiment):
    for number in range(100):
        if not experiment.verdict.stop:
            yield number


def test_a_repeated_batch_is_ignored_and_a_gap_refused():
    experiment = started(1)
    batch = [Series.of("value", [1.0, 2.0])]
    experiment.receive(0, 1, batch)
    experiment.receive(0, 1, batch)
    for sequence in (0, 3):
        with pytest.raises(OutOfOrderError, match="batch 2 was due"):
            experiment.receive(0, sequence, batch)
    assert experiment.progress().received == 2


@pytest.mark.parametrize(
    "bad",
    [
        Series.of("b", [1, np.nan]),
        Series.of("a", [1]),
        Series.of("", [1]),
        Series.of("b", [1, 2], [2, 1]),
    ],
)
def test_a_refused_batch_changes_nothing(bad):
    experiment = started(1)
    with pytest.raises(InputError):
        experiment.receive(0, 1, [Series.of("a", ARRAYS[0]), bad])
    assert (experiment.report(), experiment.roster[0].last_sequence) == (started(1).report(), 0)


def test_too_many_metrics_are_refused():
    with pytest.raises(LimitError, match="10,000 metrics"):
        send(started(1), 0, **{f"m{index}": [] for index in range(10_001)})


def test_only_its_own_engine_can_resume_a_replication():
    roster = started(2).roster
    assert roster.join(1, "engine 1").number == 1
    for number, engine_id in [(1, "another"), (1, ""), (None, "another")]:
        with pytest.raises(TakenError):
            roster.join(number, engine_id)
    with pytest.raises(NotFoundError, match="counted from 0"):
        roster.join(2, "another")


def test_each_metric_takes_its_own_goal():
    goals = {"host*": Goal.of(quantiles=[0.5]), "host[0].delay": Goal.of(exceeds=[1])}
    experiment = started(1, goals)
    send(experiment, 0, **dict.fromkeys(["host[0].delay", "host[1].delay", "other"], ARRAYS[0]))
    report = experiment.report()
    assert report.status == "converged"
    assert {m.name: m.estimates[0].label for m in report.metrics} == {
        "host[0].delay": "P(>1)",
        "host[1].delay": "p50",
    }


def test_an_announced_metric_is_waited_for_but_not_for_ever():
    experiment = started(1)
    send(experiment, 0, busy=ARRAYS[0], silent=[])
    assert not experiment.verdict.stop
    for _ in range(7):
        send(experiment, 0, busy=np.ones(PATIENCE))
    assert not experiment.verdict.stop
    send(experiment, 0, busy=np.ones(PATIENCE))
    assert experiment.verdict.status == "converged"
    silent = experiment.report().metrics[1]
    assert (silent.status, len(silent.warnings)) == ("no_data", 1)


def test_a_named_metric_that_is_announced_but_never_given_is_an_error():
    experiment = started(1, {"silent": Goal.of()})
    for _ in range(8):
        assert not experiment.verdict.stop
        send(experiment, 0, busy=np.ones(PATIENCE), silent=[])
    assert (experiment.verdict.status, experiment.verdict.bad_input) == ("failed", True)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_local_estimates_with_large_counts_are_all_waited_for(order):
    experiment = started(2, {"*": Goal.of()}, method="spectral")
    for number in order:
        send(experiment, number, a=[], b=[])
        for name in "ab":
            experiment.receive_local(number, [(name, LocalEstimate(10**8, 20 + number, 0.1, 7))])
    assert [metric.estimates[0].estimate for metric in experiment.report().metrics] == [20.5, 20.5]


def test_a_metric_that_dries_up_ends_the_run_as_incomplete():
    experiment = started(1)
    send(experiment, 0, busy=ARRAYS[0], brief=[1, 2, 3])
    for _ in range(8):
        send(experiment, 0, busy=np.ones(PATIENCE))
    assert experiment.verdict.status == "incomplete"
    assert experiment.report().metrics[0].observations == 3


def test_a_metric_that_only_one_replication_gives_still_converges():
    experiment = started(2)
    send(experiment, 0, shared=ARRAYS[0], own=ARRAYS[0])
    for _ in range(8):
        send(experiment, 1, shared=first(exponential(9), PATIENCE))
    assert [metric.status for metric in experiment.report().metrics] == ["converged"] * 2


def test_under_a_joint_confidence_a_late_metric_changes_nothing():
    early, late = started(1, joint=True), started(1, joint=True)
    send(early, 0, a=ARRAYS[0], b=ARRAYS[1], c=ARRAYS[1])
    send(late, 0, a=ARRAYS[0], b=[])
    send(late, 0, c=ARRAYS[1], b=ARRAYS[1])
    assert late.report() == early.report()
    assert late.verdict.status == "converged"


def test_a_cancelled_experiment_reports_all_that_came_and_then_stays_as_it_is():
    experiment = started(2)
    send(experiment, 0, value=ARRAYS[2])
    experiment.cancel()
    report = experiment.report()
    send(experiment, 1, value=ARRAYS[1])
    assert (report.status, report.metrics[0].observations) == ("cancelled", 3000)
    assert experiment.report() == report


def test_seeds_are_distinct_positive_and_fit_32_bits():
    seeds = Plan(seed=0).seeds(10_000)
    assert len(set(seeds)) == 10_000
    assert min(seeds) > 0
    assert max(seeds) < 2**31
    assert not set(seeds[:100]) & set(Plan(seed=1).seeds(100))


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("*", "a\nb", True),
        ("*.delay", "host[3].delay", True),
        ("host[*].d?lay", "host[12].delay", True),
        ("host[01]", "host0", False),
        ("a.b", "axb", False),
        ("a*b*b", "abcbb", True),
        ("a*" * 40 + "b", "a" * 900, False),
    ],
)
def test_patterns(pattern, name, expected):
    assert matches(pattern, name) is expected
