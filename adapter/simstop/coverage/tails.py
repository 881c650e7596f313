"""Reference processes for tails: heavy ones, whole runs, and changes of measure."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from simstop.coverage.process import Law, Process, Random, chunk_sizes
from simstop.coverage.queues import ExponentialSum
from simstop.vocabulary.arrays import Weighted
from simstop_estimators.arrays import Floats


@dataclass(frozen=True)
class MeanOnly:
    value: float

    def mean(self) -> float:
        return self.value

    def ppf(self, p: float) -> float:
        return math.nan

    def sf(self, x: float) -> float:
        return math.nan


def independent(
    description: str,
    draw: Callable[[Random, int], Floats | Weighted],
    law: Law,
    variance: float | None = None,
) -> Process:
    def generate(random: Random) -> Iterator[Floats | Weighted]:
        return (draw(random, size) for size in chunk_sizes())

    def exceedance_variance(threshold: float) -> float:
        return law.sf(threshold) * (1 - law.sf(threshold))

    return Process(
        description,
        generate,
        law,
        variance,
        independent=True,
        exceedance_variance=exceedance_variance,
    )


def fading_peaks(description: str, index: float, fading: float) -> Process:
    """Each value is the larger of a new Fréchet shock and the last one, faded."""
    step = math.log(fading)

    def generate(random: Random) -> Iterator[Floats]:
        last = -math.inf
        for size in chunk_sizes():
            shocks = np.log((1 - fading**index) / random.standard_exponential(size)) / index
            faded = step * np.arange(1, size + 1)
            logs = np.maximum(np.maximum.accumulate(shocks - faded), last) + faded
            last = logs[-1]
            yield np.exp(logs)

    return Process(description, generate, stats.invweibull(index))


def outages(description: str, share: float, length: float) -> Process:
    """Ones in bursts of geometric length, of which the zeros between give no sign."""

    def generate(random: Random) -> Iterator[Floats]:
        while True:
            calm, burst = random.geometric([share / (1 - share) / length, 1 / length])
            yield np.repeat([0.0, 1.0], [calm, burst])

    return Process(description, generate, stats.bernoulli(share))


def stragglers_and_outages(description: str, rate: float, chance: float, length: int) -> Process:
    """Single ones at that rate, of which some begin a burst instead."""

    def generate(random: Random) -> Iterator[Floats]:
        while True:
            calms, bursts = (
                random.geometric(rate, 16),
                np.where(random.random(16) < chance, length, 1),
            )
            yield np.repeat(np.tile([0.0, 1.0], 16), np.column_stack([calms, bursts]).ravel())

    ones = 1 + chance * (length - 1)
    return Process(description, generate, stats.bernoulli(ones / (ones + 1 / rate)))


def run_means(description: str, load: float, customers: int) -> Process:
    """Of the response times in an M/M/1 queue that starts in its steady state."""

    def draw(random: Random, size: int) -> Floats:
        responses = total = random.exponential(1 / (1 - load), size)
        for _ in range(customers - 1):
            waits = np.maximum(responses - random.exponential(1 / load, size), 0)
            responses = waits + random.standard_exponential(size)
            total = total + responses
        return total / customers

    return independent(description, draw, MeanOnly(1 / (1 - load)))


def busy_period_peaks(description: str, load: float) -> Process:
    """The most customers in each busy period of an M/M/1 queue, where long runs peak higher."""

    def draw(random: Random, size: int) -> Floats:
        peaks, present, going = np.ones(size), np.ones(size), np.arange(size)
        while len(going):
            present += np.where(random.random(len(going)) < load / (1 + load), 1, -1)
            peaks[going] = np.maximum(peaks[going], present)
            going, present = going[present > 0], present[present > 0]
        return peaks

    levels = np.arange(1, math.ceil(-40 / math.log(load)))
    reached = (1 / load - 1) / (load**-levels - 1)  # the gambler's ruin
    chances = -np.diff(reached, append=0)
    return independent(description, draw, stats.rv_discrete(values=(levels, chances)))


def tilted_queue(description: str, load: float, tilted_load: float, tilted_rate: float) -> Process:
    """An M/M/1 response is the services of all whom it finds: here more of them, and slower."""

    def draw(random: Random, size: int) -> Weighted:
        found = random.geometric(1 - tilted_load, size) - 1
        work = random.gamma(found + 1, 1 / tilted_rate)
        logs = found * math.log(load / tilted_load / tilted_rate) - (1 - tilted_rate) * work
        return Weighted(work, (1 - load) / (1 - tilted_load) / tilted_rate * np.exp(logs))

    return independent(description, draw, ExponentialSum(np.ones(1), np.array([1 - load])))


def tilted_pareto(description: str, index: float, tilted_index: float) -> Process:
    def draw(random: Random, size: int) -> Weighted:
        logs = random.exponential(1 / tilted_index, size)
        ratios = index / tilted_index * np.exp((tilted_index - index) * logs)
        return Weighted(np.expm1(logs), ratios)

    return independent(description, draw, stats.lomax(index))


def split_climbs(description: str, load: float, levels: int) -> Process:
    """Whether an M/M/1 wait passes so many records. A path splits in two at each."""

    def draw(random: Random, size: int) -> Weighted:
        paths = np.ones(size, np.int64)
        for _ in range(levels):
            paths = random.binomial(2 * paths, load)
        return Weighted(np.ones(size), paths / 2.0**levels)

    return independent(description, draw, MeanOnly(load**levels))
