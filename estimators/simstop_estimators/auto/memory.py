"""Recognises long memory, from how the variance grows over octaves of scale.

Times the length of a block, the variance of the blocks' means levels off once they outlast the
correlation. The four octaves below the groups tell at which level. Under long memory it keeps
growing, so the groups show an excess over that level.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from simstop_estimators.arrays import Floats
from simstop_estimators.auto.suspicion import Sign
from simstop_estimators.auto.swings import squared_swings
from simstop_estimators.batches import OCTAVES, Batches
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.evidence import lanes_disagree
from simstop_estimators.pooling.pool import Pool

_BLOCKS_OF_THE_TOP_OCTAVE = 140
_SHORTEST_BATCH = 2 << OCTAVES
"""Single values vary in ways of their own, so the finest octave compares pairs."""
_SLOPE = np.array([-0.35, -0.1, 0.25, 0.2]) / 2
_LEVEL = np.array([0, 0.3, 0.4, 0.3])
"""Weights of the octaves, from fine to coarse. The fine ones are precise, the coarse ones near."""
_STEEP = 0.35
"""From this growth on, the level is an extrapolation, which a queue's slow tail outgrows."""
_TOO_STEEP_TO_TELL = 0.75
_CLEAR, _SUSPECT, _CERTAIN = 0.15, 0.38, 1.1
"""Excesses. Without long memory, theirs is 0 give or take 0.2."""
_LEEWAY_FOR_STEEPNESS = 2
_FAINT = 0.12
_SPARE_FOR_STEEPNESS, _MOST_SPARE = 1.3, 0.35
_EXCESS_FOR_A_UNIT = 4.8
"""A power law gives about 5.5 for each unit of the Hurst exponent. Less errs on the safe side."""
_MOST_NOISE = 0.8
_LONGEST = 0.46
_STEEPER_THAN_BELOW = 0.2
_LEVEL_CHANCE, _LEVEL_CORRELATION = 0.2, 0.1


def _share_of_the_level(lengths: Floats) -> Floats:
    """Under exponential correlation, for neighbouring blocks of so many correlation times."""
    shares: Floats = 1 - (3 - 4 * np.exp(-lengths) + np.exp(-2 * lengths)) / (2 * lengths)
    return shares


_SCALES = 2.0 ** np.arange(1 - OCTAVES, 1)
_LENGTHS = np.geomspace(1e4, 1e-2, 400)
_GROWTHS = np.log2(_share_of_the_level(_LENGTHS[:, None] * _SCALES)) @ _SLOPE


@dataclass(frozen=True)
class Memory:
    mean: Average
    growth: float = 0
    """Over the four octaves. A power law gives its Hurst exponent less a half."""
    excess: float | None = None
    """A logarithm. None if the batches are too short to have octaves, or do not vary in them."""

    @classmethod
    def of(cls, pool: Pool, mean: Average, is_a_level: bool = False) -> Self:
        variances = _octaves(pool, mean)
        if variances is None:
            return cls(mean)
        noise = min(_holding_noise(pool, mean), _MOST_NOISE * variances.min()) if is_a_level else 0
        variances = variances - noise
        growth = float(np.log2(variances) @ _SLOPE)
        length = np.interp(growth, _GROWTHS, _LENGTHS)
        level = noise + _LEVEL @ (variances / _share_of_the_level(length * _SCALES))
        return cls(mean, growth, -math.log(level))

    @property
    def sign(self) -> Sign:
        if self.excess is None or self._beyond_leeway < _CLEAR or self._is_a_finished_swing:
            return Sign.ABSENT
        if lanes_disagree(self.mean, self.exponent):
            return Sign.ABSENT
        if self._beyond_leeway < _SUSPECT or self.growth > _TOO_STEEP_TO_TELL:
            return Sign.UNCLEAR
        return Sign.CERTAIN if self._beyond_leeway > _CERTAIN else Sign.PRESENT

    @property
    def exponent(self) -> float:
        """The Hurst exponent less a half, as far as the four octaves bear it out."""
        return min(self._exponent, max(self.growth, 0), _LONGEST)

    @property
    def is_faint(self) -> bool:
        return self.exponent <= _FAINT

    @property
    def is_boundless(self) -> bool:
        """No power law with a steady state fits, so this may as well be a drift."""
        return self._is_a_swing or self._exponent > _LONGEST

    def inflation(self, is_long: bool) -> float:
        """The variance of the mean, as a multiple of the one that the cosines give."""
        outlasts_the_run = self.growth > _TOO_STEEP_TO_TELL and self._beyond_leeway > _SUSPECT
        if outlasts_the_run or (is_long and self.is_boundless):
            exponent = _LONGEST
        else:
            exponent = self._exponent if is_long else 0
        lanes, blocks = self.mean.lanes, self.mean.across_groups.freedom
        if lanes >= blocks:
            return 1
        # While it still grows steeply, a long memory could be hiding behind a short one.
        spare = 1 + min(_SPARE_FOR_STEEPNESS * max(self.growth - _STEEP, 0), _MOST_SPARE)
        if not exponent:
            return spare**2
        unseen = (lanes / blocks) ** (1 - 2 * exponent) / lanes
        return float(spare**2 * (blocks / lanes) ** (2 * exponent) / (1 - unseen))

    @property
    def _beyond_leeway(self) -> float:
        return (self.excess or 0) - _LEEWAY_FOR_STEEPNESS * max(self.growth - _STEEP, 0)

    @property
    def _exponent(self) -> float:
        return max(self.excess or 0, 0) / _EXCESS_FOR_A_UNIT

    @property
    def _is_a_swing(self) -> bool:
        """The growth picks up above the four octaves, so a separate, slow swing lies there."""
        return self._exponent > self.growth + _STEEPER_THAN_BELOW

    @property
    def _is_a_finished_swing(self) -> bool:
        """The cosines have levelled off, and so hold all of it."""
        return (
            self._is_a_swing
            and self.mean.slow_swing_chance > _LEVEL_CHANCE
            and self.mean.group_correlation < _LEVEL_CORRELATION
        )


def _octaves(pool: Pool, mean: Average) -> Floats | None:
    """The mean's variance as each octave would have it, in units of what the cosines give."""
    counts = pool.batches["count"]
    ordered = np.sort(counts)
    size = ordered[np.searchsorted(np.cumsum(ordered), pool.count / 2)]
    error = mean.plain_error
    alike = (counts == size) & _have_swings(pool.batches)
    if size < _SHORTEST_BATCH or not 0 < error < math.inf or not alike.any():
        return None
    shares = pool.shares[alike]
    offsets = (pool.batches["mean"][alike] / 2 - mean.value / 2) / (error / 2)
    squares = list(squared_swings(pool, mean)[alike].sum(axis=0))
    # With more batches than that, the octaves that lie just below the groups are higher ones.
    shift = max(math.log2(pool.count / size / _BLOCKS_OF_THE_TOP_OCTAVE), 0)
    terms = shares * offsets
    while len(squares) < OCTAVES + shift and (pairs := len(terms) // 2):
        first, second = terms[: 2 * pairs].reshape(pairs, 2).T
        squares.append((first - second) @ (first - second) * len(terms) / (2 * pairs))
        terms = first + second
    octaves, variances = np.arange(len(squares)), np.array(squares) / shares.sum()
    if not np.all((variances > 1e-100) & (variances < 1e100)):
        return None
    logs: Floats = np.interp(octaves[:OCTAVES] + shift, octaves, np.log(variances))
    return np.exp(logs)


def _holding_noise(pool: Pool, mean: Average) -> float:
    """What a level's uneven holding times add to every octave alike, which hides their growth."""
    return float(pool.shares**2 @ pool.batches["swings"]["imbalance"][:, -1]) * mean.effective_count


def _have_swings(batches: Batches) -> NDArray[np.bool_]:
    """Those from a store of format 1 vary, and yet show neither steps nor swings."""
    shown = (batches["rise"] > 0) | (batches["fall"] > 0) | (batches["swings"]["size"][:, -1] > 0)
    have: NDArray[np.bool_] = shown | (batches["deviation"] == 0)
    return have
