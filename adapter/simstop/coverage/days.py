"""Reference processes for terminating studies: the results of runs, and whole runs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, special, stats

from simstop.coverage.process import Law, Process, Random
from simstop.coverage.tails import MeanOnly, independent
from simstop.vocabulary.arrays import Amounts, Observations, TimeWeighted
from simstop_estimators.arrays import Floats

_MEAN_RESULT = 10
_FAR_SHARE, _FAR_OFF = 0.2, 5


@dataclass(frozen=True)
class _ByItsTail:
    """The law of a value that is not negative."""

    mean: Callable[[], float]
    sf: Callable[[float], float]

    def ppf(self, p: float) -> float:
        if self.sf(0) <= 1 - p:
            return 0
        return float(optimize.brentq(lambda x: self.sf(x) - (1 - p), 0, 1e4 * self.mean()))


def results(shape: str, family: stats.rv_continuous, *parameters: float) -> Process:
    """Moved to a mean of 10 and a deviation of 1, so that the precision alone sets the length."""
    mean, deviation = family.mean(*parameters), family.std(*parameters)
    law = family(*parameters, loc=_MEAN_RESULT - mean / deviation, scale=1 / deviation)
    description = f"{shape} results with mean 10 and deviation 1"
    return independent(description, lambda random, size: law.rvs(size, random), law, 1)


def far_off_results() -> Process:
    deviation = math.sqrt(1 + _FAR_OFF**2 * _FAR_SHARE * (1 - _FAR_SHARE))

    def draw(random: Random, size: int) -> Floats:
        offsets = _FAR_OFF * ((random.random(size) < _FAR_SHARE) - _FAR_SHARE)
        return _MEAN_RESULT + (offsets + random.standard_normal(size)) / deviation

    description = "the same, but normal with one in five 5 of their deviations off"
    return independent(description, draw, MeanOnly(_MEAN_RESULT), 1)


def counts(description: str, family: stats.rv_discrete, mean: float) -> Process:
    law = family(mean)

    def draw(random: Random, size: int) -> Floats:
        return np.asarray(law.rvs(size, random_state=random), np.float64)

    return independent(description, draw, law, law.var())


def clinic(description: str, load: float, patients: int) -> Process:
    """An M/M/1 queue that starts empty. A wait is the services of all whom a patient finds."""

    def day(random: Random) -> Floats:
        steps = random.standard_exponential(patients - 1) - random.exponential(
            1 / load, patients - 1
        )
        walk = np.append(0, np.cumsum(steps))
        return np.asarray(walk - np.minimum.accumulate(walk))

    @cache
    def found() -> Floats:
        """The chance of finding each number of others, over all patients of a day."""
        before, after = np.ogrid[:patients, :patients]
        served = before + 1 - after
        moves = np.where(served >= 0, load / (1 + load) ** (np.abs(served) + 1.0), 0)
        moves[:, 0] = 1 - moves[:, 1:].sum(axis=1)
        chances = [np.eye(patients)[0]]
        for _ in range(patients - 1):
            chances.append(chances[-1] @ moves)
        return np.asarray(np.mean(chances, axis=0))

    others = np.arange(1, patients)
    law = _ByItsTail(
        lambda: float(found()[1:] @ others),
        lambda x: float(found()[1:] @ special.gammaincc(others, x)) if x >= 0 else 1,
    )
    return _whole_runs(description, day, law)


def busy_days(description: str, usual_size: float) -> Process:
    """A day's level is gamma of shape 2. It scales both the number of values, and each of them."""

    def day(random: Random) -> Floats:
        level = random.standard_gamma(2)
        return random.exponential(level, random.poisson(usual_size / 2 * level))

    # A value's day is more likely a busy one, with a level that is gamma of shape 3.
    law = _ByItsTail(lambda: 3, lambda x: x**1.5 * special.kv(3, 2 * x**0.5) if x > 0 else 1)
    return _whole_runs(description, day, law, variance=7.5 + 15 / usual_size)


def shifts(description: str, load: float, cycles: int) -> Process:
    """Those in an M/M/1 queue, over whole busy cycles. So its law is that of the steady state."""

    def shift(random: Random) -> TimeWeighted:
        walk = np.zeros(1)
        while walk.min() > -cycles:
            steps = np.where(random.random(256) < load / (1 + load), 1, -1)
            walk = np.append(walk, walk[-1] + np.cumsum(steps))
        # The walk's new lows are the moments at which the queue empties.
        walk = walk[: np.argmax(walk == -cycles) + 1]
        lows = np.minimum.accumulate(walk)
        emptied = np.flatnonzero(np.diff(lows)) + 1
        levels = np.insert(walk - lows + 1, np.append(0, emptied), 0)[:-1]
        stays = random.standard_exponential(len(levels) - 1) / (load + (levels[:-1] > 0))
        times = np.append(0, np.cumsum(stays))
        return TimeWeighted(np.append(times, times[-1]), np.append(levels, 0))

    return _whole_runs(description, shift, stats.geom(1 - load, loc=-1))


def transfers(description: str) -> Process:
    """A run lasts for an exponential time, and the longer it does, the faster its amounts come."""

    def transfer(random: Random) -> Amounts:
        length = random.standard_exponential()
        times = np.sort(random.uniform(0, length, random.poisson(20 * length * (1 + length))))
        return Amounts([0, *times, length], [0, *np.ones(len(times)), 0])

    return _whole_runs(description, transfer, MeanOnly(60))


def _whole_runs(
    description: str,
    run: Callable[[Random], Floats | Observations],
    law: Law,
    variance: float | None = None,
) -> Process:
    def generate(random: Random) -> Iterator[Floats | Observations]:
        while True:
            yield run(random)

    return Process(description, generate, law, variance, whole_runs=True)
