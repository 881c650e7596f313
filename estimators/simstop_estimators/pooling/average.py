"""The average of one value for each batch, and what the batches tell about its error."""

import math
from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class Spread:
    """One estimate of an average's error."""

    error: float
    freedom: int
    skewness: float
    """Of the average itself, not of the values."""


class Average:
    def __init__(self, pool: Pool, values: Floats, deviations: Floats, resolution: float) -> None:
        """`deviations` are within the batches. Differences under `resolution` are rounding."""
        self._pool = pool
        self.count = pool.count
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

    @cached_property
    def _variance(self) -> float:
        return float(self._powers.mean()) if len(self._powers) else 0.0

    @property
    def plain_error(self) -> float:
        return self._unit * math.sqrt(self._variance)

    @cached_property
    def across_groups(self) -> Spread:
        # Where neighbouring groups are correlated, the spectrum sags across the cosines in use.
        sag = 2 * (1 - 2 / math.pi) * max(self.group_correlation, 0)
        error = self.plain_error * math.sqrt(1 + sag)
        return Spread(error, len(self._powers), skewness_of(self._groups))

    @cached_property
    def between_lanes(self) -> Spread:
        """It holds whatever the correlation within them."""
        between, lanes = self._sum_of_squares(self._pool.owners)
        skewness = skewness_of(np.bincount(self._pool.owners, self._terms).astype(float))
        return Spread(self._unit * math.sqrt(between / (lanes - 1)), lanes - 1, skewness)

    @property
    def slowest(self) -> Spread:
        """It is noisier than that across groups, but holds under longer correlation."""
        if self.lanes >= _SLOWEST_COSINES:
            spread = self.between_lanes
        else:
            powers = self._powers[:_SLOWEST_COSINES]
            error = self._unit * math.sqrt(powers.mean())
            spread = Spread(error, len(powers), self.across_groups.skewness)
        return replace(spread, error=max(spread.error, self.plain_error))

    @cached_property
    def lanes(self) -> int:
        """Their number, in which short ones count for less."""
        counts = np.bincount(self._pool.owners, self._pool.batches["count"])
        return round(float(counts.sum() ** 2 / (counts @ counts)))

    def share_explained_by(self, other: "Average") -> float:
        """Of the groups' variance."""
        own, others = self._groups, other._groups
        return _ratio((own @ others) ** 2, (own @ own) * (others @ others))

    @cached_property
    def effective_count(self) -> float:
        """How many independent values would give the same error."""
        if self._variance == 0:
            return self._pool.count
        with np.errstate(over="ignore"):
            squares = self._residuals**2 + (self._deviations / self._unit) ** 2
        return min(float(self._pool.shares @ squares) / self._variance, self._pool.count)

    @cached_property
    def group_correlation(self) -> float:
        return _ratio(self._groups[1:] @ self._groups[:-1], self._groups @ self._groups)

    @cached_property
    def batch_correlation(self) -> float:
        return _correlation_within(self._terms, self._pool.shares, self._pool.owners)

    @cached_property
    def _fall(self) -> float:
        return float(self._terms @ np.cos(np.pi * self._pool.positions))

    @property
    def trend(self) -> float:
        """The rise or fall that the lanes share, squared, in units of its variance."""
        return _ratio(2 * self._fall**2, self._variance)

    @property
    def rises(self) -> bool:
        return self._fall < 0

    @property
    def drifts(self) -> bool:
        return self.trend > _DRIFTING_TREND

    @cached_property
    def slow_swing_chance(self) -> float:
        """The chance of the slowest swings standing out so far, if all were alike."""
        slowest, others = self._powers[:_SLOWEST_COSINES], self._powers[_SLOWEST_COSINES:]
        if not others.any():
            return 1.0
        return float(fdtrc(len(slowest), len(others), slowest.mean() / others.mean()))

    def agreement_chance(self, long_memory: float | None) -> float:
        """The chance of the lanes differing so much, if they shared one level."""
        ratio, lanes, parts = self._lanes_against_their_parts
        if long_memory:
            growth = _PARTS_OF_A_LANE ** (2 * long_memory)
            ratio *= (_PARTS_OF_A_LANE - growth) / (_PARTS_OF_A_LANE - 1) / growth
        return float(fdtrc(lanes - 1, parts - lanes, ratio)) if ratio else 1.0

    @cached_property
    def _lanes_against_their_parts(self) -> tuple[float, int, int]:
        """The ratio of the two variances, and the number of each."""
        pool = self._pool
        if self.flat or pool.lanes == 1:
            return 0, 0, 0
        parts = pool.owners * _PARTS_OF_A_LANE + (pool.positions * _PARTS_OF_A_LANE).astype(int)
        between, lanes = self._sum_of_squares(pool.owners)
        total, part_count = self._sum_of_squares(parts)
        if not 1 < lanes < part_count:
            return 0, 0, 0
        within = max(total - between, 1e-12 * total) / (part_count - lanes)
        # The parts of a short lane are correlated, and so understate its error.
        terms, shares = (
            np.bincount(parts, each).astype(float) for each in (self._terms, pool.shares)
        )
        used = np.flatnonzero(shares)
        correlation = _correlation_within(terms[used], shares[used], used // _PARTS_OF_A_LANE)
        ratio = _ratio(between / (lanes - 1), within) * (1 - max(correlation, 0)) ** 2.5
        return ratio, lanes, part_count

    def _sum_of_squares(self, labels: Integers) -> tuple[float, int]:
        """Of the levels of the classes that `labels` form, and the number of those."""
        shares = np.bincount(labels, self._pool.shares)
        used = shares > 0
        return float((np.bincount(labels, self._terms)[used] ** 2 / shares[used]).sum()), int(
            used.sum()
        )


def skewness_of(terms: Floats) -> float:
    """Of their sum, if they are independent and centred."""
    return _ratio((terms**3).sum(), (terms @ terms) ** 1.5)


def _correlation_within(terms: Floats, shares: Floats, owners: Integers) -> float:
    """Between neighbours in one lane, about that lane's own level."""
    totals = np.maximum(np.bincount(owners, shares), np.finfo(float).tiny)
    own = terms - shares * (np.bincount(owners, terms) / totals)[owners]
    if np.abs(own).max() < 1e-9 * np.abs(terms).max():
        return 0.0
    return _ratio((own[1:] * own[:-1]) @ (owners[1:] == owners[:-1]), own @ own)


def _ratio(numerator: SupportsFloat, denominator: SupportsFloat) -> float:
    return float(numerator) / float(denominator) if denominator else 0.0
