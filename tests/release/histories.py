"""Experiments of every method and kind, as what engines and launchers do to them.

Each has three parts, between which the server may restart, and is still running after the second.
A restarted server stores a whole state at an experiment's first event. So the store comes to hold
the beginning as a state, and the middle as events.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstop.v1 import simstop_pb2 as pb

SIZE = 1500
"""Of a parcel. No round ends with one, so that a stored state always holds a part of a round."""


class History(NamedTuple):
    plan: pb.Plan
    beginning: Callable
    middle: Callable
    end: Callable
    loses_an_engine: bool = False


def plan(goal=None, replications=2, **fields):
    goals = [pb.MetricGoal(pattern="*", goal=pb.Goal(**goal))] if goal else []
    return pb.Plan(goals=goals, replications=replications, seed=1, **{"figures": True} | fields)


def drawn(count, *key):
    """Exponential values that depend only on `key`, from a generator that numpy never changes."""
    return np.random.RandomState(zlib.crc32(repr(key).encode())).standard_exponential(count)


def plain(metric="delay", size=SIZE, **fields):
    def make(number, sequence):
        values = drawn(size + size // 7 * number, metric, number, sequence)
        values[: size // 30] += 5 * (sequence == 1)  # a warm-up
        return pb.Series(metric=metric, values=values, **fields)

    return make


def timed(size=SIZE):
    def make(number, sequence):
        spans = drawn(size, "spans", number, sequence)
        times = sequence + np.cumsum(spans) / (spans.sum() + 1)
        levels = drawn(size, "levels", number, sequence).round()
        return pb.Series(metric="queue ✓", values=levels, times=times)

    return make


def weighted(size=SIZE):
    def make(number, sequence):
        values = 4 * drawn(size, "weighted", number, sequence)
        return pb.Series(metric="rare", values=values, weights=4 * np.exp(-0.75 * values))

    return make


def constant(*_):
    return pb.Series(metric="constant", values=[7] * SIZE)


def rising(_, sequence):
    return pb.Series(metric="rising", values=sequence * SIZE + np.arange(SIZE))


def nothing(_):
    pass


def feed(times, *makers, numbers=(0, 1), **fields):
    def step(playback):
        for _ in range(times):
            for number in numbers:
                playback.send(number, *makers, **fields)

    return step


def steady(its_plan, *makers, numbers=(0, 1), **fields):
    def beginning(playback):
        feed(2, *makers, numbers=numbers, **fields)(playback)
        feed(1, *makers, numbers=numbers[:1], **fields)(playback)  # one is some rounds ahead

    middle, end = (feed(times, *makers, numbers=numbers, **fields) for times in (1, 7))
    return History(its_plan, beginning, middle, end)


def terminating(goal, *makers):
    def runs(count):
        def step(playback):
            for _ in range(count):
                feed(1, *makers, ends_repetition=True)(playback)
            playback.send(0, *makers)  # a run that is half done

        return step

    return History(plan(goal, terminating=True), runs(12), runs(1), runs(8))


def local_estimates(**fields):
    def submit(steps):
        def step(playback):
            for number, k in steps:
                mean, variance = 1 + 0.1 * number / k, 10.0**-k
                estimate = {"mean": mean, "variance_of_mean": variance, "degrees_of_freedom": 7}
                playback.checkpoint(number, {"metric": "delay", "count": 1000 * k, **estimate})

        return step

    return History(
        plan({"precision": 0.01}, method="spectral", **fields),
        submit([(0, 1), (1, 1), (0, 2), (0, 3)]),
        submit([(1, 2)]),
        submit([(1, 3), *((number, k) for k in range(4, 8) for number in (0, 1))]),
    )


def supervised():
    def launch(playback, numbers):
        for number in numbers:
            playback.send(number, plain(size=5))
            playback.say_goodbye(number)
            if number != 2:  # it is slow to exit, so the later ones of its slot wait their turn
                playback.abandon(number, error="it threw" * (number in (3, 9)), replace=True)

    def end(playback):
        playback.abandon(2, replace=True)
        launch(playback, range(10, 24))

    return History(
        plan({"precision": 0.001}, terminating=True, supervised=True),
        lambda playback: launch(playback, range(8)),
        lambda playback: launch(playback, [8, 9]),
        end,
    )


def with_an_empty_slot():
    def runs(count, *numbers):
        return feed(count, plain(size=5), numbers=numbers, ends_repetition=True)

    def beginning(playback):
        runs(4, 0, 1)(playback)
        playback.say_goodbye(1, error="a value was NaN", bad_input=True)
        playback.defer()
        runs(4, 0)(playback)

    return History(plan({"precision": 0.001}, terminating=True), beginning, nothing, runs(8, 0, 3))


def lose_one(playback):
    feed(2, plain())(playback)
    playback.get_lost(0)


def lost_and_rerun():
    makers = plain(), timed()

    def beginning(playback):
        feed(1, *makers, numbers=(0, 1, 2), ends_repetition=True)(playback)
        feed(3, *makers, numbers=(0, 1, 2))(playback)
        for number in 0, 1, 2:
            playback.get_lost(number)
        playback.join(1, "second")
        playback.join(2, "second")
        playback.send(1, *makers, ends_repetition=True)

    def middle(playback):
        playback.join(1, "second")
        playback.send(1, *makers)  # it has yet to catch up with its first engine

    def end(playback):
        playback.join(1, "second")
        playback.join(2, "second")
        feed(5, *makers, numbers=(0, 1, 2))(playback)

    return History(plan(UNREACHABLE, 3), beginning, middle, end, loses_an_engine=True)


def replaced_and_deferred():
    def beginning(playback):
        feed(2, plain(), numbers=(0, 1, 2, 3))(playback)
        playback.defer(4)
        playback.abandon(2, error="its worker was lost", replace=True)
        feed(2, plain(), numbers=(0, 1, 3, 6))(playback)

    def middle(playback):
        playback.say_goodbye(1, error="it crashed")
        playback.defer(5)
        playback.abandon(3, replace=True)

    def end(playback):
        playback.abandon(2, error="its worker was lost", replace=True)  # which adds no other
        feed(3, plain(), numbers=(0, 4, 6, 7))(playback)

    return History(plan(UNREACHABLE, 6), beginning, middle, end)


def ending_with(**goodbye):
    def end(playback):
        for number in 0, 1:
            playback.say_goodbye(number, **goodbye)

    return History(plan(UNREACHABLE), feed(2, plain()), nothing, end)


UNREACHABLE = {"mean": True, "quantiles": [0.9], "precision": 1e-4}
MEANS = {"mean": True, "exceeds": [0.5], "precision": 0.018}
QUANTILES = {"quantiles": [0.5, 0.75], "precision": 0.025}
"""Like `MEANS`, out of reach at first and, for most methods, reached at the end."""
CDF = {"cdf": True, "precision": 0.003}
FOUR = 0, 1, 2, 3
OWN_GOAL = pb.Goal(quantiles=[0.5, 0.9], quantile_precisions=[0.02, 0.1], abs_precision=1e-4)
HISTORIES = {
    "auto": steady(plan(MEANS | QUANTILES), plain()),
    "auto, cdf": steady(plan(CDF), plain()),
    "p2": steady(
        plan(QUANTILES, method="p2", method_options={"segment": "256", "checks": "doubling"}),
        plain(),
    ),
    "spectral": steady(plan(MEANS, method="spectral"), plain()),
    "batch-means": steady(
        plan(MEANS, method="batch-means", method_options={"warm_up": "100"}), plain(), timed()
    ),
    "replications": steady(plan(MEANS, 4, method="replications"), plain(), numbers=FOUR),
    "pooled-spaced": steady(plan(CDF, 4, method="pooled-spaced"), plain(), numbers=FOUR),
    "order-means": steady(
        plan(CDF, 4, method="order-means", method_options={"position": "normal"}),
        plain(),
        numbers=FOUR,
    ),
    "timed": steady(plan(MEANS), timed()),
    "weighted": steady(plan({"quantiles": [0.999], "exceeds": [8]}), weighted()),
    "extrapolation": steady(plan({"extrapolate": [0.99999], "precision": 0.01}), plain(size=4500)),
    "below": steady(plan({"exceeds": [4], "below": 0.022}), plain()),
    "own goals": steady(plan(), plain("own", goal=OWN_GOAL), plain()),
    "joint": steady(plan(MEANS, joint=True, max_time=1e9), plain(), timed(), constant),
    "not steady": steady(plan(), rising),
    "repetitions": steady(plan(UNREACHABLE), plain(), timed(), ends_repetition=True),
    "any number": steady(plan(MEANS, 0), plain(), numbers=(0, 1, 5)),
    "no lockstep": steady(plan(QUANTILES, method="p2", no_lockstep=True), plain()),
    "no figures": steady(plan(MEANS, figures=False), plain()),
    "budget": steady(plan(UNREACHABLE | {"max_observations": 20_000}), plain()),
    "one metric decided": steady(
        plan(),
        plain("met", goal={"precision": 0.3}),
        plain("spent", goal={"precision": 1e-4, "max_observations": 3000}),
        plain(goal=MEANS),
    ),
    "a name not heard": steady(
        pb.Plan(goals=[{"pattern": "delay"}, {"pattern": "typo"}], replications=2, seed=1), plain()
    ),
    "only announced": steady(plan(MEANS), plain(), plain("silent", size=0)),
    "one ignored": steady(
        pb.Plan(goals=[{"pattern": "del*", "goal": MEANS}], replications=2, seed=1),
        plain(),
        timed(),
    ),
    "local estimates": local_estimates(),
    "local estimates, no lockstep": local_estimates(no_lockstep=True),
    "terminating, mean": terminating({"precision": 0.001}, plain(size=20), timed(20)),
    "terminating, max": terminating(
        {"result": "RUN_RESULT_MAX", "exceeds": [9], "below": 0.01}, plain(size=20)
    ),
    "terminating, last": terminating({"result": "RUN_RESULT_LAST"}, plain(size=20), weighted(1)),
    "terminating, each": terminating(
        {"result": "RUN_RESULT_EACH", **QUANTILES}, plain(size=400), weighted(400)
    ),
    "terminating, an empty slot": with_an_empty_slot(),
    "supervised": supervised(),
    "lost and rerun": lost_and_rerun(),
    "lost": History(plan(UNREACHABLE), lose_one, nothing, feed(2, plain()), loses_an_engine=True),
    "replaced and deferred": replaced_and_deferred(),
    "data that ends": ending_with(),
    "bad input": ending_with(error="a value was NaN", bad_input=True),
    "nobody joined": History(plan(MEANS), nothing, nothing, feed(3, plain())),
}
