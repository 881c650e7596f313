"""`--pool`: several metrics as one."""

import numpy as np
import pytest

from simstop import Amounts, InputError, TimeWeighted, estimate
from support.commands import python, simstop, strict_json
from support.protocol import Code, Engine, create, refusal

HOSTS = """
    import os, random
    random.seed(os.environ["SIMSTOP_SEED"])
    def delays():
        while True:
            host = random.randrange(3)
            yield f"host[{host}].delay", random.expovariate(1) * (host + 1)
            yield "other", random.random()
"""
CLIENT = """
    import simstop
    with simstop.connect() as run:
        run.metric("other")
        for name, value in delays():
            run.metric(name).observe(value)
            if run.should_stop():
                break
"""
PRINTING = """
    for name, value in delays():
        print(name, value)
"""


def run(*flags, model):
    result = simstop("run", "-n", 2, "--seed", 1, "--json", *flags, "--", *python(model))
    return strict_json(result.stdout)


def test_members_become_one_metric_that_repeats_for_its_seed():
    linked = run("--pool", "*.delay", model=HOSTS + CLIENT)
    printed = run("--pool", "*.delay", "--stdout", model=HOSTS + PRINTING)
    assert linked["metrics"] == printed["metrics"]
    assert [metric["name"] for metric in linked["metrics"]] == ["*.delay", "other"]
    mean = linked["metrics"][0]["estimates"][0]
    assert mean["estimate"] == pytest.approx(2, rel=0.1)
    assert (linked["pools"], linked["warnings"]) == (["*.delay"], [])


def test_a_pool_is_estimated_beside_the_metrics_that_are_named():
    report = run("--pool", "*.delay", "--metric", "other", model=HOSTS + CLIENT)
    assert [metric["name"] for metric in report["metrics"]] == ["*.delay", "other"]


def test_long_arrays_in_turn_are_warned_of():
    arrays = """
        import numpy, simstop
        with simstop.connect() as run:
            hosts, random = [run.metric(name) for name in "ab"], numpy.random.default_rng(run.seed)
            while not run.should_stop():
                for host in hosts:
                    host.observe_many(random.random(10_000))
    """
    assert "may rest on some of them only" in run("--pool", "?", model=arrays)["warnings"][0]


def test_whole_arrays_are_spread_so_that_an_early_stop_has_seen_them_all():
    random = np.random.default_rng(1)
    hosts = {"a": random.exponential(1, 300_000), "b": random.exponential(5, 100_000)}
    (metric,) = estimate([hosts], pool="?").metrics
    assert metric.observations < 50_000
    assert metric.estimates[0].holds(2)


def test_amounts_come_to_the_total_rate():
    random = np.random.default_rng(1)
    flows = {
        name: Amounts(np.sort(random.uniform(0, 100, count)), np.ones(count))
        for name, count in (("a", 30_000), ("b", 10_000))
    }
    (metric,) = estimate([flows], pool=["?"]).metrics
    assert metric.estimates[0].holds(400)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([TimeWeighted([1, 2], [1, 1])] * 2, "matches time-weighted metrics"),
        ([TimeWeighted([1, 2], [1, 1]), [1, 1]], "only some members"),
        ([Amounts([2, 1], [1, 1])] * 2, "time runs backwards"),
    ],
)
def test_what_cannot_be_pooled(members, message):
    with pytest.raises(InputError, match=message):
        estimate([dict(zip("ab", members, strict=True))], pool="?")


def test_a_pattern_that_matches_nothing_is_named():
    report = estimate([np.random.default_rng(1).random(9000)], pool="*.dleay")
    assert report.warnings == ("No metric matched --pool '*.dleay'.",)


def test_an_engine_that_does_not_pool_is_refused(server):
    create(server, pools=["v*"])
    engine = Engine(server)
    assert engine.first_reply.welcome.pools == ["v*"]
    code, message = refusal(lambda: engine.send(1, [1.0]))
    assert code == Code.INVALID_ARGUMENT
    assert "belongs to --pool 'v*'" in message


def test_threads_that_each_feed_their_own_metric_may_share_a_pool():
    threads = """
        import sys, threading, simstop
        sys.setswitchinterval(1e-6)
        pairs = zip("ab", (1, 1024))
        with simstop.connect() as run:
            def feed(metric, value):
                for _ in range(40_000):
                    metric.observe_weighted(value, 1 / value)
            threads = [threading.Thread(target=feed, args=[run.metric(n), v]) for n, v in pairs]
            [thread.start() for thread in threads]
            [thread.join() for thread in threads]
    """
    (metric,) = run("--pool", "?", "--precision", 1e-9, "-n", 1, model=threads)["metrics"]
    assert metric["estimates"][0]["estimate"] == 1
