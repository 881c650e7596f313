"""The distance at which values pass for independent, by the permutation test of section 3.2."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from simstop_estimators.arrays import Floats

FEWEST_TESTED = 100
_MOST_TESTED = 1000
_SIGNIFICANCE = 0.05


def can_reject(replications: int, permutations: int) -> bool:
    return math.pow(permutations + 1, -replications) <= _SIGNIFICANCE


def find_spacing(rows: Sequence[Floats], permutations: int) -> int | None:
    """The least power of two at which the replications' tests reject no more than by chance."""
    spacing = 1
    while len(rows[0]) >= FEWEST_TESTED * spacing:
        spaced = np.array([row[::spacing][:_MOST_TESTED] for row in rows])
        count = int(rejections(spaced, permutations, np.random.default_rng(spacing)).sum())
        # An independent sequence is the most correlated of K + 1 orders once in K + 1 times.
        if not count or bdtrc(count - 1, len(rows), 1 / (permutations + 1)) > _SIGNIFICANCE:
            return spacing
        spacing *= 2
    return None


def rejections(rows: Floats, permutations: int, random: np.random.Generator) -> NDArray[np.bool]:
    """For each row, whether its lag-1 correlation lies beyond that of every random permutation."""
    rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    by_chance = [_correlations(random.permuted(rows, axis=1)) for _ in range(permutations)]
    return np.asarray(_correlations(rows) > np.max(by_chance, axis=0))


def _correlations(rows: Floats) -> Floats:
    """The size of Pearson's coefficient between neighbours."""
    earlier, later = (
        part - part.mean(axis=1, keepdims=True) for part in (rows[:, :-1], rows[:, 1:])
    )
    scale = np.sqrt(np.vecdot(earlier, earlier) * np.vecdot(later, later))
    return np.asarray(np.abs(np.vecdot(earlier, later)) / scale.clip(min=np.finfo(float).tiny))
