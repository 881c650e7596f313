"""What the methods for means share. They differ only in how they find the variance."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstop_estimators import special_cases
from simstop_estimators.analysis import Analysis, MetricStatus
from simstop_estimators.arrays import Floats
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Batched, Batches, Layout
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate, pooled
from simstop_estimators.method import Method
from simstop_estimators.options import Options
from simstop_estimators.published.intervals import FIRST_CHECK, judged, t_interval
from simstop_estimators.published.mean_warmup import warm_up_of_means
from simstop_estimators.warmup import after_cut

_FEWEST_BATCHES = 512


@dataclass(frozen=True)
class Trace:
    """One lane's batches of one statistic, after its warm-up."""

    count: int
    values: Floats
    shares: Floats

    @property
    def mean(self) -> float:
        return float(np.clip(self.shares @ self.values, self.values.min(), self.values.max()))

    def residuals(self) -> tuple[Floats, float]:
        """Values whose plain mean has the same error as this weighted one, and their unit."""
        halved = (self.values / 2 - self.mean / 2) * (self.shares / self.shares.max())
        largest = float(np.abs(halved).max())
        return halved / (largest or 1), 2 * largest * len(halved) * float(self.shares.max())


class AverageMethod(Method[Batches]):
    longest_warm_up = 1.0
    """As a share of the run."""

    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._goal = goal
        self._layout = Layout((), goal.exceeds, with_tail=options.drawn)
        self.form = BatchForm(self._layout, _FEWEST_BATCHES)
        self._warm_up = options.whole_unless("warm_up", "auto", 0, 10**12)

    @abstractmethod
    def estimates(self, traces: Sequence[Trace]) -> list[LocalEstimate]:
        """Independent estimates, to be pooled. One whose error is unknown has no freedom."""

    def analyse(self, summaries: Sequence[Batches | LocalEstimate], error_rate: float) -> Analysis:
        if local := [summary for summary in summaries if isinstance(summary, LocalEstimate)]:
            total = sum(estimate.count for estimate in local)
            return judged(self._analysis([local], total, total, error_rate), self._goal)
        lanes = [summary for summary in summaries if isinstance(summary, np.ndarray)]
        return self._analyse_values(lanes, error_rate).skipping_far_rounds()

    def batched(self, summaries: Sequence[Batches | LocalEstimate]) -> Batched | None:
        lanes = [summary for summary in summaries if isinstance(summary, np.ndarray)]
        if len(lanes) < len(summaries):
            return None
        return Batched(
            lanes, warm_up_of_means(lanes, self._layout, self._warm_up).cuts, self._layout
        )

    def _analyse_values(self, lanes: list[Batches], error_rate: float) -> Analysis:
        lengths = [int(batches["count"].sum()) for batches in lanes]
        total, longest = sum(lengths), max(lengths)
        warm_up = warm_up_of_means(lanes, self._layout, self._warm_up)
        kept = after_cut(lanes, warm_up.cuts)
        if not kept:
            return judged(Analysis(observations=total, discarded=total), self._goal)
        counts = [int(batches["count"].sum()) for batches in kept]
        found = [self.estimates(traces) for traces in self._traces(kept, counts)]
        analysis = self._analysis(found, total, sum(counts), error_rate)
        low = min(float(batches["minimum"].min()) for batches in kept)
        high = max(float(batches["maximum"].max()) for batches in kept)
        if special := special_cases.of_batches(
            analysis, lanes, (low, high), warm_up.over, self._goal
        ):
            return special
        long_enough = (
            max(counts) >= FIRST_CHECK and max(warm_up.cuts) <= self.longest_warm_up * longest
        )
        return judged(analysis, self._goal, may_stop=long_enough)

    def _traces(self, kept: list[Batches], counts: list[int]) -> list[list[Trace]]:
        """For each statistic, one for each lane."""
        by_lane = []
        for batches, count in zip(kept, counts, strict=True):
            shares = batches["weight"] / batches["weight"].sum()
            columns = [batches["mean"]] * self._goal.mean + list(batches["exceedance"].T)
            by_lane.append([Trace(count, column, shares) for column in columns])
        return [list(traces) for traces in zip(*by_lane, strict=True)]

    def _analysis(
        self, found: list[list[LocalEstimate]], total: int, kept: int, error_rate: float
    ) -> Analysis:
        estimates = []
        for (statistic, parameter), local in zip(self._goal.statistics, found, strict=True):
            # A lane that ended too soon to know its error adds nothing to the others.
            usable = [estimate for estimate in local if estimate.degrees_of_freedom] or local
            estimates.append(
                t_interval(statistic, parameter, pooled(usable), error_rate / len(found))
            )
            kept = min(kept, sum(estimate.count for estimate in usable))
        return Analysis(MetricStatus.COLLECTING, total, total - kept, tuple(estimates))
