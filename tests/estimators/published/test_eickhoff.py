from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from simstop import estimate
from simstop_estimators.published.across import POSITIONS
from simstop_estimators.published.distribution_warmup import find_truncation
from simstop_estimators.published.order_statistics import balanced, disjoint
from simstop_estimators.published.spacing import find_spacing, rejections
from support.streams import autoregressive, exponential, first, normal


def rows(process, count, length):
    return [first(process(seed), length) for seed in range(count)]


def test_the_three_plotting_positions():
    found = {name: position.probability(5, 99) for name, position in POSITIONS.items()}
    assert found == pytest.approx({"uniform": 5 / 100, "exponential": 5 / 99.5, "normal": 4.5 / 99})


@pytest.mark.parametrize("centre", [30, 500, 940])
def test_a_balanced_interval_is_the_shortest_with_half_the_confidence_on_each_side(centre):
    p = centre / 1000
    ranks = balanced(999, centre, p, 0.05)

    def between(low, high):  # equation 2
        return stats.binom.pmf(range(low, high), 999, p).sum()

    assert between(ranks.low, centre) >= 0.475 > between(ranks.low + 1, centre)
    assert between(centre, ranks.high) >= 0.475 > between(centre, ranks.high - 1)


@pytest.mark.parametrize("position", POSITIONS.values(), ids=POSITIONS)
def test_disjoint_intervals_are_balanced_and_fill_the_ranks(position):
    chosen = disjoint(999, position, 0.05)
    assert chosen[0].centre < 50 < 950 < chosen[-1].centre
    assert all(0 <= later.low - earlier.high <= 2 for earlier, later in pairwise(chosen))
    assert chosen == [
        balanced(999, r.centre, position.probability(r.centre, 999), 0.05) for r in chosen
    ]


def test_the_permutation_test_rejects_independent_values_once_in_k_plus_one():
    random = np.random.default_rng(1)
    assert rejections(random.exponential(size=(5000, 100)), 6, random).mean() == pytest.approx(
        1 / 7, abs=0.015
    )


@pytest.mark.parametrize(("coefficient", "least", "most"), [(0, 1, 2), (0.9, 32, 64)])
def test_the_spacing_outlasts_the_correlation(coefficient, least, most):
    assert (
        least
        <= find_spacing(rows(lambda seed: autoregressive(seed, coefficient, 0), 40, 20_000), 6)
        <= most
    )


def test_no_spacing_is_found_in_a_run_too_short_for_it():
    assert find_spacing(rows(lambda seed: autoregressive(seed, 0.99, 0), 40, 5000), 6) is None


@pytest.mark.parametrize(
    ("changed", "expected"), [(0, range(129)), (400, range(400, 2049)), (1500, [None])]
)
def test_the_warm_up_test_sees_a_start_that_has_the_right_mean(changed, expected):
    values = np.array(rows(normal, 30, 4096))
    values[:, :changed] *= 0.5
    assert find_truncation(values) in expected


def test_order_means_is_the_mean_of_each_rank_across_replications():
    values = np.array(rows(exponential, 9, 3000))
    (metric,) = estimate(values, method="order-means", cdf=True, precision=1e-9).metrics
    kept = values[:, metric.discarded // 9 :]
    assert [e.parameter for e in metric.estimates] == pytest.approx(np.arange(1, 10) / 10)
    assert [e.estimate for e in metric.estimates] == pytest.approx(
        np.sort(kept, axis=0).mean(axis=1)
    )
    assert metric.pointwise
    assert any("biased" in warning for warning in metric.warnings)


@pytest.mark.parametrize("method", ["pooled-spaced", "order-means"])
def test_a_cdf_stops_at_a_precision_relative_to_its_range(method):
    report = estimate(map(normal, range(20)), method=method, cdf=True, precision=0.02)
    estimates = report.metrics[0].estimates
    assert report.status == "converged"
    assert 0.005 * 3.7 < max(e.half_width for e in estimates) < 0.02 * 10
    assert "each interval by itself" in str(report)


def test_pooled_spaced_can_stop_at_a_number_of_quantiles():
    report = estimate(
        map(normal, range(20)),
        method="pooled-spaced",
        cdf=True,
        precision=1e-9,
        method_options={"fewest_quantiles": 200},
    )
    estimates = report.metrics[0].estimates
    assert (report.status, 200 <= len(estimates) < 300) == ("converged", True)
    assert all(earlier.high <= later.low for earlier, later in pairwise(estimates))


@pytest.mark.parametrize("method", ["pooled-spaced", "order-means"])
def test_memory_has_a_cap_and_a_clear_end(method):
    options = {"method_options": {"most_values": 50_000}, "precision": 1e-6}
    report = estimate(map(exponential, range(10)), method=method, quantiles=[0.5], **options)
    (metric,) = report.metrics
    assert (report.status, metric.observations) == ("budget_exhausted", 50_000)
    assert metric.estimates[0].low is not None
    assert "its cap of 50,000" in metric.warnings[-1]
