"""Tests whether any group's mean differs from that of all the other rows.

The rows are in batches, in their order, which all groups share. So what moves all groups at once
cancels, and what correlation is left between batches widens the error and costs degrees of freedom.
"""

import numpy as np
from scipy.special import stdtr

from simstop.readers.rows import Mask
from simstop_estimators.arrays import Floats

_BATCHES_A_GROUP = 16
_MOST_CORRELATION = 0.95
_ROUNDING = 1e-9
_OWN_LEVEL = 0.02


def chance_of_differences(counts: Floats, sums: Floats) -> float:
    """A p-value for all groups together. Both arrays have a row for each batch."""
    counts, sums = _coarsened(counts, sums)
    sizes, totals = counts.sum(axis=0), sums.sum(axis=0)
    present, groups, rest = counts > 0, len(sizes), sizes.sum() - sizes
    freedom = min(len(counts) - 1, present.sum() - groups)
    if groups < 2 or freedom < 1:
        return 1.0
    means = totals / sizes
    differences = np.abs(means - (totals.sum() - totals) / rest)
    residuals = sums - counts * means
    contrasts = residuals / sizes - (residuals.sum(axis=1, keepdims=True) - residuals) / rest
    own_freedom = np.minimum(_batches_in_effect(counts), _batches_in_effect(_others(counts))) - 1
    own = (contrasts**2).sum(axis=0) * (1 + 1 / np.maximum(own_freedom, 1))
    # A small group may by chance lack the large values that would show its spread.
    spread = (residuals[present] ** 2 / counts[present]).sum() / (present.sum() - groups)
    inflation = _inflation(np.where(present, contrasts * sizes, 0), present)
    errors = np.sqrt(np.maximum(own, spread * (1 / sizes - 1 / rest)) * inflation)
    scores = differences / np.maximum(errors, _ROUNDING * np.abs(means).max() or 1)
    # One outlier makes no population.
    is_shown = (own_freedom > 0) & (2 * stdtr(np.maximum(own_freedom, 1), -scores) < _OWN_LEVEL)
    chance = 2 * stdtr(max(freedom / inflation, 1), -scores.max(where=is_shown, initial=0))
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
