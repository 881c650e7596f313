"""Models that end by themselves."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simstop import InputError, TimeWeighted, Weighted, connect, estimate
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.series import Series
from simstop_estimators.goal import Goal
from support.commands import python, simstop, strict_json
from support.experiments import only, send, started

RESULTS = np.random.default_rng(1).exponential(size=3000)


def runs(seed, length=5):
    random = np.random.default_rng(seed)
    return (random.exponential(size=length) for _ in itertools.count())


@pytest.mark.parametrize(
    ("result", "reduce"),
    [(None, np.mean), ("mean", np.mean), ("max", np.max), ("last", lambda run: run[-1])],
)
def test_each_run_gives_one_result_and_nothing_is_dropped(result, reduce):
    goal = {"mean": True, "quantiles": [0.5], "exceeds": [1], "precision": 0.2}
    metric = only(estimate(runs(1), terminating=True, result=result, **goal))
    results = np.array([reduce(run) for run in itertools.islice(runs(1), metric.observations)])
    mean, median, share = metric.estimates
    assert (metric.status, metric.discarded) == ("converged", 0)
    assert mean.estimate == pytest.approx(results.mean())
    assert median.estimate == pytest.approx(np.quantile(results, 0.5, method="inverted_cdf"), 0.01)
    exact = stats.binomtest(int((results > 1).sum()), len(results)).proportion_ci(1 - 0.05 / 3)
    assert (share.low, share.high) == pytest.approx(tuple(exact))


def test_a_quantiles_interval_lies_between_the_order_statistics_that_the_binomial_law_picks():
    (found,) = only(
        estimate(RESULTS[:100], terminating=True, quantiles=[0.8], precision=1e-6)
    ).estimates
    low, high = np.searchsorted(np.sort(RESULTS[:100]), [found.low, found.high]) + 1
    ranks = stats.binom(100, 0.8)
    assert ranks.cdf(low - 1) <= 0.02 < ranks.cdf(low)
    assert ranks.sf(high - 1) <= 0.02 < ranks.sf(high - 2)


def test_a_level_is_averaged_over_its_runs_time():
    days = [TimeWeighted([0, 9, 10], [1, 0, 0]), TimeWeighted([0, 1, 2], [1, 0, 0])]
    assert only(estimate(days, terminating=True)).estimates[0].estimate == pytest.approx(0.7)


def test_the_average_maximum_is_called_that():
    text = str(estimate(runs(1), terminating=True, result="max"))
    assert "average maximum" in text
    assert not [word for word in ("worst", "steady-state", "warm-up") if word in text]


def test_equal_results_give_no_zero_width_interval():
    metric = only(estimate(itertools.repeat(7), terminating=True, mean=True, exceeds=[8]))
    assert (metric.status, "seed" in metric.warnings[0]) == ("constant", True)
    assert metric.estimates[0].high is None
    assert 0 < metric.estimates[1].high < 0.02


def test_a_rare_failure_is_waited_for():
    flags = (np.arange(400_000) % 2000 == 1999).astype(float)
    metric = only(estimate([flags], terminating=True, result="each", precision=0.3))
    assert (metric.status, metric.estimates[0].holds(1 / 2000)) == ("converged", True)


def test_equal_results_can_decide_a_bound():
    metric = only(estimate(itertools.repeat(3), terminating=True, exceeds=[5], below=0.1))
    assert (metric.estimates[0].decision, metric.observations < 100) == ("below", True)


def test_runs_that_fail_cannot_make_a_yes():
    experiment = started(1, {"*": Goal.of(exceeds=[5], below=0.1)}, terminating=True)
    for number in itertools.count():
        send(experiment, number, value=[1])
        if experiment.replace(number, "it crashed" * (number % 3 == 2)) is None:
            break
        experiment.join(number + 1, "")
    report = experiment.report()
    assert (report.status, only(report).estimates[0].decision) == ("incomplete", "undecided")


@pytest.mark.parametrize(("budget", "status"), [(60, "budget_exhausted"), (None, "incomplete")])
def test_a_metric_that_only_the_first_run_gives_does_not_keep_it_going(budget, status):
    first = [{"setup": 3, "value": 1}]
    assert (
        estimate(itertools.chain(first, runs(1)), terminating=True, max_observations=budget).status
        == status
    )


def test_empty_runs_are_allowed_but_not_for_ever():
    assert estimate(itertools.repeat([]), terminating=True).status == "failed"
    sparse = itertools.chain.from_iterable([[], [], run] for run in runs(1))
    assert estimate(sparse, terminating=True, precision=0.2).status == "converged"


@given(st.randoms(use_true_random=True))
def test_results_count_in_launch_order_although_small_ones_come_first(random):
    experiment = started(4, {"*": Goal.of(precision=0.2)}, terminating=True)
    ends = {number: RESULTS[number] for number in range(4)}
    while not experiment.verdict.stop:
        number = min(ends, key=ends.get)
        now = ends.pop(number)
        send(experiment, number, value=[RESULTS[number]])
        if successor := experiment.replace(number, ""):
            experiment.join(successor.number, "")
            ends[successor.number] = now + RESULTS[successor.number] * random.uniform(0.5, 20)
    metric = only(experiment.report())
    assert metric.estimates[0].estimate == pytest.approx(RESULTS[: metric.observations].mean())
    slots = [RESULTS[slot::4] for slot in range(4)]
    assert metric == only(estimate(slots, terminating=True, result="each", precision=0.2))


def test_a_job_array_counts_in_order_however_many_run_at_once():
    experiment = started(None, {"*": Goal.of(precision=0.2)}, terminating=True)
    for number in np.argsort(RESULTS[:400]).tolist():
        experiment.join(number, "")
        send(experiment, number, value=[RESULTS[number]])
        experiment.finish(number)
    assert experiment.report().metrics == estimate(RESULTS, terminating=True, precision=0.2).metrics


def test_a_number_that_never_starts_is_passed_over_in_the_end():
    experiment = started(None, {"*": Goal.of(precision=0.2)}, terminating=True)
    for number in range(1, 400):
        experiment.join(number, "")
        send(experiment, number, value=[RESULTS[number]])
        experiment.finish(number)
    assert not experiment.verdict.stop
    experiment.defer([])
    assert experiment.verdict.status == "converged"


def test_a_cancelled_study_leaves_out_what_ran_ahead_of_a_long_run():
    experiment = started(2, {"*": Goal.of()}, terminating=True)
    for number, count in enumerate([3, 30]):
        for value in RESULTS[:count]:
            send(experiment, number, value=[value + number], ends_run=True)
    experiment.cancel()
    assert only(experiment.report()).observations == 6


def test_a_failed_run_gives_no_result_and_a_warning():
    experiment = started(1, {"*": Goal.of()}, terminating=True)
    send(experiment, 0, value=[1, 3], ends_run=True)
    send(experiment, 0, value=[100])
    experiment.finish(0, "it crashed")
    experiment.cancel()
    report = experiment.report()
    assert only(report).estimates[0].estimate == 2
    assert "biased" in report.warnings[-1]


def test_the_number_of_replications_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "TERMINATING_REPLICATIONS", 1)
    experiment = started(1, terminating=True)
    send(experiment, 0, value=[1])
    assert experiment.replace(0, "") is None
    assert experiment.verdict.status == "budget_exhausted"


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        ([[1.0]], {"result": "max"}, "add --terminating"),
        ([[1.0]], {"terminating": True, "result": "worst"}, "mean, max, last, each"),
        ([[1.0]], {"terminating": True, "method": "spectral"}, "use auto"),
        ([Weighted([1, 2], [1, 1])], {"terminating": True}, "one likelihood ratio"),
        ([TimeWeighted([1], [1])], {"terminating": True, "result": "each"}, "takes no times"),
    ],
)
def test_misfits_are_refused(sources, options, message):
    with pytest.raises(InputError, match=message):
        estimate(sources, **options)


def test_a_tally_does_not_depend_on_the_messages():
    reports = []
    for size in (7, 1000):
        experiment = started(1, {"*": Goal.of()}, terminating=True)
        for sequence, start in enumerate(range(0, len(RESULTS), size), 1):
            experiment.receive(0, sequence, [Series.of("value", RESULTS[start : start + size])])
        experiment.finish(0)
        experiment.cancel()
        reports.append(experiment.report())
    assert reports[0] == reports[1]


def run(*arguments):
    result = simstop("run", "--terminating", "--json", "--seed", 3, *arguments)
    return result.returncode, strict_json(result.stdout)


def test_run_keeps_launching_fresh_replications():
    script = "echo 100; echo 1{seed} | cut -c1-3; sleep 0.00$(echo {seed} | cut -c2)"
    status, report = run("-n", 4, "--result", "max", "--stdout", "--", "sh", "-c", script)
    (metric,) = report["metrics"]
    seeds = [entry["seed"] for entry in report["replications"]]
    expected = [int(f"1{seed}"[:3]) for seed in Plan(seed=3).seeds(metric["observations"])]
    assert (status, report["warnings"], len(set(seeds))) == (0, [], len(seeds))
    assert metric["estimates"][0]["estimate"] == pytest.approx(np.mean(expected))


def test_one_process_can_report_many_runs_by_printing_or_through_the_client():
    printing = """
        import random
        random.seed({seed})
        while True:
            print(random.random(), random.random(), "---", sep="\\n")
    """
    linked = """
        import random, simstop
        with simstop.connect() as run:
            random.seed(run.seed)
            while not run.should_stop():
                run.metric("value").observe_many([random.random(), random.random()])
                run.end_repetition()
    """
    _, printed = run("-n", 2, "--stdout", "--", *python(printing))
    status, streamed = run("-n", 2, "--", *python(linked))
    assert (status, len(streamed["replications"])) == (0, 2)
    assert printed["metrics"] == streamed["metrics"]


@pytest.mark.parametrize(("script", "reason"), [("exit 1", "failed"), ("true", "gave no values")])
def test_a_program_that_gives_nothing_is_not_launched_for_ever(script, reason):
    status, report = run("-n", 2, "--stdout", "--", "sh", "-c", script)
    assert (status, reason in report["reason"]) == (1, True)


def test_a_run_that_says_goodbye_but_exits_with_an_error_gives_no_result():
    model = """
        import os, grpc
        from simstop.v1 import simstop_pb2 as pb, simstop_pb2_grpc as stubs
        number, env = {replication}, os.environ
        hello = pb.Hello(experiment=env["SIMSTOP_EXPERIMENT"], replication=number)
        batch = pb.Batch(sequence=1, series=[pb.Series(metric="x", values=[number])])
        kinds = {"hello": hello, "batch": batch, "goodbye": pb.Goodbye()}
        requests = (pb.ObserveRequest(**{kind: kinds[kind]}) for kind in kinds)
        channel = grpc.insecure_channel(env["SIMSTOP_ADDRESS"], [("grpc.enable_http_proxy", 0)])
        token = [("authorization", "Bearer " + env["SIMSTOP_TOKEN"])]
        replies = list(stubs.ObservationServiceStub(channel).Observe(requests, metadata=token))
        exit(number % 2 if replies[0].welcome.terminating else 1)
    """
    _, report = run("-n", 1, "--max-observations", 3, "--", *python(model))
    assert report["metrics"][0]["estimates"][0]["estimate"] == (0 + 2 + 4) / 3


def test_engines_without_a_number_follow_one_another(server):
    server.remote.create("e", Plan(replications=2, terminating=True))
    with connect(server.address, "e") as first, connect(server.address, "e") as second:
        second.metric("value").observe(1)
        second.close()
        with connect(server.address, "e") as third:
            assert [each.replication for each in (first, second, third)] == [0, 1, 3]


def test_progress_when_only_an_extrapolation_is_waited_for():
    goals = {"*": Goal.of(exceeds=[9], below=0.5, extrapolate=[0.99999], result="each")}
    experiment = started(1, goals, terminating=True)
    send(experiment, 0, value=RESULTS[:200])
    assert experiment.metrics["value"].analysis.needed == 0
    assert (experiment.progress().received, experiment.progress().fraction) == (200, None)
