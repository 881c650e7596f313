"""Made-up tables for `analyze`."""

import numpy as np


def table(separator=",", **columns):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return "".join(f"{separator.join(map(str, row))}\n" for row in (columns, *rows))


def queue(rng, load, count):
    """The arrivals, waits and departures of an M/M/1 queue that starts empty."""
    gaps, services = rng.exponential(1 / load, count), rng.exponential(1, count)
    walk = np.append(0, np.cumsum(services[:-1] - gaps[1:]))
    arrivals, waits = np.cumsum(gaps), walk - np.minimum.accumulate(walk)
    return arrivals, waits, arrivals + waits + services
