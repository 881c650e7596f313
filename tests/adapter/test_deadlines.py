"""Rare misses, the decision on a bound, far quantiles and extrapolation."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy import stats

from simstop import InputError, TimeWeighted, estimate, wire
from simstop.coverage.catalogue import PROCESSES
from simstop_estimators import proportion
from simstop_estimators.auto import gev
from support.commands import python, simstop, strict_json
from support.streams import exponential, first


def only(*sources, **goal):
    (metric,) = estimate(sources, **goal).metrics
    return metric


def queue(seed, load=0.8):
    return PROCESSES[f"mm1-{load}"].source(seed)


def test_with_no_miss_there_is_an_upper_bound_and_its_assumption():
    metric = only(first(exponential(1), 200_000), exceeds=[100])
    (found,) = metric.estimates
    assert (metric.status, found.estimate, found.low) == ("collecting", 0, 0)
    assert found.high == pytest.approx(-math.log(0.025) * 150 / 200_000, rel=0.05)
    assert re.match(r"No miss was seen.* at most 100 values", metric.warnings[0])


def test_the_bound_allows_for_the_bursts_that_the_model_shows_and_that_the_user_names():
    def bound(source, **options):
        return (
            only(source, exceeds=[1e4], max_observations=2e6, method_options=options)
            .estimates[0]
            .high
        )

    independent = bound(exponential(1), burst=1)
    assert independent < 1e-5
    assert bound(queue(1, 0.9), burst=1) > 30 * independent
    assert bound(exponential(1), burst=5000) > 1000 * independent


def test_a_constant_is_not_said_never_to_miss():
    metric = only(itertools.repeat(np.zeros(1000)), mean=True, exceeds=[0.5])
    assert metric.status == "constant"
    assert 0 < metric.estimates[1].high < 0.01
    assert (
        only(itertools.repeat(np.zeros(1000)), exceeds=[0.5], method="spectral").estimates[0].high
        is None
    )


def test_an_absolute_precision_can_be_met_without_a_miss():
    metric = only(exponential(1), exceeds=[100], abs_precision=1e-3)
    assert (metric.status, "No miss" in metric.warnings[0]) == ("converged", True)


def test_intervals_hold_after_only_a_few_bursts():
    threshold = -math.log(1e-3) / 0.2
    found = [
        only(first(queue(seed), 40_000), exceeds=[threshold]).estimates[0] for seed in range(40)
    ]
    assert 5 < sum(each.estimate == 0 for each in found) < 35
    assert sum(each.holds(1e-3) for each in found) >= 38


@pytest.mark.parametrize(
    ("source", "threshold", "below", "decision"),
    [
        (exponential(1), -math.log(0.01), 0.02, "below"),
        (exponential(1), -math.log(0.01), 0.005, "above"),
        (exponential(1), 100, 1e-3, "below"),
        (exponential(1), -1, 0.5, "above"),
        (itertools.repeat(np.zeros(1000)), 0.5, 1e-3, "below"),
        (queue(1), -math.log(0.01) / 0.2, 0.03, "below"),
    ],
)
def test_a_bound_is_decided_either_way(source, threshold, below, decision):
    metric = only(source, exceeds=[threshold], below=below)
    (found,) = metric.estimates
    assert (metric.status.met, found.decision) == (True, decision)
    assert not found.holds(below)


def test_many_single_misses_do_not_vouch_for_the_absence_of_a_burst():
    singles = (np.arange(2_000_000) % 2500 == 0).astype(float)
    for burst in (100, 500):
        goal = {"exceeds": [0.5], "below": 0.001, "method_options": {"burst": burst}}
        metric = only(singles, **goal)
        assert metric.observations > 3 * burst / (0.001 - 0.0004) or not metric.status.met
    assert "at most 100 values" in only(singles, exceeds=[0.5], below=0.001).warnings[0]


def test_the_assumption_on_a_level_is_in_time():
    levels = TimeWeighted(np.arange(5000) / 3, first(exponential(1), 5000))
    assert "times the mean time between changes" in only(levels, exceeds=[100]).warnings[0]


def test_a_decision_comes_long_before_a_precision():
    goal = {"exceeds": [-math.log(0.01)]}
    assert (
        5 * only(exponential(1), **goal, below=0.05).observations
        < only(exponential(1), **goal).observations
    )


def test_a_look_after_every_trial_keeps_the_error_rate():
    """Exactly, by following the law of the hits until an interval first misses."""
    p, alive = 0.05, np.ones(1)
    for trials in range(1, 301):
        alive = np.convolve(alive, [1 - p, p])
        for hits in np.flatnonzero(alive > 1e-9):
            low, high = proportion.lasting_interval(hits, trials, 0.1, focus=p)
            alive[hits] *= low <= p <= high
    assert 0.02 < 1 - alive.sum() <= 0.1


@pytest.mark.parametrize(
    ("flags", "status", "sentence"),
    [
        (["--below", 0.2], 0, "Yes: P(>0.9) is below 0.2."),
        (["--below", 0.05], 4, "No: P(>0.9) is above 0.05."),
        (["--below", 0.1, "--max-observations", 5000], 3, "Undecided: P(>0.9)"),
    ],
)
def test_the_exit_status_tells_the_decision(flags, status, sentence):
    model = python("import random\nrandom.seed({seed})\nwhile True: print(random.random())")
    result = simstop(
        "run", "-n", 1, "--seed", 1, "--stdout", "--exceeds", 0.9, *flags, "--", *model
    )
    assert (result.returncode, sentence in result.stdout) == (status, True), result.stdout


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"below": 0.1}, "name the deadline with --exceeds"),
        ({"exceeds": [1], "below": 1}, "strictly between 0 and 1"),
        ({"exceeds": [1], "below": 0.1, "method": "spectral"}, "use auto"),
        ({"extrapolate": [0.999], "method": "spectral"}, "use auto"),
    ],
)
def test_bad_goals_are_refused(goal, message):
    with pytest.raises(InputError, match=message):
        estimate([[1.0]], **goal)


def test_one_long_excursion_is_no_tail():
    values = first(exponential(1), 300_000)
    values[200_000:201_000] += 100
    metric = only(values, quantiles=[0.999], precision=1e-3)
    assert (metric.status, metric.estimates[0].low) == ("collecting", None)
    assert "too few separate excursions" in metric.warnings[0]


def test_a_far_quantile_waits_for_its_tail():
    metric = only(exponential(1), quantiles=[0.9999], precision=0.5)
    assert metric.estimates[0].holds(-math.log(1e-4))
    assert metric.observations > 20 / 1e-4


@pytest.mark.parametrize("shape", [-0.2, 0, 0.4])
def test_the_fit_is_scipys(shape):
    maxima = stats.genextreme(-shape).rvs(200, random_state=1)
    fit, (c, location, scale) = gev.fit(maxima), stats.genextreme.fit(maxima)
    assert (fit.shape, fit.location, math.exp(fit.log_scale)) == pytest.approx(
        (-c, location, scale), abs=0.01
    )
    assert fit.level(1e-3) == pytest.approx(
        stats.genextreme(c, location, scale).isf(1e-3), rel=0.03
    )
    assert fit.bound(1e-3, 0.05, -1) < fit.level(1e-3) < fit.bound(1e-3, 0.05, 1)


def test_the_goodness_of_fit_test_has_its_level_and_has_power():
    random = np.random.default_rng(1)
    rejected = [gev.goodness(random.gumbel(size=128), 0) < 0.2 for _ in range(100)]
    assert 10 <= sum(rejected) <= 32
    assert gev.goodness(random.gumbel(size=128) + 8 * (random.random(128) < 0.5), 0) < 0.01


def test_an_extrapolation_allows_for_clusters():
    """Each value comes 30 times. A fit that took them as independent would fall far short."""
    repeated = (np.repeat(values, 30) for values in PROCESSES["frechet-run-max"].source(1))
    report = estimate([repeated], extrapolate=[1 - 1e-5], precision=0.01)
    found = report.metrics[0].extrapolation
    (far,) = found.estimates
    truth = PROCESSES["frechet-run-max"].law.ppf(1 - 1e-5)
    assert far.holds(truth)
    assert not far.holds(truth / 30 ** (1 / 3))
    assert "Extrapolation, not measurement" in str(report)
    assert f"largest value observed is {found.observed_maximum:.5g}" in " ".join(
        str(report).split()
    )
    assert wire.decode_report(wire.encode_report(report)).metrics == report.metrics


def test_peaks_of_a_level_weigh_as_long_as_they_last():
    spikes = first(exponential(1), 200_000)
    levels = np.column_stack([np.zeros_like(spikes), spikes]).ravel()
    times = np.cumsum(np.tile([0.001, 1], len(spikes)))
    found = only(TimeWeighted(times, levels), extrapolate=[1 - 1e-8], precision=1e-3).extrapolation
    assert found.estimates[0].estimate == pytest.approx(math.log(1e5), rel=0.1)


def two_regimes():
    random = np.random.default_rng(1)
    while True:
        yield random.random(4096) + 10 * (random.random(4096) < 1e-3)


@pytest.mark.parametrize(
    ("source", "p", "reason"),
    [
        (first(exponential(1), 500), 1 - 1e-6, "too short"),
        (map(np.ceil, exponential(1)), 1 - 1e-6, "largest values repeat"),
        (first(two_regimes(), 130_000), 1 - 1e-6, "do not follow"),
        (exponential(1), 0.9, "within the data"),
        (exponential(1), 1 - 1e-14, "times rarer"),
    ],
)
def test_a_poor_extrapolation_is_withheld(source, p, reason):
    report = estimate([source], extrapolate=[p], precision=0.01)
    found = report.to_dict()["metrics"][0]["extrapolation"]
    assert (found["estimates"], reason in found["withheld"]) == ([], True), found
    assert "Extrapolation withheld" in str(report)


def test_there_is_none_unless_asked_for():
    assert only(exponential(1), quantiles=[0.99]).extrapolation is None


def test_the_maxima_of_runs_can_be_extrapolated():
    process = PROCESSES["frechet-run-max"]
    maxima = first(process.source(2), 2000)
    report = estimate(maxima, terminating=True, result="max", extrapolate=[0.9999], precision=0.1)
    assert report.metrics[0].extrapolation.estimates[0].holds(process.law.ppf(0.9999))


def test_coverage_takes_each_kind_of_goal():
    def cell(*flags):
        result = simstop("coverage", "--json", "--runs", 8, "--jobs", 1, *flags)
        return strict_json(result.stdout)["cells"][0]

    decided = cell("--process", "mm1-run-max", "--terminating", "--exceeds", 5, "--below", 0.5)
    assert (decided["converged"], decided["wrong"]) == (8, 0)
    assert cell("--process", "frechet", "--extrapolate", 0.99999)["extrapolations"] > 4
    assert cell("--process", "mm1-split", "--precision", 0.2)["coverage"] > 0.5
    assert (
        "cannot stand for whole runs"
        in simstop("coverage", "--terminating", "--process", "ar1").stderr
    )
