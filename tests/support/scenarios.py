"""Experiments of every kind, as the events that make them."""

from dataclasses import replace

import numpy as np

from simstop import wire
from simstop.store.events import ESTIMATES, PARCEL, Event
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.series import Series, Timing
from simstop_estimators.goal import Goal

_MEANS = {"mean": True, "exceeds": [2.0]}
_GOALS = {
    "auto": _MEANS | {"quantiles": [0.9]},
    "p2": {"quantiles": [0.5, 0.9]},
    "spectral": _MEANS,
    "batch-means": _MEANS,
    "replications": _MEANS,
    "pooled-spaced": {"quantiles": [0.5]},
    "order-means": {"quantiles": [0.5]},
}


def values(seed, count):
    """Exponential, from a generator whose output numpy promises to keep."""
    return np.random.RandomState(seed).standard_exponential(count)


def parcel(number, sequence, *series, **fields):
    message = pb.Batch(sequence=sequence, series=map(wire.encode_series, series), **fields)
    return Event(PARCEL, message, number)


def _joins(count):
    return [Event.of("join", number, f"engine {number}", False) for number in range(count)]


def _plain(method):
    plan = Plan({"*": Goal.of(**_GOALS[method], precision=1e-4)}, method, replications=2, seed=1)
    return plan, _joins(2) + [
        parcel(n, k, Series.of("delay", values(10 * k + n, 900 + 400 * n)))
        for k in range(1, 7)
        for n in range(2)
    ]


def _eventful():
    def timed(seed, start):
        return Series.of("queue ✓", values(seed, 500).round(), start + np.arange(500.0))

    own = Series("own", values(3, 700), goal=Goal.of(quantiles=[0.5], abs_precision=1e-4))
    return Plan({"*": Goal.of()}, replications=4, joint=True, seed=2, max_time=1e10), [
        *_joins(3),
        parcel(0, 1, timed(1, 0), own, ends_repetition=True),
        parcel(1, 1, timed(2, 0)),
        Event.of("defer", [3]),
        Event.of("replace", 2, "its worker was lost"),
        Event.of("join", 1, "restarted", True),
        parcel(1, 1, timed(2, 0)[:200]),
        parcel(0, 2, timed(4, 0)),
        Event.of("lose", 0),
        parcel(1, 2, timed(2, 0)[200:]),
        parcel(1, 3, timed(5, 500)),
        Event.of("join", 3, "late", False),
        parcel(3, 1, timed(6, 0)),
        Event.finish(3, ""),
    ]


def _local():
    def estimate(number, step):
        local = pb.LocalEstimate(
            metric="delay",
            count=1000 * step,
            mean=1 + 0.1 * number / step,
            variance_of_mean=1 / step,
            degrees_of_freedom=7,
        )
        return Event(ESTIMATES, pb.CheckpointRequest(local_estimates=[local]), number)

    steps = [estimate(number, step) for step in range(1, 5) for number in range(2)]
    return Plan(method="spectral", replications=2, seed=3), _joins(2) + steps


def _open():
    events = [parcel(n, 1, Series.of("delay", values(n, 900))) for n in range(3)]
    return Plan(seed=4), [*_joins(3), *events, Event.finish(0, "it crashed"), Event.of("lose", 1)]


def _terminating():
    def run(number, sequence, count=3, **fields):
        delays = values(10 * number + sequence, count)
        weighted = Series.of("rare", delays[:1], weights=delays[:1] / 2)
        return parcel(number, sequence, Series.of("delay", delays), weighted, **fields)

    goals = {
        "delay": Goal.of(result="max", exceeds=[9], below=1e-3),
        "rare": Goal.of(result="each"),
    }
    return Plan(goals, replications=2, seed=5, terminating=True), [
        *_joins(3),
        *(run(number, k, ends_repetition=True) for k in range(1, 5) for number in range(3)),
        run(0, 5),
        Event.of("replace", 0, ""),
        Event.finish(1, "it crashed"),
        Event.of("defer", []),
    ]


def _roll_call():
    """The second replication's results wait for their turn, and its run is under way."""

    def run(number, sequence, **fields):
        return parcel(number, sequence, Series.of("delay", values(sequence, 2)), **fields)

    return Plan(seed=7, terminating=True), [
        *_joins(2),
        run(1, 1, ends_repetition=True),
        run(1, 2),
        *(run(0, sequence, ends_repetition=True) for sequence in range(1, 31)),
    ]


def _all_values():
    """Runs are under way, suspected of being copies, and waiting for their turn."""

    def run(number, sequence, seed, length=30, **fields):
        drawn = values(seed, length)
        waits, results = Series.of("wait", drawn.round(1)), Series.of("result", drawn[:2])
        level = Series.of("level", drawn[:4].round(), np.cumsum(drawn[:4]))
        return parcel(number, sequence, waits, level, results, **fields)

    goals = {
        "*": Goal.of(result="all", quantiles=[0.9], precision=1e-4),
        "result": Goal.of(result="each", precision=1e-4),
    }
    seeds = [*range(10), 9, *range(10, 14)]
    return Plan(goals, seed=9, terminating=True), [
        *_joins(2),
        run(1, 1, 20, ends_repetition=True),
        *(run(0, k, seed, ends_repetition=True, end_time=99) for k, seed in enumerate(seeds, 1)),
        run(0, 16, 21, length=5, ends_repetition=True),
        run(0, 17, 21, length=5, ends_repetition=True),
        run(0, 18, 22, length=9000),
    ]


def _tails():
    def weighted(seed):
        drawn = 4 * values(seed, 700)
        return Series.of("weighted", drawn, weights=4 * np.exp(-0.75 * drawn))

    goals = {
        "far": Goal.of(extrapolate=[0.99999]),
        "weighted": Goal.of(quantiles=[0.999], exceeds=[8], precision=1e-4),
    }
    events = [parcel(0, k, Series.of("far", values(k, 6000)), weighted(k)) for k in range(1, 6)]
    return Plan(goals, replications=1, seed=6, figures=True), _joins(1) + events


def _rates():
    def timed(name, seed, timing):
        times = 1000 * seed + np.floor(np.sort(values(seed, 300)) * 50)  # many are tied
        return replace(Series.of(name, values(seed, 300), times, timing=timing), unit="bps")

    def traffic(sequence):
        flows = replace(timed("*.bytes", sequence, Timing.AMOUNT), wildcard="**")
        return parcel(0, sequence, flows, timed("speed", sequence, Timing.SPAN), silent)

    silent = replace(Series.of("silent", ()), wildcard="**")
    goals = {"*": Goal.of(quantiles=[0.5], precision=1e-4)}
    plan = Plan(goals, replications=2, seed=8, pools=("*.bytes",), units={"speed": "Mbps"})
    goodbye = Event.finish(1, "", warnings=["It reached its time limit."])
    return plan, [*_joins(2), traffic(1), goodbye, *map(traffic, range(2, 7))]


SCENARIOS = {
    **{method: _plain(method) for method in _GOALS},
    "eventful": _eventful(),
    "local estimates": _local(),
    "any number": _open(),
    "terminating": _terminating(),
    "tails": _tails(),
    "roll call": _roll_call(),
    "rates": _rates(),
    "all values": _all_values(),
}
