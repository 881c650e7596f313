"""The methods for a mean, against the formulas."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from simstop import estimate
from simstop_estimators.local_estimate import LocalEstimate, pooled
from simstop_estimators.published.averages import Trace
from simstop_estimators.published.spectral import fit, spectral_estimate
from support.streams import autoregressive, first, normal, plus


def trace(values):
    return Trace(len(values), values, np.full(len(values), 1 / len(values)))


def only_estimate(arrays, method, **options):
    report = estimate(
        arrays, method=method, method_options={"warm_up": 0} | options, precision=1e-9
    )
    return report.metrics[0].estimates[0]


@pytest.mark.parametrize(("points", "factor", "freedom"), [(25, 0.88, 7), (50, 0.94, 16)])
def test_the_quadratic_has_the_published_constants(points, factor, freedom):
    assert (round(fit(points, 2).bias_factor, 2), fit(points, 2).degrees_of_freedom) == (
        factor,
        freedom,
    )


@pytest.mark.parametrize("points", [25, 50])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_bias_factor_makes_the_variance_right_for_independent_values(points, degree):
    rows = np.random.default_rng(1).normal(size=(2000, 256))
    variances = [spectral_estimate(trace(row), points, degree).standard_error ** 2 for row in rows]
    assert 256 * np.mean(variances) == pytest.approx(1, abs=0.06)
    measured = 2 * np.mean(variances) ** 2 / np.var(variances)
    assert 0.6 * measured < fit(points, degree).degrees_of_freedom < 1.15 * measured


@pytest.mark.parametrize("points", [25, 50])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_spectral_follows_heidelberger_and_welch(points, degree):
    values = first(autoregressive(1, 0.5, mean=10), 1000)
    frequencies, power = signal.periodogram(values, return_onesided=False)
    pairs = slice(1, 2 * points + 1)
    logs = np.log(power[pairs].reshape(-1, 2).mean(axis=1)) + 0.270
    intercept = np.polyfit(frequencies[pairs].reshape(-1, 2).mean(axis=1), logs, degree)[-1]
    error = math.sqrt(fit(points, degree).bias_factor * math.exp(intercept) / 1000)
    found = only_estimate([values], "spectral", points=points, degree=degree)
    assert found.estimate == pytest.approx(values.mean())
    assert found.half_width == pytest.approx(
        stats.t.ppf(0.975, fit(points, degree).degrees_of_freedom) * error, rel=1e-3
    )


def test_the_degree_chosen_at_run_time_rises_with_the_spectrum_s_curvature():
    def mean_freedom(coefficient):
        traces = (trace(first(autoregressive(seed, coefficient, 0), 512)) for seed in range(100))
        return np.mean([spectral_estimate(each, 50, None).degrees_of_freedom for each in traces])

    assert mean_freedom(0) > 0.8 * fit(50, 1).degrees_of_freedom
    assert mean_freedom(0.97) < 1.1 * fit(50, 2).degrees_of_freedom


def test_local_estimates_pool_by_n_and_n_squared():
    found = pooled([LocalEstimate(100, 1, 0.4, 7), LocalEstimate(300, 5, 0.2, 16)])
    assert (found.count, found.value, found.degrees_of_freedom) == (400, 4, 23)
    assert found.standard_error**2 == pytest.approx((100**2 * 0.16 + 300**2 * 0.04) / 400**2)


def test_batch_means_is_the_t_interval_of_the_batches():
    values = first(normal(1, mean=10), 20_480)
    means = values.reshape(10, -1).mean(axis=1)
    found = only_estimate([values], "batch-means", batches=10)
    assert (found.low, found.high) == pytest.approx(
        stats.t.interval(0.95, 9, means.mean(), stats.sem(means))
    )


def test_replications_is_the_t_interval_of_their_means_after_deletion():
    arrays = [first(normal(seed, mean=10), 4096) for seed in range(5)]
    means = [values[256:].mean() for values in arrays]
    found = only_estimate(arrays, "replications", warm_up=256)
    assert (found.low, found.high) == pytest.approx(
        stats.t.interval(0.95, 4, np.mean(means), stats.sem(means))
    )


def test_replications_keeps_ten_times_what_it_deletes():
    sources = [plus(normal(seed, mean=100), lambda i: 50.0 * (i < 1000)) for seed in range(4)]
    (metric,) = estimate(sources, method="replications").metrics
    assert 4000 <= metric.discarded <= metric.observations / 10
