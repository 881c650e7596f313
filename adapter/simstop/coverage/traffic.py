"""Reference processes for rates: packets that come in bursts."""

import math
from collections.abc import Iterator

import numpy as np

from simstop.coverage.process import Process, Random, chunk_sizes
from simstop.coverage.tails import MeanOnly
from simstop.vocabulary.arrays import Amounts, Spans

_PACKET_SIZES = 100, 1400


def bursts(description: str, packets: float, spacing: float, even: bool = False) -> Process:
    """Bursts of so many `packets` on average, `spacing` apart, and one a unit of time in all.

    A burst's length is geometric, and the pause after it exponential.
    """
    pause = packets * (1 - spacing)

    def generate(random: Random) -> Iterator[Amounts]:
        now = 0.0
        for size in chunk_sizes():
            gaps = np.full(size, spacing, float) if even else random.exponential(spacing, size)
            gaps += (random.random(size) < 1 / packets) * random.exponential(pause, size)
            times = now + np.cumsum(gaps)
            now = times[-1]
            yield Amounts(times, random.choice(_PACKET_SIZES, size))

    return Process(description, generate, MeanOnly(float(np.mean(_PACKET_SIZES))))


def full_link(description: str, packets: float, idle: float) -> Process:
    """Equal packets back to back, with a heavy-tailed gap after so many `packets` on average."""

    def generate(random: Random) -> Iterator[Amounts]:
        now = 0.0
        for size in chunk_sizes():
            pauses = random.lognormal(math.log(idle * packets) - 0.5, 1, size)
            times = now + np.cumsum(1 - idle + (random.random(size) < 1 / packets) * pauses)
            now = times[-1]
            yield Amounts(times, np.ones(size))

    return Process(description, generate, MeanOnly(1))


def two_speeds(description: str, packets: float, ratio: float) -> Process:
    """Poisson arrivals whose rate changes by `ratio` after every so many `packets` on average."""

    def generate(random: Random) -> Iterator[Amounts]:
        now, slow = 0.0, random.integers(2)
        for size in chunk_sizes():
            states = (slow + np.cumsum(random.random(size) < 1 / packets)) % 2
            times = now + np.cumsum(random.exponential(np.where(states, ratio, 1)))
            now, slow = times[-1], states[-1]
            yield Amounts(times, np.ones(size))

    return Process(description, generate, MeanOnly(2 / (1 + ratio)))


def metered_bursts(description: str) -> Process:
    """A meter that reports five times as often during a burst, so that most values are 40."""

    def generate(random: Random) -> Iterator[Spans]:
        now = 0.0
        for size in chunk_sizes():
            pairs = size // 9
            lengths = np.column_stack([random.geometric(p, pairs) for p in (1 / 5, 1 / 4)])
            busy = np.repeat(np.tile([True, False], pairs), lengths.ravel())
            times = now + np.cumsum(np.where(busy, 0.02, 0.1))
            now = times[-1]
            yield Spans(times, 40.0 * busy)

    return Process(description, generate, MeanOnly(8))
