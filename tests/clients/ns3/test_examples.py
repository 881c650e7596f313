"""The examples, through the real `simstop run`."""

import math

import pytest
from scipy.optimize import brentq

from support.commands import simstop, strict_json

# Intervals that miss once in a thousand runs, so that no test depends on its seed.
SURE = "--confidence", 0.999


def converged(*arguments):
    done = simstop("run", "--json", "-n", 2, "--seed", 1, *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    report = strict_json(done.stdout)
    assert [each["status"] for each in report["replications"]] == ["finished"] * 2
    assert ["ended the simulation early" in each for each in report["warnings"]] == [True]
    (metric,) = report["metrics"]
    return metric["estimates"]


def md1_quantile(load, p):
    """Of the delay in service times, from Erlang's distribution of the wait."""

    def cdf(t):
        terms = (load * (k - t) for k in range(int(t) + 1))
        return (1 - load) * sum(
            x**k / math.factorial(k) * math.exp(-x) for k, x in enumerate(terms)
        )

    return 1 + brentq(lambda t: cdf(t) - p, 0, 15)


def test_md1_agrees_with_theory(built):
    service = 0.001
    goal = "--mean", "--quantiles", "0.5,0.99", "--exceeds", service, "--precision", 0.1
    estimates = converged(*goal, *SURE, "--", built / "simstop/simstop-md1")
    # A fifth of the packets do not wait. A probe would drop most of those, as repeated values.
    exact = [3 * service, *(md1_quantile(0.8, p) * service for p in (0.5, 0.99)), 0.8]
    for estimate, value in zip(estimates, exact, strict=True):
        assert estimate["low"] <= value <= estimate["high"]


def test_md1_drops_nothing_under_heavy_load(script):
    delays = script("simstop/simstop-md1", "--load=2", "--duration=1s").values["delay"]
    assert max(delays) == pytest.approx(0.5, abs=0.1)  # The default queue would cap it at 0.1 s.


def test_tcp_gives_the_percentiles_that_its_script_asks_for(built):
    median, tail = converged("--", built / "simstop/simstop-tcp-bottleneck")
    assert (median["p"], tail["p"]) == (0.5, 0.99)
    # CoDel keeps a queue standing, of about its target of 5 ms. The flows' windows allow 400 ms.
    empty_queue = 0.011 + 1502 * 8 / 10e6
    assert empty_queue + 0.005 < median["low"] <= median["high"] < tail["low"]
    assert tail["high"] < empty_queue + 0.05
