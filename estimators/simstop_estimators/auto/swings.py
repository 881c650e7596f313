"""The swings within batches, about the mean of all."""

import numpy as np

from simstop_estimators.arrays import Floats
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.pool import Pool


def squared_swings(pool: Pool, mean: Average) -> Floats:
    """What each batch's octaves, from fine to coarse, add to the mean's variance, in its units."""
    swings, error = pool.batches["swings"][:, ::-1], mean.plain_error
    with np.errstate(all="ignore"):
        offsets = (pool.batches["mean"][:, None] / 2 - mean.value / 2) / (error / 2)
        moved = 2 * swings["cross"] / error + offsets * swings["imbalance"]
        squares: Floats = (swings["size"] / error) ** 2 + offsets * moved
        return pool.shares[:, None] ** 2 * squares
