"""The average of one value for each batch, and what the batches tell about its error."""

import math
from functools import cached_property
from typing import SupportsFloat

import numpy as np
from scipy.fft import dct
from scipy.special import fdtrc

from simstop_estimators.arrays import Floats, Integers
from simstop_estimators.pooling.pool import Pool

_GROUPS_PER_COSINE = 2
_SLOWEST_COSINES = 5
_DRIFTING_TREND = 20.0
_PARTS_OF_A_LANE = 16


class Average:
    def __init__(self, pool: Pool, values: Floats, deviations: Floats, resolution: float) -> None:
        """`deviations` are within the batches. Differences under `resolution` are rounding."""
        self._pool = pool
        self.value = float(np.clip(pool.shares @ values, values.min(), values.max()))
        halved = values / 2 - self.value / 2
        largest = float(np.abs(halved).max())
        self.flat = 2 * largest <= resolution
        """True when all batches agree, and so say nothing about an error."""
        # In this unit, squares can neither overflow nor vanish.
        self._unit = 2 * largest
        self._residuals = np.zeros_like(values) if self.flat else halved / largest
        self._deviations = deviations
        self._terms = pool.shares * self._residuals
        self._groups = np.bincount(pool.groups, self._terms, pool.group_count).astype(float)

    @cached_property
    def _powers(self) -> Floats:
        """Nearly independent estimates of the average's variance, from the slowest swing upwards.

        They are the squared cosine coefficients of the groups. With many lanes, these
        frequencies hold the differences between them; with few, the slow swings within each.
        """
        count = len(self._groups)
        powers: Floats = count * dct(self._groups, norm="ortho")[1:] ** 2
        return powers[: count // _GROUPS_PER_COSINE]

    @property
    def degrees_of_freedom(self) -> int:
        return len(self._powers)

    @cached_property
    def _variance(self) -> float:
        return float(self._powers.mean()) if len(self._powers) else 0.0

    @property
    def standard_error(self) -> float:
        # Where neighbouring groups are correlated, the spectrum sags across the cosines in use.
        sag = 2 * (1 - 2 / math.pi) * max(self.group_correlation, 0)
        return self._unit * math.sqrt(self._variance * (1 + sag))

    @property
    def slowest_standard_error(self) -> tuple[float, int]:
        """With its degrees of freedom. It is noisier, but holds under longer correlation."""
        slowest = self._powers[:_SLOWEST_COSINES]
        return self._unit * math.sqrt(max(slowest.mean(), self._variance)), len(slowest)

    @property
    def effective_count(self) -> float:
        """How many independent values would give the same error."""
        if self._variance == 0:
            return self._pool.count
        with np.errstate(over="ignore"):
            squares = self._residuals**2 + (self._deviations / self._unit) ** 2
        return min(float(self._pool.shares @ squares) / self._variance, self._pool.count)

    @cached_property
    def skewness(self) -> float:
        """Of the average itself, not of the values."""
        return _ratio((self._groups**3).sum(), (self._groups @ self._groups) ** 1.5)

    @property
    def group_correlation(self) -> float:
        return _ratio(self._groups[1:] @ self._groups[:-1], self._groups @ self._groups)

    @property
    def batch_correlation(self) -> float:
        """Between neighbours in one lane, about that lane's own level."""
        pool = self._pool
        levels = np.bincount(pool.owners, self._terms) / np.bincount(pool.owners, pool.shares)
        own = self._terms - pool.shares * levels[pool.owners]
        if np.abs(own).max() < 1e-9 * np.abs(self._terms).max():
            return 0.0
        return _ratio((own[1:] * own[:-1]) @ (pool.owners[1:] == pool.owners[:-1]), own @ own)

    @property
    def trend(self) -> float:
        """The rise or fall that the lanes share, squared, in units of its variance."""
        coefficient = self._terms @ np.cos(np.pi * self._pool.positions)
        return _ratio(2 * coefficient**2, self._variance)

    @property
    def drifts(self) -> bool:
        return self.trend > _DRIFTING_TREND

    @property
    def slow_swing_chance(self) -> float:
        """The chance of the slowest swings standing out so far, if all were alike."""
        slowest, others = self._powers[:_SLOWEST_COSINES], self._powers[_SLOWEST_COSINES:]
        if not others.any():
            return 1.0
        return float(fdtrc(len(slowest), len(others), slowest.mean() / others.mean()))

    @cached_property
    def agreement_chance(self) -> float:
        """The chance of the lanes differing so much, if they shared one level."""
        pool = self._pool
        parts = pool.owners * _PARTS_OF_A_LANE + (pool.positions * _PARTS_OF_A_LANE).astype(int)
        between, lanes = self._sum_of_squares(pool.owners)
        total, part_count = self._sum_of_squares(parts)
        if self.flat or not 1 < lanes < part_count:
            return 1.0
        within = max(total - between, 1e-12 * total) / (part_count - lanes)
        statistic = _ratio(between / (lanes - 1), within)
        return float(fdtrc(lanes - 1, part_count - lanes, statistic))

    @property
    def standard_error_between_lanes(self) -> tuple[float, int]:
        between, lanes = self._sum_of_squares(self._pool.owners)
        return self._unit * math.sqrt(between / (lanes - 1)), lanes - 1

    def _sum_of_squares(self, labels: Integers) -> tuple[float, int]:
        """Of the levels of the classes that `labels` form, and the number of those."""
        shares = np.bincount(labels, self._pool.shares)
        used = shares > 0
        return float((np.bincount(labels, self._terms)[used] ** 2 / shares[used]).sum()), int(
            used.sum()
        )


def _ratio(numerator: SupportsFloat, denominator: SupportsFloat) -> float:
    return float(numerator) / float(denominator) if denominator else 0.0
