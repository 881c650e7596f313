"""M/G/1 queues whose service times have a rational Laplace transform."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from scipy import integrate

from simstop.coverage import _simulators
from simstop.coverage.process import Process, Random, chunk_sizes
from simstop_estimators.arrays import Floats

_S = Polynomial([0, 1])


@dataclass(frozen=True)
class Service:
    draw: Callable[[Random, int], Floats]
    mean: float
    numerator: Polynomial
    denominator: Polynomial


EXPONENTIAL = Service(lambda random, size: random.standard_exponential(size), 1, _S**0, _S + 1)


def erlang_2(mean: float) -> Service:
    def draw(random: Random, size: int) -> Floats:
        return (random.standard_exponential(size) + random.standard_exponential(size)) * (mean / 2)

    return Service(draw, mean, _S**0, (1 + _S * (mean / 2)) ** 2)


def hyperexponential(mean: float, squared_variation: float) -> Service:
    """With balanced means: each of the two phases brings half of the work."""
    rare = (1 - math.sqrt((squared_variation - 1) / (squared_variation + 1))) / 2
    long, short = mean / (2 * rare), mean / (2 * (1 - rare))

    def draw(random: Random, size: int) -> Floats:
        return random.standard_exponential(size) * (
            short + (long - short) * (random.random(size) < rare)
        )

    slow, fast = 1 + _S * long, 1 + _S * short
    return Service(draw, mean, fast * rare + slow * (1 - rare), slow * fast)


def many_scales(index: float, phases: int = 5) -> Service:
    """Exponentials four times apart, mixed so that the tail falls as a power until the last."""
    means = 4.0 ** np.arange(phases)
    chances = means**-index / (means**-index).sum()
    means /= chances @ means

    def draw(random: Random, size: int) -> Floats:
        return random.exponential(random.choice(means, size, p=chances))

    factors = [1 + _S * mean for mean in means]
    whole = math.prod(factors, start=_S**0)
    parts = (whole // factor * chance for factor, chance in zip(factors, chances, strict=True))
    return Service(draw, 1, sum(parts, 0 * _S), whole)


@dataclass(frozen=True)
class ExponentialSum:
    """The law with P(X > x) = sum of weight * exp(-rate * x); what is left lies at 0."""

    weights: Floats
    rates: Floats

    def moment(self, order: int) -> float:
        return math.factorial(order) * float(self.weights @ self.rates**-order)

    def mean(self) -> float:
        return self.moment(1)

    def sf(self, x: float) -> float:
        return float(self.weights @ np.exp(-self.rates * x)) if x >= 0 else 1.0

    def ppf(self, p: float) -> float:
        step = 2.0**-40 / float(self.rates.min())
        return step * bisect_left(range(2**50), True, key=lambda i: self.sf(i * step) <= 1 - p)


def queue(
    description: str,
    load: float,
    service: Service = EXPONENTIAL,
    *,
    waiting: bool = False,
    work: float = 0,
) -> Process:
    """Response times, or `waiting` times, from a queue that starts with `work` to do."""
    arrival_rate = load / service.mean

    def generate(random: Random) -> Iterator[Floats]:
        left = work
        for size in chunk_sizes():
            services = service.draw(random, size)
            waits = random.standard_exponential(size) / arrival_rate
            left = _simulators.waits(services, waits, left)
            yield waits if waiting else waits + services

    if load >= 1:
        return Process(description, generate, None)
    law = _steady_state(arrival_rate, service, waiting)
    variance = law.moment(2) - law.mean() ** 2
    # Poisson's equation for either chain is solved by (x^2 + slope * x) / drift.
    drift = 2 * (1 / arrival_rate - service.mean)
    slope = 2 / arrival_rate if waiting else drift
    covariance = (law.moment(3) - law.mean() * law.moment(2) + slope * variance) / drift
    exceedance_variance = partial(_exceedance_variance, arrival_rate, service, law)
    return Process(
        description,
        generate,
        law,
        2 * covariance - variance,
        exceedance_variance=exceedance_variance,
    )


def _exceedance_variance(
    arrival_rate: float, service: Service, law: ExponentialSum, threshold: float
) -> float:
    """From Poisson's equation, whose solution has a slope that is known in closed form."""
    response, share = _steady_state(arrival_rate, service, waiting=False), law.sf(threshold)

    def covariance(x: float) -> float:
        slope = (response.sf(threshold - x) - share) / (1 / arrival_rate - service.mean)
        return slope * (law.sf(max(x, threshold)) - share * law.sf(x))

    parts = (integrate.quad(covariance, *span)[0] for span in ((0, threshold), (threshold, np.inf)))
    return float(share * (1 - share) + 2 * sum(parts))


def _steady_state(arrival_rate: float, service: Service, waiting: bool) -> ExponentialSum:
    """Inverts the Pollaczek-Khinchine transform by partial fractions."""
    idle = 1 - arrival_rate * service.mean
    top = (service.denominator if waiting else service.numerator) * idle
    bottom = ((_S - arrival_rate) * service.denominator + service.numerator * arrival_rate) // _S
    poles = np.asarray(bottom.roots().real, np.float64)
    return ExponentialSum(top(poles) / bottom.deriv()(poles) / -poles, -poles)
