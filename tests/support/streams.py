"""Endless sources with known answers."""

from itertools import count

import numpy as np
from scipy.signal import lfilter

from simstop.cli.demo_engine import model

CHUNK = 4096


def response_times(load, seed):
    return model(load).source(seed)


def independent(draw, seed):
    random = np.random.default_rng(seed)
    while True:
        yield draw(random, CHUNK)


def normal(seed, mean=0.0, deviation=1.0):
    return independent(lambda random, size: random.normal(mean, deviation, size), seed)


def exponential(seed):
    return independent(lambda random, size: random.exponential(1, size), seed)


def autoregressive(seed, coefficient, mean):
    state = np.zeros(1)
    for noise in normal(seed):
        values, state = lfilter([1], [1, -coefficient], noise, zi=state)
        yield mean + values


def plus(source, offset):
    """Adds `offset(i)` to the i-th value."""
    for start, chunk in zip(count(0, CHUNK), source):
        yield chunk + offset(np.arange(start, start + CHUNK))


def first(source, size):
    chunks = [np.empty(0)]
    while sum(map(len, chunks)) < size:
        chunks.append(next(source))
    return np.concatenate(chunks)[:size]
