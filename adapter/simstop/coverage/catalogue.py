"""The reference processes, by name."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import signal, special, stats

from simstop.coverage import days, self_similar, tails, traffic
from simstop.coverage.networks import RAATIKAINEN
from simstop.coverage.process import Law, Process, Random, chunk_sizes
from simstop.coverage.queues import erlang_2, hyperexponential, many_scales, queue
from simstop.coverage.tails import independent
from simstop_estimators.arrays import Floats

_IMPULSE_LENGTH = 100_000


def _arma(
    description: str,
    ar: Sequence[float],
    ma: Sequence[float] = (),
    *,
    mean: float,
    scale: float = 1,
    noise: float = 0,
    from_zero: bool = True,
) -> Process:
    """With innovations of deviation `scale`, and independent `noise` on top."""
    top, bottom = scale * np.array([1, *ma]), np.array([1, *(-a for a in ar)])
    impulse = signal.lfilter(top, bottom, signal.unit_impulse(_IMPULSE_LENGTH))

    def generate(random: Random) -> Iterator[Floats]:
        state = signal.lfiltic(top, bottom, [-mean if from_zero else 0] * len(ar))
        for size in chunk_sizes():
            deviations, state = signal.lfilter(top, bottom, random.standard_normal(size), zi=state)
            yield mean + deviations + (random.normal(0, noise, size) if noise else 0)

    law = stats.norm(mean, math.sqrt(impulse @ impulse + noise**2))

    def exceedance_variance(threshold: float) -> float:
        correlations = signal.correlate(impulse, impulse)[_IMPULSE_LENGTH:] / law.var()
        slopes = np.sqrt((1 - correlations) / (1 + correlations))
        z, variance = (threshold - mean) / law.std(), law.sf(threshold) * law.cdf(threshold)
        return float(variance + 2 * np.sum(variance - 2 * special.owens_t(z, slopes)))

    variance = impulse.sum() ** 2 + noise**2
    return Process(description, generate, law, variance, exceedance_variance=exceedance_variance)


def _rounded_up(process: Process, description: str, law: Law) -> Process:
    def generate(random: Random) -> Iterator[Floats]:
        return map(np.ceil, process.generate(random))

    return replace(
        process,
        description=description,
        generate=generate,
        law=law,
        variance_parameter=None,
        exceedance_variance=None,
    )


def _mm1(load: float) -> Process:
    return queue(f"M/M/1 response time at load {load:g}", load)


_LOGNORMAL = stats.lognorm(1)
_PARETO = stats.lomax(2.5)
_RARE = stats.bernoulli(0.001)

GRID = {
    **{f"mm1-{load}": _mm1(load) for load in (0.5, 0.8, 0.9, 0.95)},
    **{
        f"mm1-wait-{load}": queue(f"M/M/1 waiting time at load {load}", load, waiting=True)
        for load in (0.3, 0.9)
    },
    "mm1-full": queue("M/M/1 response time at load 0.9, from 113 units of work", 0.9, work=113),
    "me21": queue("M/E2/1 response time at load 0.9", 0.9, erlang_2(0.9)),
    "mh21": queue("M/H2/1 response time at load 0.9", 0.9, hyperexponential(0.9, 2)),
    "arma": _arma("ARMA(2,2) with mean 4, from 0", [1 / 2, 1 / 4], [1 / 2, 1 / 4], mean=4),
    "ar1": _arma("AR(1) with coefficient 0.995 and mean 100, from 0", [0.995], mean=100),
    "lognormal": independent(
        "independent lognormal(0, 1)",
        lambda random, size: np.exp(random.standard_normal(size)),
        _LOGNORMAL,
        _LOGNORMAL.var(),
    ),
}

AWKWARD = {
    "pareto": independent(
        "independent Pareto with index 2.5, so no third moment",
        lambda random, size: random.pareto(2.5, size),
        _PARETO,
        _PARETO.var(),
    ),
    "discrete": _rounded_up(
        _mm1(0.8), "M/M/1 response time at load 0.8, rounded up", stats.geom(1 - math.exp(-0.2))
    ),
    "rare": independent(
        "independent zeros, with a one in 1,000",
        lambda random, size: (random.random(size) < _RARE.mean()).astype(float),
        _RARE,
        _RARE.var(),
    ),
    "alternating": _arma("AR(1) with coefficient -0.9 and mean 5", [-0.9], mean=5),
    "slow-drift": _arma(
        "AR(1) with coefficient 0.999 and deviation 0.3, under noise of deviation 1",
        [0.999],
        mean=3,
        scale=0.3 * math.sqrt(1 - 0.999**2),
        noise=1,
        from_zero=False,
    ),
}

TAILS = {
    "frechet": tails.fading_peaks("Fréchet peaks with index 3, which fade by 5% a step", 3, 0.95),
    "mg1-heavy": queue(
        "M/G/1 response time at load 0.5, with nearly Pareto services", 0.5, many_scales(2.5)
    ),
    "outages": tails.outages("zeros, with 1 in 1,000 a one, in bursts of 100", 0.001, 100),
    "mixed-outages": tails.stragglers_and_outages(
        "a one in 2,500, and 1 in 50 of those a burst of 100", 4e-4, 0.02, 100
    ),
    "normal": independent(
        "independent normal(10, 1)",
        lambda random, size: random.normal(10, 1, size),
        stats.norm(10),
        1,
    ),
    "rare-long-runs": independent(
        "uniform from 0.9 to 1.1, but ten times that in 1 of 200",
        lambda random, size: (
            random.uniform(0.9, 1.1, size) * (1 + 9 * (random.random(size) < 0.005))
        ),
        tails.MeanOnly(1.045),
    ),
    "mm1-run-mean": tails.run_means("the mean of 20 M/M/1 response times at load 0.8", 0.8, 20),
    "mm1-run-max": tails.busy_period_peaks("the peak of an M/M/1 busy period at load 0.8", 0.8),
    "frechet-run-max": independent(
        "the maximum of 10 Fréchet values with index 3",
        lambda random, size: random.standard_exponential((size, 10)).min(axis=1) ** (-1 / 3),
        stats.invweibull(3, scale=10 ** (1 / 3)),
    ),
    "mm1-tilted": tails.tilted_queue(
        "M/M/1 response time at load 0.5, tilted towards 1e-9", 0.5, 0.95, 0.53
    ),
    "mm1-badly-tilted": tails.tilted_queue("the same, but with services as they are", 0.5, 0.97, 1),
    "pareto-tilted": tails.tilted_pareto("Pareto with index 2.5, sampled with 0.15", 2.5, 0.15),
    "mm1-split": tails.split_climbs("an M/M/1 event of chance 2^-30, by splitting", 0.5, 30),
}

RATES = {
    "rate-poisson": traffic.bursts("the bytes of Poisson arrivals", 1, 1),
    "rate-on-off": traffic.bursts("even bursts of 100, a fifth of the time", 100, 0.2, even=True),
    "rate-long-bursts": traffic.bursts("Poisson bursts of 1,000, a fifth of the time", 1000, 0.2),
    "rate-short-pauses": traffic.bursts("Poisson bursts of 300, with 10% of pauses", 300, 0.9),
    "rate-full-link": traffic.full_link("a full link, but for 0.1% in rare gaps", 20_000, 0.001),
    "rate-stalls": traffic.full_link("a full link, but for 5% in stalls", 1000, 0.05),
    "rate-groups": traffic.bursts("groups of 20 packets, each at one instant", 20, 0, even=True),
    "rate-near-ties": traffic.bursts("the same, but 1e-9 apart", 20, 1e-9, even=True),
    "rate-two-speeds": traffic.two_speeds("Poisson, 4 times as fast for spells of 200", 200, 4),
    "rate-metered": traffic.metered_bursts("on/off traffic, as throughputs over uneven spans"),
}

TERMINATING = {
    "results-normal": days.results("normal", stats.norm),
    "results-exponential": days.results("exponential", stats.expon),
    "results-lognormal": days.results("lognormal(0, 1)", stats.lognorm, 1),
    "results-far-off": days.far_off_results(),
    "results-flags": days.counts("results of 1, but for a 0 in 1 of 10", stats.bernoulli, 0.9),
    "results-counts": days.counts("Poisson results with mean 0.3", stats.poisson, 0.3),
    "day-waits": days.clinic("days of 200 M/M/1 waits at load 0.9, from empty", 0.9, 200),
    "day-sizes": days.busy_days("days of about 40 values, and more where they are larger", 40),
    "day-level": days.shifts("an M/M/1 queue's length at load 0.7, over 50 busy cycles", 0.7, 50),
    "day-rate": days.transfers("amounts that come faster in longer runs"),
}

HEAVY = {
    **{f"pareto-queue-{a:g}": self_similar.pareto_queue(a, 0.6) for a in (2.2, 2.5, 3, 3.5)},
    **{f"pareto-length-{a:g}": self_similar.pareto_queue_length(a, 0.6) for a in (2.5, 3)},
    **{f"hurst-{h}": self_similar.long_memory(h) for h in (0.6, 0.7, 0.8, 0.9)},
    **{f"on-off-{a}": self_similar.small_buffer(a) for a in (1.4, 1.8)},
    "on-off-2.5": self_similar.endless_buffer(2.5),
    "pareto-amounts-1.5": self_similar.pareto_amounts(1.5),
    "pareto-spells-1.4": self_similar.pareto_spells(1.4),
    "bad-spells": self_similar.bad_spells(4000, 400),
}

PROCESSES = {
    **GRID,
    **AWKWARD,
    **HEAVY,
    **TAILS,
    **RATES,
    **TERMINATING,
    **{f"mm1-{load}": _mm1(load) for load in (0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 1.0, 1.02)},
    **{f"network-{number}": model for number, model in enumerate(RAATIKAINEN, 1)},
}
