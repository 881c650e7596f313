"""An unbiased sketch of a batch's distribution: one actual value from each cell of rank space.

The rank within a cell is drawn at random, so a sketch's CDF is right on average at every point,
and its noise counts in the variance between batches. Since it keeps actual values, it ignores
scale and offset, and ties stay exact.
"""

import math
from collections.abc import Sequence

import numpy as np

from simstop_estimators.arrays import Floats

_EVEN_CELLS = 96
_FINEST_STEP = 1e-4
_STEP_GROWTH = 1.35


class Cells:
    """A partition of the ranks from 0 to 1 that is finest around the quantiles asked for.

    It is laid out on the arcsine scale, where a batch's sampling error is the same at every
    rank. As batches grow, the rank of the pooled quantile within each closes in on p. Cells
    narrow in step with their distance from p, so their noise stays a small, fixed share of the
    sampling error, and no precision is out of reach.
    """

    def __init__(self, quantiles: Sequence[float]) -> None:
        angles = [np.linspace(0, math.pi / 2, _EVEN_CELLS + 1)]
        centres = np.arcsin(np.sqrt(quantiles))
        reach = math.pi / 2 / _EVEN_CELLS / (_STEP_GROWTH - 1)
        steps = _FINEST_STEP * _STEP_GROWTH ** np.arange(
            math.log(reach / _FINEST_STEP, _STEP_GROWTH)
        )
        for centre in centres:
            ladder = centre + np.concatenate([-steps, [0], steps])
            nearest = centres[np.abs(ladder[:, None] - centres).argmin(axis=1)]
            angles.append(ladder[nearest == centre])
        edges = np.unique(np.sin(np.concatenate(angles).clip(0, math.pi / 2)) ** 2)
        self.starts: Floats = edges[:-1]
        self.widths: Floats = np.diff(edges)

    def __len__(self) -> int:
        return len(self.widths)

    def index_of(self, p: float) -> int:
        return int(np.searchsorted(self.starts, p, side="right")) - 1

    def sketch(self, values: Floats, shares: Floats | None, draws: Floats) -> Floats:
        """Sketches each row of `values`, given a uniform draw for each row.

        `shares` weights the values, and adds up to 1 in each row. None weights them equally.
        """
        rows, size = values.shape
        ranks = self.starts + draws[:, None] * self.widths
        row = np.arange(rows)[:, None]
        if shares is None:
            positions = (ranks * size).astype(np.intp)
            return np.take_along_axis(np.sort(values), positions.clip(max=size - 1), axis=1)
        order = np.argsort(values)
        # Lifting each row above the one before lets a single search serve them all.
        reached = np.cumsum(shares[row, order], axis=1) + 2 * row
        positions = np.searchsorted(reached.ravel(), ranks + 2 * row, side="right") - size * row
        return np.take_along_axis(values, order[row, positions.clip(max=size - 1)], axis=1)
