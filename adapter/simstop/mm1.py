"""The M/M/1 queue that `simstop demo` runs. As a program, it is one replication."""

import math
import sys
from collections.abc import Iterator

import numpy as np

from simstop_client.run import connect
from simstop_estimators.analysis import Estimate
from simstop_estimators.arrays import Floats
from simstop_estimators.goal import Statistic

_CUSTOMERS_AT_A_TIME = 16384


def response_times(load: float, seed: int | list[int], work: float = 0.0) -> Iterator[Floats]:
    """Endless response times at service rate 1, from a queue that starts with `work` to do."""
    random = np.random.default_rng(seed)
    while True:
        services = random.exponential(1, _CUSTOMERS_AT_A_TIME)
        gaps = random.exponential(1 / load, _CUSTOMERS_AT_A_TIME)
        # Lindley's recursion, unrolled: a wait is the walk's height above its lowest point so far.
        walk = np.cumsum(services - gaps)
        waits = walk - np.minimum(np.minimum.accumulate(walk), -work)
        yield np.append(work, waits[:-1]) + services
        work = waits[-1]


def exact(load: float, estimate: Estimate) -> float:
    """Response times are exponential, with rate 1 - load."""
    if estimate.parameter is None:
        return 1 / (1 - load)
    if estimate.statistic is Statistic.QUANTILE:
        return -math.log1p(-estimate.parameter) / (1 - load)
    return math.exp(-(1 - load) * max(estimate.parameter, 0))


def main(load: float) -> None:
    with connect() as run:
        metric = run.metric("response_time")
        customers = response_times(load, run.seed)
        while not run.should_stop():
            metric.observe_many(next(customers))


if __name__ == "__main__":
    main(float(sys.argv[1]))
