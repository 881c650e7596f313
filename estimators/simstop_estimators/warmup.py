"""Finds how much of each lane to drop as warm-up.

A little is always dropped. More goes only where the start differs beyond doubt, because cutting
at every chance also removes a queue's honest busy spells, and with them coverage. The cut is then
twice the point that MSER picks: the one that makes the rest's mean look most precise.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simstop_estimators.arrays import Floats, Integers
from simstop_estimators.batches import FRACTION_RESOLUTION, Batches, Layout, resolution_of

_ALWAYS_DROPPED = 1 / 32
_FEWEST_BATCHES = 16
_BEYOND_DOUBT = 4.5
_BEYOND_DOUBT_AMONG_MANY = 8.0
"""Standard errors between the start and the rest."""


@dataclass(frozen=True)
class WarmUp:
    cuts: list[int]
    """The observations to drop from each lane."""
    over: bool
    """False if a lane of full length was cut past its middle."""


def find_warm_up(lanes: Sequence[Batches], layout: Layout) -> WarmUp:
    lengths = np.array([batches["count"].sum() for batches in lanes])
    cuts = np.zeros_like(lengths)
    cohorts = defaultdict(list)
    for index, length in enumerate(lengths):
        cohorts[length].append(index)
    for members in cohorts.values():
        cohort = [lanes[index] for index in members]
        batch_size = cohort[0]["count"][0]
        # The average shows a warm-up that is too faint to see in any one lane.
        for trace in _traces(cohort, layout):
            shared = _truncation(trace.mean(axis=0, keepdims=True), _BEYOND_DOUBT)
            cuts = np.maximum(cuts, shared * batch_size)
            if len(members) > 1:
                own = _truncation(trace, _BEYOND_DOUBT_AMONG_MANY)
                cuts[members] = np.maximum(cuts[members], own * batch_size)
    cuts = np.maximum(cuts, int(lengths.max() * _ALWAYS_DROPPED))
    past_middle = 2 * cuts > lengths
    full_length = 2 * lengths > lengths.max()
    return WarmUp(cuts.tolist(), over=not (past_middle & full_length).any())


def after_cut(lanes: Sequence[Batches], cuts: Sequence[int]) -> list[Batches]:
    """The whole batches after the cuts, for the lanes that have any."""
    kept = (
        batches[-(-cut // batches["count"][0]) :] for batches, cut in zip(lanes, cuts, strict=True)
    )
    return [batches for batches in kept if len(batches)]


def _traces(cohort: Sequence[Batches], layout: Layout) -> Iterator[Floats]:
    """The batch means, and the outermost statistics, since a start can differ in spread alone.

    Each trace has a row for each lane.
    """
    yield _levelled(np.array([batches["mean"] for batches in cohort]), resolution_of(cohort[0]))
    for cell in {layout.cell_of(p) for p in (*layout.quantiles[:1], *layout.quantiles[-1:])}:
        yield np.array([batches["sketch"][:, cell] for batches in cohort])
    for index in {0, len(layout.thresholds) - 1} if len(layout.thresholds) else ():
        fractions = np.array([batches["exceedance"][:, index] for batches in cohort])
        yield _levelled(fractions, FRACTION_RESOLUTION)


def _levelled(trace: Floats, resolution: float) -> Floats:
    """Without the rounding noise, in which a periodic model's averages would seem to drift."""
    level = trace[:, [3 * trace.shape[1] // 4]]
    return np.where(np.abs(trace / 2 - level / 2) <= resolution, level, trace)


def _truncation(trace: Floats, threshold: float) -> Integers:
    """The batches to drop from each row; 0 unless its start stands out from all rows' noise."""
    length = trace.shape[1]
    if length < _FEWEST_BATCHES:
        return np.zeros(len(trace), np.int64)
    rows = _standardised(trace)
    remaining = np.arange(length, 0, -1)
    # Summed from the end, so that a huge first value cannot drown the others.
    sums = np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]
    squares = np.cumsum(rows[:, ::-1] ** 2, axis=1)[:, ::-1]
    mser = (squares - sums**2 / remaining) / remaining**2
    points = mser[:, : length // 2 + 1].argmin(axis=1)
    cuts = np.zeros(len(trace), np.int64)
    suspects = np.flatnonzero(2 * points > length * _ALWAYS_DROPPED)
    if not len(suspects):
        return cuts
    levels = np.take_along_axis(sums / remaining, points[:, None], axis=1)
    deviations = np.where(np.arange(length) >= points[:, None], rows - levels, 0)
    sum_of_squares = np.vdot(deviations, deviations)
    variance = sum_of_squares / (length - points).sum()
    correlation = np.vdot(deviations[:, 1:], deviations[:, :-1]) / (sum_of_squares or 1)
    inflation = np.clip((1 + correlation) / (1 - correlation), 1, length)
    for row, point in zip(suspects, points[suspects], strict=True):
        error = np.sqrt(variance * (min(inflation / point, 1) + inflation / (length - point)))
        if _gap(rows[row, :point], levels[row, 0]) > threshold * error:
            cuts[row] = 2 * point
    return cuts


def _standardised(trace: Floats) -> Floats:
    """The rows on the level and scale of their second halves."""
    halved = trace / 2
    late = halved[:, trace.shape[1] // 2 :]
    unit = max(np.ptp(late), np.finfo(float).tiny)
    with np.errstate(over="ignore"):
        return np.clip((halved - late[:, -1:]) / unit, -1e100, 1e100)


def _gap(start: Floats, level: float) -> float:
    """From the level to the start's median: one rare, large value there is no warm-up."""
    ordered = np.sort(start)
    lower, upper = ordered[(len(start) - 1) // 2], ordered[len(start) // 2]
    return float(max(lower - level, level - upper, 0))
