"""What every method must do, through every way in."""

import json
import sys
from itertools import repeat

import numpy as np
import pytest
from scipy.special import ndtri

from simstop import InputError, TimeWeighted, connect, estimate
from support.commands import python, simstop, strict_json
from support.streams import exponential, first, normal, plus, response_times

REPLICATIONS = 5
STATISTICS = {
    "auto": {"mean": True, "quantiles": [0.5]},
    "p2": {"quantiles": [0.5]},
    "spectral": {"mean": True},
    "pooled-spaced": {"quantiles": [0.5]},
    "order-means": {"quantiles": [0.5]},
    "batch-means": {"mean": True},
    "replications": {"mean": True},
}
every_method = pytest.mark.parametrize("method", STATISTICS)


def estimated(method, sources, **options):
    return estimate(sources, method=method, **STATISTICS[method], **options)


def each(process):
    return [process(seed) for seed in range(REPLICATIONS)]


@every_method
def test_it_drops_a_warm_up_and_reaches_the_precision(method):
    report = estimated(
        method, each(lambda seed: plus(normal(seed, 2), lambda i: 9.0 * (i < 300))), precision=0.01
    )
    (metric,) = report.metrics
    assert (report.status, report.to_dict()["method"]) == ("converged", method)
    assert metric.discarded >= 300 * REPLICATIONS
    for result in metric.estimates:
        assert abs(result.estimate - 2) < 2 * result.half_width <= 0.02 * result.estimate


@every_method
def test_run_gives_the_same_report_as_estimate(method):
    flags = ["--mean"] * ("mean" in STATISTICS[method]) + ["--quantiles", 0.5] * (
        "quantiles" in STATISTICS[method]
    )
    queue = [sys.executable, "-m", "simstop.cli.demo_engine", 0.5]
    result = simstop("run", "-n", 3, "--method", method, *flags, "--json", "--", *queue)
    report = strict_json(result.stdout)
    sources = [
        ({"response_time": x} for x in response_times(0.5, r["seed"]))
        for r in report["replications"]
    ]
    expected = estimated(method, sources).to_dict()
    assert (result.returncode, report["metrics"]) == (0, expected["metrics"])
    assert report["method_options"] == expected["method_options"]


@every_method
def test_the_cuts_between_arrays_leave_no_trace(method):
    arrays = each(lambda seed: first(exponential(seed), 30_001))
    pieced = [np.array_split(values, 7 + 100 * index) for index, values in enumerate(arrays)]
    assert estimated(method, pieced, precision=1e-6) == estimated(method, arrays, precision=1e-6)


@every_method
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_shifted_or_scaled_data_gives_that_answer(method, shift, scale):
    arrays = each(lambda seed: first(exponential(seed), 10_000))
    plain, moved = (
        estimated(method, [a + b * values for values in arrays], abs_precision=1e-6 * b)
        .metrics[0]
        .estimates[0]
        for a, b in ((0, 1), (shift, scale))
    )
    assert (moved.estimate - shift) / scale == pytest.approx(plain.estimate, abs=1e-3)
    assert moved.half_width / scale == pytest.approx(plain.half_width, rel=0.02)


@every_method
def test_it_does_not_stop_before_the_minimum(method):
    free = estimated(method, each(lambda seed: normal(seed, 10))).metrics[0].observations
    report = estimated(method, each(lambda seed: normal(seed, 10)), min_observations=3 * free)
    assert report.status == "converged"
    assert 3 * free <= report.metrics[0].observations <= 6 * free


@every_method
def test_a_constant(method):
    (metric,) = estimated(method, each(lambda _: repeat(np.full(4096, 0.1)))).metrics
    assert (metric.status, metric.estimates[0].estimate) == ("constant", 0.1)
    assert metric.observations >= 100_000 * REPLICATIONS


@every_method
@pytest.mark.parametrize("lengths", [[1] * 5, [3] * 5, [0, 0, 0, 0, 40], [5, 9000, 0, 2500, 8000]])
def test_short_or_unequal_replications_break_nothing(method, lengths):
    report = estimated(
        method, [first(exponential(seed), n) for seed, n in enumerate(lengths)], precision=1e-6
    )
    (metric,) = report.metrics
    assert (report.status, metric.observations) == ("incomplete", sum(lengths))
    assert json.dumps(report.to_dict(), allow_nan=False)
    if max(lengths) < 10:
        assert all(result.low is None for result in metric.estimates)
        assert metric.warnings


@every_method
def test_identical_replications_do_not_narrow_the_interval(method):
    (metric,) = estimated(method, each(lambda _: exponential(1)), max_observations=200_000).metrics
    assert "identical" in metric.warnings[0]
    assert metric.observations <= 200_000 / REPLICATIONS


@pytest.mark.parametrize("method", [name for name in STATISTICS if name != "p2"])
@pytest.mark.parametrize("count", [2, 5])
def test_a_ramp_is_not_called_converged(method, count):
    ramps = each(lambda seed: plus(normal(seed, mean=100), lambda i: 0.001 * i))[:count]
    assert (
        estimated(method, ramps, precision=0.01, max_observations=500_000).status
        == "budget_exhausted"
    )


@pytest.mark.parametrize("method", ["spectral", "batch-means", "replications"])
def test_the_methods_for_means_take_times_and_thresholds(method):
    def on_and_off(seed):
        times = np.cumsum(first(exponential(seed), 200_000) * np.tile([1, 3], 100_000))
        return TimeWeighted(times, np.tile([2, 0], 100_000))

    report = estimate(each(on_and_off), method=method, mean=True, exceeds=[1], precision=0.01)
    assert report.status == "converged"
    assert [e.estimate for e in report.metrics[0].estimates] == pytest.approx(
        [1.5, 0.75], rel=0.015
    )


@every_method
def test_an_estimate_near_zero_points_to_the_absolute_precision(method):
    report = estimated(method, each(normal), max_observations=150_000)
    assert any("--abs-precision" in warning for warning in report.metrics[0].warnings)


@pytest.mark.parametrize("method", ["auto", "p2", "pooled-spaced"])
def test_a_quantile_with_an_empty_tail_gets_no_interval(method):
    report = estimate(
        each(lambda seed: normal(seed, 10)),
        method=method,
        quantiles=[0.99999],
        max_observations=50_000,
    )
    assert (report.status, report.metrics[0].estimates[0].low) == ("budget_exhausted", None)


@pytest.mark.parametrize("method", ["pooled-spaced", "order-means"])
def test_one_long_replication_does_not_push_out_the_others(method):
    arrays = [first(exponential(seed), size) for seed, size in enumerate([100_000, 40_000, 40_000])]
    (metric,) = estimated(method, arrays, precision=1e-6).metrics
    assert metric.estimates[0].low is not None
    assert 110_000 < metric.observations - metric.discarded <= 120_000


def test_a_fixed_warm_up_still_shows_a_drift():
    report = estimate(
        [plus(normal(1, 100), lambda i: 0.01 * i)],
        method="spectral",
        method_options={"warm_up": 100},
        max_observations=50_000,
    )
    assert report.metrics[0].status == "not_steady"


def test_auto_gives_a_whole_cdf_that_holds_jointly():
    report = estimate(each(normal), cdf=True, quantiles=[0.999], precision=0.02)
    (metric,) = report.metrics
    assert (report.status, metric.pointwise, len(metric.estimates)) == ("converged", False, 24)
    for result in metric.estimates:
        assert abs(result.estimate - ndtri(result.parameter)) < 1.5 * result.half_width


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (
            2,
            {"method": "spectral", "quantiles": [0.5]},
            "does not take quantiles; use auto or p2 or",
        ),
        (
            1,
            {"method": "order-means", "cdf": True},
            "does not take a single replication; use auto$",
        ),
        (1, {"method": "replications"}, "single replication; use auto or spectral or batch-means"),
        (2, {"method": "p2"}, "does not take a mean; use auto .* or ask only for quantiles$"),
        (2, {"method": "p2", "cdf": True}, "use auto or pooled-spaced or order-means"),
        (
            9,
            {"method": "order-means", "quantiles": [0.99]},
            "beyond .* 9 replications; .* use auto",
        ),
        (
            2,
            {"method": "pooled-spaced", "cdf": True, "method_options": {"permutations": 3}},
            "never find",
        ),
        (1, {"method": "spectral", "method_options": {"warm_up": "x"}}, "auto or a whole number"),
        (1, {"method_options": {"segment": 1}}, "auto has no option 'segment'; it has: burst"),
        (1, {"method": "spectral", "method_options": {"points": 30}}, "one of 25, 50; got '30'"),
        (
            1,
            {"method": "batch-means", "method_options": {"batches": "nan"}},
            "number from 2 to 128",
        ),
        (
            1,
            {"method": "p2", "quantiles": [0.5], "method_options": {"segment": 64}},
            "at least 125",
        ),
    ],
)
def test_what_does_not_fit_is_refused_before_any_value_is_read(count, options, message):
    with pytest.raises(InputError, match=message):
        estimate([iter(lambda: 1 / 0, None)] * count, **options)


def test_eickhoff_s_methods_need_lockstep():
    result = simstop(
        "run", "-n", 9, "--no-lockstep", "--method", "order-means", "--cdf", "--", "true"
    )
    assert (result.returncode, "not in lockstep" in result.stderr) == (2, True)


def test_a_misfit_is_refused_before_any_simulator_starts(tmp_path):
    result = simstop(
        "run", "--method", "spectral", "--quantiles", 0.5, "--", "touch", tmp_path / "started"
    )
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "use auto or p2" in result.stderr


def test_times_that_do_not_fit_the_method_are_refused_at_once():
    with pytest.raises(InputError, match="p2 does not take a time-weighted metric; use auto"):
        estimate([TimeWeighted([0, 1], [1, 1])], method="p2", quantiles=[0.5])


@pytest.mark.parametrize("method", ["pooled-spaced", "order-means"])
def test_ninety_nine_processes(method):
    awk = 'BEGIN { srand({seed}); while (1) printf "%.9f\\n", rand() }'
    result = simstop(
        "run",
        "-n",
        99,
        "--seed",
        1,
        "--stdout",
        "--method",
        method,
        "--cdf",
        "--json",
        "--",
        "sh",
        "-c",
        f"awk '{awk}' | head -n 5000",
    )
    estimates = strict_json(result.stdout)["metrics"][0]["estimates"]
    assert (result.returncode, len(estimates) > 40) == (0, True)
    assert [e["estimate"] for e in estimates] == pytest.approx(
        [e["p"] for e in estimates], abs=0.02
    )


def test_engines_can_send_their_own_estimates_and_timing_does_not_matter():
    engine = python("""
        import time, simstop
        with simstop.connect() as run:
            metric, step = run.metric("delay"), 0
            while not run.should_stop():
                step += 1
                count = 1000 * step * (1 + run.replication)
                metric.submit_estimate(count, 10 + run.replication, 900 / count, 7)
                time.sleep(0.05 * run.replication)
    """)
    result = simstop("run", "-n", 2, "--method", "spectral", "--json", "--", *engine)
    (metric,) = strict_json(result.stdout)["metrics"]
    # With t = 2.1448 at 14 degrees of freedom, the fifth estimates are the first within 5%.
    assert (result.returncode, metric["observations"]) == (0, 15_000)
    assert metric["estimates"][0]["high"] == pytest.approx(
        10 + 2 / 3 + 2.1448 * (900 / 15_000) ** 0.5, abs=1e-4
    )


def test_an_open_experiment_pools_each_engine_s_latest_estimate(server):
    simstop("create", "e", "--method", "spectral", "--precision", 1e-6, "--server", server.address)
    with connect(server.address, "e") as one, connect(server.address, "e") as other:
        for count, mean in [(100, 99), (300, 1), (200, 99), (300, 99)]:
            one.metric("delay").submit_estimate(count, mean, 0.1, 7)
        other.metric("delay").submit_estimate(100, 5, 0.1, 7)
        with pytest.raises(InputError, match="its variance must be"):
            other.metric("delay").submit_estimate(200, 5, -1, 7)
        (metric,) = other.checkpoint().metrics
    assert (metric.observations, metric.estimates[0].estimate) == (400, 2)
