"""Reference processes like network traffic: with heavy tails, long memory or rare spells."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy import special, stats

from simstop.coverage import _simulators
from simstop.coverage.process import Process, Random, chunk_sizes
from simstop.coverage.tails import MeanOnly
from simstop.vocabulary.arrays import Amounts, TimeWeighted
from simstop_estimators.arrays import Floats

_GRID_STEP, _GRID_POINTS = 0.004, 2**20
_LONGEST_MEMORY = 2**40
_REFERENCE_RUNS, _REFERENCE_CHUNKS, _REFERENCE_WARM_UP = 4000, 3, 4000


@dataclass(frozen=True)
class ParetoResponse:
    """The response time of an M/G/1 queue whose Pareto services have the mean 1."""

    shape: float
    load: float

    @property
    def shortest(self) -> float:
        return (self.shape - 1) / self.shape

    def mean(self) -> float:
        second_moment = self.shape * self.shortest**2 / (self.shape - 2)
        return 1 + self.load * second_moment / (2 * (1 - self.load))

    def ppf(self, p: float) -> float:
        return float(np.interp(p, self._cdf, self._edges, right=math.nan))

    def sf(self, x: float) -> float:
        return 1 - float(np.interp(x, self._edges, self._cdf, right=math.nan))

    @cached_property
    def _edges(self) -> Floats:
        return (np.arange(_GRID_POINTS) + 0.5) * _GRID_STEP

    @cached_property
    def _cdf(self) -> Floats:
        """Pollaczek and Khinchine's: a service, and a geometric number of remaining ones."""
        longer = np.minimum(self.shortest / self._edges, 1) ** self.shape
        remaining = 1 - np.minimum(self._edges, self.shortest)
        remaining -= (self.shortest - longer * np.maximum(self._edges, self.shortest)) / (
            self.shape - 1
        )
        service, rest = (
            np.fft.rfft(-np.diff(tail, prepend=1), 4 * _GRID_POINTS) for tail in (longer, remaining)
        )
        masses = np.fft.irfft(service * (1 - self.load) / (1 - self.load * rest))
        return np.cumsum(masses[:_GRID_POINTS])


def pareto_queue(shape: float, load: float) -> Process:
    law = ParetoResponse(shape, load)

    def generate(random: Random) -> Iterator[Floats]:
        left = 0.0
        for size in chunk_sizes():
            services = law.shortest * np.exp(random.standard_exponential(size) / shape)
            waits = random.standard_exponential(size) / load
            left = _simulators.waits(services, waits, left)
            yield waits + services

    description = f"M/G/1 response time at load {load}, with Pareto services of shape {shape:g}"
    return Process(description, generate, law)


def pareto_queue_length(shape: float, load: float) -> Process:
    law = ParetoResponse(shape, load)

    def generate(random: Random) -> Iterator[TimeWeighted]:
        left, now, present, leaving = 0.0, 0.0, 0.0, np.empty(0)
        for size in chunk_sizes():
            services = law.shortest * np.exp(random.standard_exponential(size) / shape)
            waits = random.standard_exponential(size) / load
            clock = np.cumsum(np.append(now, waits))
            arrivals, now = clock[:-1], clock[-1]
            left = _simulators.waits(services, waits, left)
            leaving = np.append(leaving, arrivals + waits + services)
            times = np.append(arrivals, leaving[leaving < now])
            order = np.argsort(times, kind="stable")
            levels = present + np.cumsum(np.where(order < size, 1.0, -1.0))
            present, leaving = levels[-1], leaving[leaving >= now]
            yield TimeWeighted(times[order], levels)

    description = (
        f"the number in an M/G/1 queue at load {load}, with Pareto services of shape {shape:g}"
    )
    return Process(description, generate, MeanOnly(load * law.mean()))


def long_memory(hurst: float) -> Process:
    """By halving blocks, so that a block of m values has a mean of variance m ** (2H - 2)."""

    def generate(random: Random) -> Iterator[Floats]:
        def means(length: int, count: int) -> Floats:
            """Of the next blocks of this length."""
            if length == _LONGEST_MEMORY:
                return random.normal(10, length ** (hurst - 1), count)
            # A start at a random place makes it stationary.
            skipped = 0 if length in spare else int(random.integers(2))
            ready = spare.get(length, np.empty(0))
            if pairs := (count + skipped - len(ready) + 1) // 2:
                gaps = random.normal(
                    0, length ** (hurst - 1) * (1 - 4 ** (hurst - 1)) ** 0.5, pairs
                )
                halves = means(2 * length, pairs)[:, None] + gaps[:, None] * [1, -1]
                ready = np.concatenate([ready, halves.ravel()[skipped:]])
            spare[length] = ready[count:]
            return ready[:count]

        spare: dict[int, Floats] = {}
        return (means(1, size) for size in chunk_sizes())

    description = f"Gaussian with Hurst exponent {hurst}, mean 10 and deviation 1"
    return Process(description, generate, stats.norm(10))


@dataclass(frozen=True)
class Sources:
    """Each sends one packet in every slot while on, for more than k slots with the chance
    (1 + k / scale) ** -shape. Pauses are geometric."""

    count: int
    share_on: float
    shape: float
    scale: float

    @property
    def load(self) -> float:
        return self.count * self.share_on

    @property
    def mean_burst(self) -> float:
        return float(self.scale**self.shape * special.zeta(self.shape, self.scale))

    @property
    def mean_age(self) -> float:
        """The slots that a burst has already lasted, in a slot picked at random."""
        ratio = special.zeta(self.shape - 1, self.scale) / special.zeta(self.shape, self.scale)
        return float(ratio - self.scale)

    def packets(self, random: Random) -> Iterator[Floats]:
        """In each slot."""
        mean_pause = self.mean_burst * (1 / self.share_on - 1)
        remaining = np.ceil(self.scale * random.pareto(self.shape - 1, self.count))
        ends = np.where(random.random(self.count) < self.share_on, remaining, 0.0)
        changes, signs = np.append(np.zeros(self.count), ends), np.repeat([1, -1], self.count)
        now, level = 0, 0.0
        for size in chunk_sizes():
            while len(behind := np.flatnonzero(ends < now + size)):
                cycles = len(behind), int(size / (mean_pause + self.mean_burst) / 2) + 8
                lengths = np.ceil(self.scale * random.pareto(self.shape, cycles))
                pauses = random.geometric(1 / (1 + mean_pause), cycles) - 1
                stops = ends[behind, None] + np.cumsum(pauses + lengths, axis=1)
                ends[behind] = stops[:, -1]
                changes = np.concatenate([changes, (stops - lengths).ravel(), stops.ravel()])
                signs = np.append(signs, np.repeat([1, -1], stops.size))
            due = changes < now + size
            steps = np.bincount((changes[due] - now).astype(int), signs[due], size)
            levels = level + np.cumsum(steps, dtype=float)
            changes, signs, now, level = changes[~due], signs[~due], now + size, levels[-1]
            yield levels

    def backlog(self, random: Random, capacity: float, room: float) -> Iterator[Floats]:
        left = 0.0
        for packets in self.packets(random):
            backlogs = np.full(len(packets), capacity, float)
            left = _simulators.waits(packets, backlogs, left, room)
            yield backlogs


def endless_buffer(shape: float) -> Process:
    sources = Sources(count=8, share_on=0.075, shape=shape, scale=5)
    load, others = sources.load, sources.load - sources.share_on
    # The backlog's square has no drift, and a burst starts from the backlog of a pause.
    mean = load * others * ((1 - sources.share_on) * sources.mean_age + 0.5) / (1 - load)
    return Process(
        f"the backlog from 8 on/off sources at load {load:g}, with Pareto bursts of shape {shape}",
        lambda random: sources.backlog(random, 1, math.inf),
        MeanOnly(mean),
    )


def small_buffer(shape: float) -> Process:
    sources = Sources(count=16, share_on=0.25, shape=shape, scale=5)

    def generate(random: Random) -> Iterator[Floats]:
        return sources.backlog(random, capacity=5, room=50)

    return Process(
        f"a buffer of 50 for 16 on/off sources at load 0.8, with Pareto bursts of shape {shape}",
        generate,
        _FromManyRuns(generate),
    )


class _FromManyRuns(MeanOnly):
    """Under long memory, many short runs tell far more than one long one."""

    def __init__(self, generate: Callable[[Random], Iterator[Floats]]) -> None:
        self._generate = generate

    def mean(self) -> float:
        return self._mean

    @cached_property
    def _mean(self) -> float:
        random = np.random.default_rng(0)
        runs = (islice(self._generate(random), _REFERENCE_CHUNKS) for _ in range(_REFERENCE_RUNS))
        return float(np.mean([np.concatenate([*run])[_REFERENCE_WARM_UP:].mean() for run in runs]))


def pareto_amounts(shape: float) -> Process:
    def generate(random: Random) -> Iterator[Amounts]:
        now = 0.0
        for size in chunk_sizes():
            times = now + np.cumsum(random.standard_exponential(size))
            now = times[-1]
            yield Amounts(times, 1 + random.pareto(shape, size))

    description = f"the rate of Poisson transfers with Pareto sizes of shape {shape}"
    return Process(description, generate, MeanOnly(shape / (shape - 1)))


def pareto_spells(shape: float) -> Process:
    """Busy for a Pareto time, and then idle for an exponential one with a third of that mean."""

    def generate(random: Random) -> Iterator[TimeWeighted]:
        now = 0.0
        for size in chunk_sizes():
            busy = 1 + random.pareto(shape, size // 2)
            idle = random.exponential(shape / (shape - 1) / 3, size // 2)
            times = now + np.cumsum(np.column_stack([idle, busy]))
            now = times[-1]
            yield TimeWeighted(times, np.tile([1.0, 0.0], size // 2))

    description = f"the utilisation of a link whose busy spells are Pareto, of shape {shape}"
    return Process(description, generate, MeanOnly(0.75))


def bad_spells(calm: int, bad: int) -> Process:
    """It starts calm, and the spells' lengths are geometric."""

    def generate(random: Random) -> Iterator[Floats]:
        while True:
            for length, level in ((calm, 1), (bad, 5)):
                yield random.exponential(level, random.geometric(1 / length))

    return Process(
        f"exponential values, 5 times as high in spells of {bad} after calm ones of {calm:,}",
        generate,
        MeanOnly((calm + 5 * bad) / (calm + bad)),
    )
