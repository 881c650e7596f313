"""A replication as a bounded series of batches, which merge in pairs as the run grows."""

import math

import numpy as np
from numpy.typing import NDArray

from simstop_estimators.arrays import Floats
from simstop_estimators.auto.sketch import Cells
from simstop_estimators.goal import Goal

FRACTION_RESOLUTION = 1e-9
"""As `resolution_of`, for the share of a batch that lies beyond some value."""

Batches = NDArray[np.void]
"""Records with the fields of `Layout.dtype`. An array of them is never changed once made."""


class Layout:
    """What a batch keeps for one goal, and how batches are made and merged."""

    def __init__(self, goal: Goal) -> None:
        self.thresholds = goal.exceeds
        self.cells = Cells(goal.quantiles) if goal.quantiles else None
        self.dtype = np.dtype(
            [
                ("count", np.int64),
                ("weight", np.float64),
                ("minimum", np.float64),
                ("maximum", np.float64),
                ("mean", np.float64),
                ("deviation", np.float64),
                ("exceedance", np.float64, (len(self.thresholds),)),
                ("sketch", np.float64, (len(self.cells or ()),)),
            ]
        )

    def condense(self, values: Floats, weights: Floats | None, seed: list[int]) -> Batches:
        """One batch for each row of values."""
        rows, size = values.shape
        batches = np.empty(rows, self.dtype)
        batches["count"] = size
        batches["weight"] = size if weights is None else weights.sum(axis=1)
        batches["minimum"] = values.min(axis=1)
        batches["maximum"] = values.max(axis=1)
        shares = None if weights is None else weights / batches["weight"][:, None]
        _set_moments(batches, values, 1 / size if shares is None else shares)
        for column, threshold in enumerate(self.thresholds):
            batches["exceedance"][:, column] = np.average(values > threshold, 1, shares)
        if self.cells:
            batches["sketch"] = self.cells.sketch(values, shares, _draws(seed, values))
        return batches

    def merge(self, groups: Batches, seed: list[int]) -> Batches:
        """One batch for each row of batches."""
        rows = len(groups)
        batches = np.empty(rows, self.dtype)
        batches["count"] = groups["count"].sum(axis=1)
        batches["weight"] = groups["weight"].sum(axis=1)
        batches["minimum"] = groups["minimum"].min(axis=1)
        batches["maximum"] = groups["maximum"].max(axis=1)
        shares = groups["weight"] / batches["weight"][:, None]
        _set_moments(batches, groups["mean"], shares, groups["deviation"])
        batches["exceedance"] = (groups["exceedance"] * shares[..., None]).sum(axis=1)
        if self.cells:
            batches["sketch"] = self.cells.sketch(
                groups["sketch"].reshape(rows, -1),
                (shares[..., None] * self.cells.widths).reshape(rows, -1),
                _draws(seed, groups["mean"]),
            )
        return batches


class BatchSeries:
    """Keeps from `fewest` to twice as many batches, so memory is flat in the run's length."""

    def __init__(self, layout: Layout, fewest: int, replication: int) -> None:
        self._layout = layout
        self._fewest = fewest
        self._replication = replication
        self._count = 0
        self._batch_size = 1
        self._batches: Batches = np.empty(0, layout.dtype)
        # The batch being filled, once batches outgrow blocks: pieces in falling powers of two.
        self._pieces: list[Batches] = []

    def add(self, values: Floats, weights: Floats | None) -> None:
        self._count += len(values)
        piece = self._condense(values, weights, min(self._batch_size, len(values)))
        while self._pieces and self._pieces[-1]["count"][0] == piece["count"][0]:
            piece = self._merge(self._join(self._pieces.pop(), piece).reshape(1, 2))
        if piece["count"][0] < self._batch_size:
            self._pieces.append(piece)
            return
        self._batches = self._join(self._batches, piece)
        if len(self._batches) == 2 * self._fewest:
            self._batches = self._merge(self._batches.reshape(-1, 2))
            self._batch_size *= 2

    def summary(self, rest: Floats, rest_weights: Floats | None) -> Batches:
        """Batches of equal count, but for a shorter last one."""
        whole = len(rest) - len(rest) % self._batch_size
        batches, pieces = [self._batches], list(self._pieces)
        for span, size, into in (
            (slice(whole), self._batch_size, batches),
            (slice(whole, None), len(rest) - whole, pieces),
        ):
            if len(rest[span]):
                weights = None if rest_weights is None else rest_weights[span]
                into.append(self._condense(rest[span], weights, size))
        if pieces:
            batches.append(self._merge(self._join(*pieces).reshape(1, -1)))
        return self._join(*batches)

    def _condense(self, values: Floats, weights: Floats | None, size: int) -> Batches:
        return self._layout.condense(
            values.reshape(-1, size),
            None if weights is None else weights.reshape(-1, size),
            self._seed(size),
        )

    def _merge(self, groups: Batches) -> Batches:
        return self._layout.merge(groups, self._seed(int(groups["count"][0].sum())))

    def _seed(self, size: int) -> list[int]:
        """Draws follow from a batch's position, so there is no generator state to keep."""
        return [self._replication, self._count, size]

    def _join(self, *parts: Batches) -> Batches:
        return parts[0] if len(parts) == 1 else np.concatenate(parts, dtype=self._layout.dtype)


def resolution_of(batches: Batches) -> float:
    """The difference between batch means that rounding alone can explain."""
    late = batches[len(batches) // 2 :]
    low, high = float(late["minimum"].min()), float(late["maximum"].max())
    # A duration is the difference of two large times, and so has far fewer digits than they do.
    return 1e-9 * high - 1e-9 * low + 4 * math.ulp(max(-low, high))


def _draws(seed: list[int], rows: Floats) -> Floats:
    """One uniform number for each row, turned round by its slope, so mirrored data draws alike."""
    draws = np.random.Generator(np.random.PCG64(seed)).random(len(rows))
    return np.where(rows[:, 0] > rows[:, -1], 1 - draws, draws)


def _set_moments(
    batches: Batches, values: Floats, shares: Floats | float, deviations: Floats | None = None
) -> None:
    low, high = batches["minimum"], batches["maximum"]
    batches["mean"] = (values * shares).sum(axis=1).clip(low, high)
    # In units of the largest magnitude, squares can neither overflow nor vanish.
    unit = np.maximum(np.maximum(-low, high), np.finfo(float).tiny)[:, None]
    squares = (values / unit - batches["mean"][:, None] / unit) ** 2
    if deviations is not None:
        squares += (deviations / unit) ** 2
    batches["deviation"] = np.sqrt((squares * shares).sum(axis=1)) * unit[:, 0]
