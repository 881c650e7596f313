import math
import subprocess
from pathlib import Path

import numpy as np
import pytest

from simstop import estimate
from simstop_estimators.goal import Goal
from simstop_estimators.published.p2_markers import Markers, MarkerSummariser, Settings
from simstop_estimators.registry import create_method
from support.streams import exponential, first, response_times

PAPER = {"method": "p2", "quantiles": [0.5, 0.75, 0.9], "precision": 0.1, "confidence": 0.9}


@pytest.fixture(scope="module")
def boost(tmp_path_factory):
    program = tmp_path_factory.mktemp("boost") / "markers"
    source = Path(__file__).with_name("boost_markers.cpp")
    subprocess.run(
        ["c++", "-Wall", "-Wextra", "-Werror", "-ffp-contract=off", source, "-o", program],
        check=True,
    )
    return program


# Boost adds up its desired positions, so they are exact only for binary fractions.
@pytest.mark.parametrize(
    ("quantiles", "tolerance"),
    [((0.5,), 1e-12), ((0.125, 0.5, 0.75, 0.984375), 1e-12), ((0.5, 0.9, 0.99), 2e-3)],
)
@pytest.mark.parametrize("digits", [1, 15])
def test_the_markers_agree_with_boost(boost, quantiles, tolerance, digits):
    values = first(response_times(0.5, 1), 100_000).round(digits)
    printed = subprocess.check_output([boost, *map(str, quantiles)], input=values.tobytes())
    count = 2 * len(quantiles) + 3  # Boost begins with one value for each marker
    markers = Markers.of(quantiles, values[:count])
    markers.update(values[None, count:])
    assert markers.heights[2:-1:2] == pytest.approx(
        list(map(float, printed.split())), rel=tolerance
    )


def test_the_first_segment_sets_the_markers_to_distinct_order_statistics():
    markers = Markers.of((0.5, 0.9999), np.arange(512.0, 0, -1))
    assert list(markers.positions) == list(markers.heights) == [1, 129, 256, 384, 510, 511, 512]


def test_the_density_is_the_slope_of_the_parabola():
    markers = Markers.of((0.5, 0.9), (np.arange(1, 513) / 512) ** 2)
    assert markers.sparsities() == pytest.approx(2 * markers.positions[2:-1:2] / 512)


def test_the_spectrum_is_the_averaged_periodogram_of_the_indicators():
    values = first(exponential(1), 512)
    summariser = MarkerSummariser(
        Settings((0.75,), segment=512, averaging=2, frequencies=31, warm_up=0)
    )
    found = summariser.summary(values, None)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, 63), np.arange(512)) / 512)
    periodogram = np.abs(waves @ (values <= found.values[0])) ** 2 / 512
    assert found.spectra[0] == pytest.approx(periodogram.reshape(31, 2).mean(axis=1), rel=1e-4)


def test_the_regression_is_unbiased_and_has_the_freedom_that_it_claims():
    method, _ = create_method("p2", Goal.of(quantiles=[0.5]), 1, {})
    summary = method.form.summariser(0).summary(first(exponential(1), 2048 + 1024), None)
    spectra = np.random.default_rng(1).chisquare(8, (200_000, 31)) / 8
    at_zero, freedom = method._spectrum_at_zero(
        type(summary)(**vars(summary) | {"spectra": spectra})
    )
    assert at_zero.mean() == pytest.approx(1, abs=0.003)
    assert 2 / at_zero.var() == pytest.approx(freedom, rel=0.03)


def test_independent_values_get_the_textbook_error():
    options = {"quantiles": [0.5], "precision": 1e-6, "max_observations": 2048 + 2**18}
    (median,) = estimate([exponential(1)], method="p2", **options).metrics[0].estimates
    # The parabola through markers a quarter apart overstates the slope by a tenth.
    assert median.half_width == pytest.approx(1.96 * math.log(3) / 2**9, rel=0.05)


def test_each_percentile_has_its_own_precision():
    report = estimate([response_times(0.5, 1)], **PAPER, quantile_precisions=[0.02, 0.05, 0.1])
    assert [e.half_width / e.estimate for e in report.metrics[0].estimates] == pytest.approx(
        [0.02, 0.05, 0.1]
    )


def test_checks_come_when_predicted_or_else_at_doublings():
    def lengths(checks):
        reports = (
            estimate([response_times(0.5, seed)], **PAPER, method_options={"checks": checks})
            for seed in range(30)
        )
        return {(r.metrics[0].observations - r.metrics[0].discarded) // 512 for r in reports}

    assert lengths("doubling") <= {4, 8, 16, 32} < lengths("predicted") | {4, 8, 16, 32}


@pytest.mark.parametrize(("load", "least", "most"), [(0.3, 0, 2), (0.9, 36, 40)])
def test_it_warns_when_the_correlation_outlasts_its_segments(load, least, most):
    reports = [estimate([response_times(load, seed)], **PAPER) for seed in range(40)]
    warned = sum(any("outlasts" in warning for warning in r.metrics[0].warnings) for r in reports)
    assert least <= warned <= most
