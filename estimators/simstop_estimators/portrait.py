"""What it takes to draw a metric: its runs over time, and its distribution."""

import math
from collections.abc import Sequence

from simstop_estimators.analysis import Estimate, Trace
from simstop_estimators.batches import Batched
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import (
    find_mean,
    find_quantile,
    mean_average,
    without_thin_tails,
)
from simstop_estimators.warmup import after_cut

_MOST_TRACES = 64
_BODY = 0.01, 0.02, *(step / 20 for step in range(1, 20))
_POINTS_A_DECADE = 4


def traces_of(
    batched: Batched, names: Sequence[tuple[int, int]], error_rate: float
) -> tuple[Trace, ...]:
    traces = []
    for name, batches, cut in list(zip(names, batched.lanes, batched.cuts, strict=True))[
        :_MOST_TRACES
    ]:
        count, size, mean = int(batches["count"].sum()), int(batches["count"][0]), None
        if after_cut([batches], [cut]):
            pool = Pool([batches], [cut])
            mean = find_mean(pool, mean_average(pool), error_rate).estimate
        cut = min(math.ceil(cut / size) * size, count)
        traces.append(Trace(*name, count, size, tuple(batches["mean"].tolist()), cut, mean))
    return tuple(traces)


def distribution_of(batched: Batched, error_rate: float) -> tuple[Estimate, ...]:
    """Quantiles as far into the upper tail as the data goes. Each interval holds by itself."""
    if not len(batched.layout.edges) or not after_cut(batched.lanes, batched.cuts):
        return ()
    pool = Pool(batched.lanes, batched.cuts)
    distribution = Distribution(pool, batched.layout)
    steps = range(6, int(_POINTS_A_DECADE * math.log10(pool.count)) + 1)
    tail = [1 - 10 ** (-step / _POINTS_A_DECADE) for step in steps]
    findings = (find_quantile(pool, distribution, p, error_rate) for p in (*_BODY, *tail))
    return tuple(without_thin_tails(pool, finding).estimate for finding in findings)
