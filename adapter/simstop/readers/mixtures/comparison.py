"""Tests whether any group's mean differs from that of all the other rows.

The rows are in batches, in their order, which all groups share. So what moves all groups at once
cancels, and what correlation is left between batches widens the error and costs degrees of freedom.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtr

from simstop.readers.rows import SAMPLE_ROWS, Mask
from simstop_estimators.arrays import Floats

_BATCHES_A_GROUP = 16
_MOST_CORRELATION = 0.95
_ROUNDING = 1e-6
_FINEST = 1e-3
_OWN_LEVEL = 0.02


def taming(values: Floats) -> Callable[[Floats], Floats]:
    """Gives scores that rise with values like these, but far out only with their logarithm.

    Alike groups stay alike under it, and a long tail neither hides a difference nor feigns one.
    """
    sample = values[np.isfinite(values)][:SAMPLE_ROWS]
    centre = float(np.median(sample)) if len(sample) else 0.0
    distances = np.abs(sample[sample != centre] - centre)
    scale = max(float(np.median(distances)) if len(distances) else 0, _FINEST * abs(centre)) or 1
    return lambda later: np.arcsinh((later - centre) / scale)


def chance_of_differences(counts: Floats, sums: Floats) -> float:
    """A p-value for all groups together. Both arrays have a row for each batch."""
    counts, sums = _coarsened(counts, sums)
    sizes, totals = counts.sum(axis=0), sums.sum(axis=0)
    present, groups, rest = counts > 0, len(sizes), sizes.sum() - sizes
    if groups < 2 or present.sum() == groups or len(counts) < 2:
        return 1.0
    means = totals / sizes
    differences = np.abs(means - (totals.sum() - totals) / rest)
    residuals = sums - counts * means
    contrasts = residuals / sizes - (residuals.sum(axis=1, keepdims=True) - residuals) / rest
    own_freedom = np.minimum(_batches_in_effect(counts), _batches_in_effect(_others(counts))) - 1
    own = (contrasts**2).sum(axis=0) * (1 + 1 / np.maximum(own_freedom, 1))
    # A small group may by chance lack the large values that would show its spread.
    spread, freedom = _common_spread(counts, residuals)
    inflation = _inflation(np.where(present, contrasts * sizes, 0), present)
    errors = np.sqrt(np.maximum(own, spread * (1 / sizes - 1 / rest)) * inflation)
    t = differences / np.maximum(errors, _ROUNDING)
    # One outlier makes no population.
    is_shown = (own_freedom > 0) & (2 * stdtr(np.maximum(own_freedom, 1), -t) < _OWN_LEVEL)
    chance = 2 * stdtr(max(freedom / inflation, 1), -t.max(where=is_shown, initial=0))
    if spread < _ROUNDING**2:  # as a few yeses and noes may be by chance
        chance = max(chance, 0.5 ** (sizes.sum() - 1))
    return float(min(chance * (groups if groups > 2 else 1), 1))


def _coarsened(counts: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """Longer batches are less correlated. Empty batches and groups go."""
    kept = np.ix_(counts.any(axis=1), counts.any(axis=0))
    counts, sums = counts[kept], sums[kept]
    if not counts.size:
        return counts, sums
    merged = max(int(np.median(np.count_nonzero(counts, axis=0))) // _BATCHES_A_GROUP, 1)
    starts = np.arange(0, len(counts), merged)
    return np.add.reduceat(counts, starts), np.add.reduceat(sums, starts)


def _common_spread(counts: Floats, residuals: Floats) -> tuple[float, int]:
    """The variance that a row adds to a sum in any group, and its degrees of freedom."""
    present, (batches, groups) = counts > 0, counts.shape
    cells = int(present.sum()) - groups
    freedom = min(batches - 1, cells)
    if groups > 2 and present.mean() > 0.5:  # enough groups in a batch to tell what they share
        residuals = residuals - counts * (residuals.sum(axis=1) / counts.sum(axis=1))[:, None]
        freedom = cells = max(cells - batches + 1, 1)
    return float((residuals[present] ** 2 / counts[present]).sum()) / cells, freedom


def _others(counts: Floats) -> Floats:
    others: Floats = counts.sum(axis=1, keepdims=True) - counts
    return others


def _batches_in_effect(counts: Floats) -> Floats:
    batches: Floats = counts.sum(axis=0) ** 2 / (counts**2).sum(axis=0)
    return batches


def _inflation(residuals: Floats, present: Mask) -> float:
    """Of a variance, if the batches follow an AR(1) process."""
    squares = float((residuals**2).sum())
    if not squares:
        return 1.0
    correlation = float((residuals[1:] * residuals[:-1]).sum()) / squares
    # Short series seem less correlated than they are.
    correlation += (1 + 4 * correlation) * present.shape[1] / present.sum()
    correlation = min(max(correlation, 0), _MOST_CORRELATION)
    return (1 + correlation) / (1 - correlation)
