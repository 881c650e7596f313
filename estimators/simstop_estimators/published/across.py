"""What Eickhoff's two methods share: the replications side by side, value for value.

M. Eickhoff, D. McNickle and K. Pawlikowski, "Using parallel replications for sequential estimation
of multiple steady state quantiles" (2007). Equation numbers here and in both methods are theirs.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstop_estimators import schema, special_cases
from simstop_estimators.analysis import Analysis, Estimate, MetricStatus, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.batches import Batched, Batches, Layout
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal
from simstop_estimators.method import Method, Summariser, SummaryForm
from simstop_estimators.options import Options
from simstop_estimators.published.distribution_warmup import find_truncation
from simstop_estimators.published.intervals import FIRST_CHECK, judged
from simstop_estimators.published.mean_warmup import warm_up_of_means

_WARM_UP_BATCHES = 128


@dataclass(frozen=True)
class PlottingPosition:
    """Section 2.1: the rank i of n values stands for the probability (i - shift) / (n + extra)."""

    shift: float
    extra: float

    def probability(self, rank: float, size: int) -> float:
        return (rank - self.shift) / (size + self.extra)

    def rank(self, p: float, size: int) -> float:
        return p * (size + self.extra) + self.shift

    def mirrored(self) -> "PlottingPosition":
        """The same, for ranks and probabilities counted from the top."""
        return PlottingPosition(1 - self.shift - self.extra, self.extra)


POSITIONS = {
    "uniform": PlottingPosition(0, 1),
    "exponential": PlottingPosition(0, 0.5),
    "normal": PlottingPosition(0.5, 0),
}


class RawValues(Summariser[Floats]):
    """Keeps a lane's first `room` values, and lets the rest go."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._values = np.empty(0)
        self._count = 0

    def add(self, values: Floats, weights: Floats | None) -> None:
        self._count = len(self.summary(values, None))

    def summary(self, rest: Floats, rest_weights: Floats | None) -> Floats:
        # The next block begins with `rest` again, so this view never changes.
        end = min(self._count + len(rest), self._room)
        if end > len(self._values):
            spare = np.zeros(min(2 * end, self._room) - self._count)
            self._values = np.concatenate([self._values[: self._count], spare])
        self._values[self._count : end] = rest[: end - self._count]
        return self._values[:end]

    def state(self) -> schema.RawValues:
        return {"values": self._values[: self._count]}

    def restore(self, state: schema.RawValues) -> None:
        self._values, self._count = state["values"], len(state["values"])


class RawForm(SummaryForm[Floats]):
    def __init__(self, room: int) -> None:
        self._room = room

    def summariser(self, seed: int) -> RawValues:
        return RawValues(self._room)

    def memory(self, summaries: int) -> int:
        return 2 * 8 * self._room  # summaries are views, of this buffer or a smaller, earlier one


class AcrossMethod(Method[Floats]):
    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        assert replications is not None
        self._goal = goal
        self._position = POSITIONS[options.choice("position", list(POSITIONS))]
        self._most_values = options.whole("most_values", 60_000_000, 100 * replications, 10**10)
        self._room = self._most_values // replications
        self.form = RawForm(self._room)
        try:
            np.empty(self._most_values)
        except MemoryError:
            raise InputError(f"there is no memory for most_values={self._most_values:,}") from None

    @abstractmethod
    def analyse_steady(self, rows: list[Floats], analysis: Analysis, error_rate: float) -> Analysis:
        """Completes an analysis, from two or more equally long rows after their warm-up."""

    def analyse(self, summaries: Sequence[Floats], error_rate: float) -> Analysis:
        analysis = self._analyse(summaries, error_rate)
        if max(map(len, summaries)) == self._room and not analysis.status.met:
            full = (
                f"The method keeps every value, and has reached its cap of {self._most_values:,}. "
                "Raise it with --method-option most_values=N, or use --method auto."
            )
            return replace(analysis, warnings=(*analysis.warnings, full), exhausted=True)
        return analysis.skipping_far_rounds()

    def batched(self, summaries: Sequence[Floats]) -> Batched:
        layout, rows = Layout((), (), with_tail=True), _fullest_rectangle(summaries)
        cut = _truncation(rows)
        lanes = [_condensed(layout, values) for values in summaries]
        return Batched(lanes, [len(rows[0]) // 2 if cut is None else cut] * len(lanes), layout)

    def _analyse(self, summaries: Sequence[Floats], error_rate: float) -> Analysis:
        total, longest = sum(map(len, summaries)), max(map(len, summaries))
        rows = _fullest_rectangle(summaries)
        length, cut = len(rows[0]), _truncation(rows)
        rows = [row[length // 2 if cut is None else cut : length] for row in rows]
        analysis = Analysis(
            MetricStatus.COLLECTING,
            total,
            total - len(rows) * len(rows[0]),
            self._rough(rows),
            pointwise=self._goal.cdf,
        )
        if cut is None:
            return special_cases.not_steady(analysis)
        level = float(rows[0][0])
        if len(rows[0]) >= special_cases.FEWEST_VALUES and all(
            (row == level).all() for row in rows
        ):
            return special_cases.constant(analysis, longest, level, level)
        if len(rows) < 2:
            alone = "The method needs at least two independent replications, and has only one."
            return replace(analysis, warnings=(alone,))
        if len(rows[0]) < FIRST_CHECK:
            return judged(analysis, self._goal)
        return self.analyse_steady(rows, analysis, error_rate)

    def _rough(self, rows: list[Floats]) -> tuple[Estimate, ...]:
        """Something to show until there are intervals."""
        sample = np.concatenate([row[:: len(row) // 100 + 1] for row in rows])
        return tuple(
            Estimate(Statistic.QUANTILE, p, float(np.quantile(sample, p, method="inverted_cdf")))
            for p in self._goal.quantiles or [0.5]
        )

    def _judged(
        self, analysis: Analysis, named: list[Estimate], curve: list[Estimate], span: float
    ) -> Analysis:
        if self._goal.cdf and not curve:
            return judged(analysis, self._goal)
        points = [point for point in curve if point.parameter not in self._goal.quantiles]
        estimates = sorted(named + points, key=lambda estimate: estimate.parameter or 0)
        return judged(replace(analysis, estimates=tuple(estimates)), self._goal, span=span)


def _fullest_rectangle(lanes: Sequence[Floats]) -> list[Floats]:
    """Equally long starts of two or more, chosen to keep the most values, if some ended early."""
    lengths = sorted(map(len, lanes), reverse=True)
    _, length = max(
        (count * length, length)
        for count, length in enumerate(lengths, 1)
        if count >= min(2, len(lengths))
    )
    return [row[:length] for row in lanes if len(row) >= length]


def _condensed(layout: Layout, values: Floats) -> Batches:
    size = max(len(values) // _WARM_UP_BATCHES, 1)
    return layout.condense(values[: size * _WARM_UP_BATCHES].reshape(-1, size), None, "")


def _truncation(rows: list[Floats]) -> int | None:
    """By the distribution, and by the mean, which can show a drift with few replications too."""
    cut = find_truncation(rows)
    if cut is None or len(rows[0]) < _WARM_UP_BATCHES:
        return cut
    layout = Layout((), ())
    by_mean = warm_up_of_means([_condensed(layout, row) for row in rows], layout)
    return max(cut, *by_mean.cuts) if by_mean.over else None
