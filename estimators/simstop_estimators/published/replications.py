"""Replication/deletion: each replication's mean after its warm-up is one independent value."""

import math
from collections.abc import Sequence

import numpy as np

from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.published.averages import AverageMethod, Trace
from simstop_estimators.special_cases import FEWEST_VALUES


class Replications(AverageMethod):
    longest_warm_up = 1 / 11  # the rule of thumb: keep ten times what is deleted

    def estimates(self, traces: Sequence[Trace]) -> list[LocalEstimate]:
        # Weighted by length, in case some ended early. With equal ones, it is a plain t interval.
        counts = np.array([trace.count for trace in traces])
        means = Trace(
            int(counts.sum()), np.array([trace.mean for trace in traces]), counts / counts.sum()
        )
        freedom = len(traces) - 1 if means.count >= FEWEST_VALUES else 0
        spread = math.hypot(*(np.sqrt(means.shares) * (means.values / 2 - means.mean / 2)))
        error = 2 * spread / math.sqrt(freedom) if freedom else 0
        return [LocalEstimate(means.count, means.mean, error, freedom)]
