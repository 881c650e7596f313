"""Batch means: equal stretches of one long run take the place of independent replications."""

import math
from collections.abc import Sequence

from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.options import Options
from simstop_estimators.published.averages import AverageMethod, Trace

DEFAULT_BATCHES = 20


def batch_means_estimate(trace: Trace, batches: int) -> LocalEstimate:
    size = len(trace.values) // batches
    if not size:
        return LocalEstimate(trace.count, trace.mean, 0, 0)
    # What is left over joins the warm-up.
    values, shares = trace.values[-size * batches :], trace.shares[-size * batches :]
    used = Trace(
        round(trace.count * len(values) / len(trace.values)), values, shares / shares.sum()
    )
    residuals, unit = used.residuals()
    error = (
        unit * float(residuals.reshape(batches, size).mean(axis=1).std(ddof=1)) / math.sqrt(batches)
    )
    return LocalEstimate(used.count, used.mean, error, batches - 1)


class BatchMeans(AverageMethod):
    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._batches = options.whole("batches", DEFAULT_BATCHES, 2, 128)
        super().__init__(goal, replications, options)

    def estimates(self, traces: Sequence[Trace]) -> list[LocalEstimate]:
        return [batch_means_estimate(trace, self._batches) for trace in traces]
