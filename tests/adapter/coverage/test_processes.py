"""Each reference process has the answers that it claims."""

import math
from itertools import islice

import numpy as np
import pytest

from simstop.coverage.catalogue import AWKWARD, GRID, PROCESSES
from simstop.coverage.self_similar import endless_buffer, pareto_queue_length
from simstop.vocabulary.arrays import series_of
from simstop.vocabulary.cursor import Cursor
from support.streams import first


@pytest.mark.parametrize("name", GRID | AWKWARD)
def test_a_long_run_agrees_with_the_law(name):
    process = PROCESSES[name]
    batches = first(process.source(1), 101 * 60_000).reshape(101, -1)[1:]

    def check(per_batch, truth):
        assert per_batch.mean() == pytest.approx(truth, abs=4 * per_batch.std() / 10 + 1e-12)

    check(batches.mean(axis=1), process.law.mean())
    for p in (0.5, 0.9, 0.99):
        x = process.law.ppf(p)
        check((batches > x).mean(axis=1), process.law.sf(x))
        assert process.law.sf(x) <= 1 - p + 1e-9 < process.law.sf(x - 1e-6) + 2e-9
    if process.variance_parameter:
        assert 60_000 * batches.mean(axis=1).var() == pytest.approx(
            process.variance_parameter, rel=0.5
        )


def test_the_textbook_values():
    queue, waits, arma = (PROCESSES[name] for name in ("mm1-0.9", "mm1-wait-0.3", "arma"))
    assert (queue.law.mean(), queue.law.ppf(0.99)) == pytest.approx((10, 10 * math.log(100)))
    assert queue.variance_parameter == pytest.approx(1.9**2 / 0.1**4)
    assert (waits.law.ppf(0.5), waits.law.ppf(0.9)) == pytest.approx((0, math.log(3) / 0.7))
    assert waits.variance_parameter == pytest.approx(0.3 * (2 + 1.5 - 0.36 + 0.027) / 0.7**4)
    assert (arma.law.mean(), arma.law.var()) == pytest.approx((4, 117 / 25))
    for name, second_moment in (("me21", 1.5 * 0.81), ("mh21", 3 * 0.81)):
        assert PROCESSES[name].law.mean() == pytest.approx(0.9 + second_moment / 0.2)


def test_the_processes_start_where_they_say():
    assert next(PROCESSES["mm1-full"].source(1))[0] > 113
    assert abs(next(PROCESSES["ar1"].source(1))[0]) < 5


def mean_value_analysis(population, demands, thinking=0.0, delay=0.0):
    lengths = np.zeros(len(demands))
    for present in range(1, population + 1):
        stays = np.array(demands) * (1 + lengths)
        lengths = stays * present / (thinking + delay + stays.sum())
    return stays.sum() + delay


@pytest.mark.parametrize(
    ("number", "model"),
    [
        (1, (4, [1, 1, 1])),
        (2, (8, [1, 1, 1])),
        (3, (8, [1, 0.9 * 2.22, 2])),
        (4, (8, [1, 0.9 * 0.56, 0.5])),
        # Round robin has no exact form, but comes close to a shared CPU that pays the overheads.
        (5, (35, [0.8 + 0.015 / (1 - math.exp(-0.125))], 25)),
        (6, (40, [0.3 / 0.8 + 0.7 / 12.5], 30, 0.5)),
        (7, (25, [5, *[1.8 * 1.39] * 2, *[0.2 * 12.5] * 2], 100)),
        (8, (25, [5, *[1.8 * 5.56] * 2, *[0.2 * 25] * 2], 100)),
    ],
)
def test_the_networks_agree_with_mean_value_analysis(number, model):
    responses = first(PROCESSES[f"network-{number}"].source(1), 300_000)[2000:]
    assert responses.mean() == pytest.approx(mean_value_analysis(*model), rel=0.025)


@pytest.mark.parametrize("name", ["day-waits", "day-sizes", "day-level", "day-rate"])
def test_many_whole_runs_agree_with_the_law(name):
    process = PROCESSES[name]
    runs = [Cursor().spans(series_of("x", run)) for run in islice(process.source(1), 2000)]
    runs = [(values, np.ones(len(values)) if spans is None else spans) for values, spans in runs]
    sizes = np.array([weights.sum() for _, weights in runs])

    def check(term, truth):
        errors = np.array([term(values) @ weights for values, weights in runs]) - truth * sizes
        assert (
            abs(errors.mean())
            < 4 * errors.std() / math.sqrt(len(runs))
            < 0.3 * truth * sizes.mean()
        )
        return errors.var() / sizes.mean() ** 2

    variance = check(lambda values: values, process.law.mean())
    assert (process.variance_parameter or variance) == pytest.approx(variance, rel=0.4)
    if name != "day-rate":
        median = process.law.ppf(0.5)
        check(lambda values: values > median, process.law.sf(median))


@pytest.mark.parametrize("name", ["mm1-0.8", "mm1-wait-0.3", "mh21", "arma", "lognormal"])
def test_the_variance_of_a_share_above_a_threshold(name):
    process = PROCESSES[name]
    threshold = process.law.ppf(0.9)
    shares = (first(process.source(2), 201 * 20_000) > threshold).reshape(201, -1)[1:].mean(axis=1)
    assert 20_000 * shares.var() == pytest.approx(process.exceedance_variance(threshold), rel=0.3)


def test_a_pareto_queue_has_its_law():
    process = PROCESSES["pareto-queue-3.5"]
    values = first(process.source(1), 3_000_000)
    assert values.mean() == pytest.approx(process.law.mean(), rel=0.01)
    for p in (0.5, 0.99):
        assert np.quantile(values, p) == pytest.approx(process.law.ppf(p), rel=0.02)


@pytest.mark.parametrize("hurst", [0.6, 0.9])
def test_the_variance_under_long_memory_falls_as_a_power(hurst):
    runs = np.array([next(PROCESSES[f"hurst-{hurst}"].source(seed)) for seed in range(300)]) - 10
    for length in (1, 45, 2048):
        variance = (runs[:, :length].mean(axis=1) ** 2).mean()
        assert variance == pytest.approx(length ** (2 * hurst - 2), rel=0.25)


def test_on_off_sources_have_their_backlog():
    process = endless_buffer(shape=6)
    values = first(process.source(1), 3_000_000)
    assert values.mean() == pytest.approx(process.law.mean(), rel=0.03)


def test_a_pareto_queue_s_length_follows_from_little_s_law():
    process = pareto_queue_length(5, 0.6)
    chunks = list(islice(process.source(1), 30))
    times, levels = (
        np.concatenate([getattr(c, key) for c in chunks]) for key in ("times", "values")
    )
    mean = np.average(levels[:-1], weights=np.diff(times))
    assert mean == pytest.approx(process.law.mean(), rel=0.02)
