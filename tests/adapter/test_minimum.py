"""`--min-observations`, and what a report says of behaviour that is too rare to have come up."""

import re
from itertools import count, repeat

import numpy as np
import pytest

from simstop import TimeWeighted, Weighted, estimate
from simstop.experiment.assembly import restore_experiment
from simstop.exports.methods_paragraph import methods_paragraph
from simstop.exports.page import report_page
from simstop_estimators.goal import Goal
from support.commands import python, simstop, strict_json
from support.experiments import send, started
from support.streams import first, normal


def steady(seed=1):
    return normal(seed, 10)


def levels():
    for start, values in zip(count(0, 1000), repeat(first(steady(), 1000))):
        yield TimeWeighted(start + np.arange(1000), values)


def results(seed=1):
    generator = np.random.default_rng(seed)
    return (generator.normal(100, 1) for _ in count())


def words(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (steady, {}),
        (steady, {"exceeds": [10], "below": 0.9}),
        (steady, {"exceeds": [10], "below": 0.1}),
        (levels, {}),
        (lambda: (Weighted(each, np.ones(len(each))) for each in steady()), {}),
        (lambda: repeat(np.full(4096, 0.1)), {}),
    ],
    ids=["mean", "yes", "no", "levels", "weighted", "constant"],
)
def test_no_kind_of_metric_stops_before_the_minimum(source, options):
    (free,) = estimate([source()], **options).metrics
    minimum = 3 * free.observations
    (held,) = estimate([source()], min_observations=minimum, **options).metrics
    assert held.status == free.status
    assert held.status.met
    assert minimum <= held.observations <= 1.5 * minimum


def test_a_minimum_that_is_passed_anyway_changes_nothing():
    free = estimate([steady()])
    assert estimate([steady()], min_observations=free.metrics[0].observations).metrics == (
        free.metrics
    )


def test_it_lets_a_bad_spell_come_up():
    def spells():
        generator = np.random.default_rng(1)
        while True:
            yield generator.normal(10, 1, 20_000)
            yield generator.normal(32, 1, 2_000)

    early, late = (
        estimate([spells()], precision=0.1, min_observations=minimum).metrics[0].estimates[0]
        for minimum in (None, 200_000)
    )
    assert not early.holds(12)
    assert late.holds(12)


def test_a_terminating_minimum_counts_runs():
    runs = ([result] * 50 for result in results())
    report = estimate(runs, terminating=True, min_observations=160)
    assert (report.status, report.metrics[0].observations) == ("converged", 160)
    assert "from at least 160 runs" in methods_paragraph(report).text


def test_a_metric_that_has_only_been_0_is_waited_for_until_its_minimum():
    experiment = started(1, {"lo*": Goal.of(min_observations=64), "*": Goal.of()}, terminating=True)
    for result in results():
        send(experiment, 0, ends_run=True, wait=[result], loss=[0])
        if experiment.verdict.stop:
            break
    loss, wait = experiment.report().metrics
    assert (experiment.verdict.status, loss.observations) == ("converged", 64)
    assert wait.observations < 20


def test_progress_and_need_allow_for_it_and_are_restored():
    experiment = started(1, {"*": Goal.of(min_observations=65_536)})
    values = first(steady(), 65_536)
    send(experiment, 0, x=values[:16_384])
    experiment = restore_experiment(experiment.state())
    (metric,) = experiment.report().metrics
    assert (metric.status, metric.needed) == ("collecting", 65_536)
    assert experiment.progress().fraction == pytest.approx(0.25, abs=0.1)
    send(experiment, 0, x=values[16_384:])
    assert experiment.verdict.status == "converged"


@pytest.mark.parametrize("method", ["auto", "spectral", "batch-means"])
def test_a_minimum_at_the_budget_is_met_exactly(method):
    free, held = (
        estimate(map(steady, range(3)), min_observations=n, max_observations=50_000, **options)
        for n, options in ((None, {"precision": 1e-6}), (50_000, {"method": method}))
    )
    assert (free.status, free.metrics[0].observations) == ("budget_exhausted", 49_998)
    assert (held.status, held.metrics[0].observations) == ("converged", 50_000)


@pytest.mark.parametrize("result", ["mean", "each", "all"])
@pytest.mark.parametrize(("runs", "minimum"), [(33, 33), (35, 35), (35, 33), (36, 36), (3, 3)])
@pytest.mark.parametrize("order", ["by number", "last slot first"])
def test_exactly_the_first_runs_count_whatever_their_order(order, runs, minimum, result):
    goal = Goal.of(min_observations=minimum, max_observations=runs, result=result)
    experiment, values = started(4, {"*": goal}, terminating=True), first(steady(), 48) + 100
    by_slot = sorted(range(48), key=lambda number: -(number % 4))
    for number in range(runs) if order == "by number" else by_slot:
        send(experiment, number % 4, ends_run=True, x=[values[number]])
        if number == runs - 2:
            experiment = restore_experiment(experiment.state())
    (metric,) = experiment.report().metrics
    assert experiment.verdict.status == ("converged" if runs > 3 else "budget_exhausted")
    assert metric.observations == runs
    assert metric.estimates[0].estimate == pytest.approx(values[:runs].mean(), rel=1e-7)


def test_the_minimum_is_reached_although_a_replication_ends_early():
    sources = [[first(steady(3), 1234)], steady(1), steady(2)]
    report = estimate(sources, min_observations=50_000, max_observations=50_000)
    assert report.status == "converged"
    assert 50_000 <= report.metrics[0].observations < 55_000


def test_a_greater_need_stays():
    options = {"precision": 1e-5, "max_observations": 20_000}
    free, held = (estimate([steady()], min_observations=n, **options) for n in (None, 20_000))
    assert held.metrics[0].needed == free.metrics[0].needed > 20_000


def test_too_little_recorded_data_says_so(tmp_path):
    np.savetxt(tmp_path / "x.txt", first(steady(), 20_000))
    (tmp_path / "goals.toml").write_text("min-observations = 5e4")
    result = simstop("analyze", tmp_path / "x.txt", "--config", tmp_path / "goals.toml")
    text = " ".join(result.stdout.split())
    assert "Incomplete. The data ended before the minimum of observations was reached." in text
    assert "The goal needs at least 50,000 observations, as --min-observations asks." in text


def test_the_flag_reaches_the_server():
    program = python("import random\nwhile True: print(random.gauss(10, 1))")
    result = simstop(
        "run", "-n", 1, "--stdout", "--json", "--min-observations", "1e5", "--", *program
    )
    report = strict_json(result.stdout)
    assert report["goals"][0]["min_observations"] == 100_000
    assert (report["status"], report["metrics"][0]["observations"] >= 100_000) == (
        "converged",
        True,
    )


@pytest.mark.parametrize(("confidence", "reach"), [(0.95, 67), (0.99, 43)])
def test_the_rarity_is_what_the_runs_would_have_shown_with_that_confidence(confidence, reach):
    report = estimate(results(), terminating=True, min_observations=200, confidence=confidence)
    assert (1 - 1 / reach) ** 200 <= 1 - confidence < (1 - 1 / (reach + 1)) ** 200
    sentence = f"Anything that starts less often than once in {reach} runs may not have come up"
    assert f"{sentence}; --min-observations asks for more." in words(report)
    assert f"{sentence}; --min-observations" in report_page(report)
    assert f"{sentence}." in methods_paragraph(report).text
    assert not report.warnings


def test_one_sentence_speaks_for_the_metric_that_has_seen_the_least():
    sizes = {f"m{i}": 40_000 - 1000 * i for i in range(15)}
    source = {name: first(steady(size), size) for name, size in sizes.items()}
    report = estimate([source], precision=1e-6)
    least = next(metric for metric in report.metrics if metric.name == "m14")
    (reach,) = re.findall(r"less often than once in ([\d,]+) values of 'm14'", words(report))
    assert words(report).count("less often") == 1
    kept = least.observations - least.discarded
    assert int(reach.replace(",", "")) == pytest.approx(kept / 3, rel=0.02)


def test_nothing_is_said_without_an_interval_or_of_importance_sampling():
    values = first(steady(), 50_000)
    assert "less often" not in words(estimate([values[:5]]))
    assert "less often" not in words(estimate([Weighted(values, np.ones(len(values)))]))
