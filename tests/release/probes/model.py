"""Small seeded models without end. `model.py NAME SEED` prints one for `simstop run --stdout`.

A model gives runs, and a run gives observations: a metric, a value, and a time or a weight.
"""

import itertools
import math
import random
import sys
import time
from typing import NamedTuple


class Observation(NamedTuple):
    metric: str
    value: float
    time: float | None = None
    weight: float | None = None

    def __str__(self):
        when = "" if self.time is None else f" {self.time}"
        weight = "" if self.weight is None else f" weight={self.weight}"
        return f"{self.metric}{when} {self.value}{weight}"


def queue(rng):
    """M/M/1 at load 0.3. It starts with a backlog, so that there is a warm-up to find."""
    response = 30
    while True:
        response = max(response - rng.expovariate(0.3), 0) + rng.expovariate(1)
        yield Observation("delay", response)


def two_metrics(rng):
    for delay in queue(rng):
        yield delay
        yield Observation("size", rng.uniform(1, 9))


def levels(rng):
    now, length = 0.0, 0
    while True:
        yield Observation("length", length, time=now)
        rate = 0.3 + (length > 0)
        now += rng.expovariate(rate)
        length += 1 if rng.random() < 0.3 / rate else -1


def weighted(rng):
    """An exponential of mean 1, sampled from one of mean 4."""
    while True:
        value = rng.expovariate(0.25)
        yield Observation("delay", value, weight=4 * math.exp(-0.75 * value))


MODELS = {model.__name__: model for model in (queue, two_metrics, levels, weighted)}


def runs(name, seed, length=None):
    """Each has `length` observations, or else the first never ends."""
    rng = random.Random(seed)
    while True:
        yield itertools.islice(MODELS[name](rng), length)


def lines(name, *numbers):
    for run in runs(name, *map(int, numbers)):
        yield from run
        yield "---"


if __name__ == "__main__":
    endless = lines(*sys.argv[1:])
    while True:
        print("\n".join(map(str, itertools.islice(endless, 1000))), flush=True)
        time.sleep(0.03)  # or it would run far past the stop, at a cost and to no purpose
