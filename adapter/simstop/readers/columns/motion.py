"""Tells a level, such as a queue's length, by the way in which its values move."""

import numpy as np

from simstop.readers.rows import SAMPLE_ROWS
from simstop_estimators.arrays import Floats

_FEWEST_MOVES = 20
_FEWEST_VALUES = 3
_STANDARD_ERRORS = 4
_ONE_STEP = 1.01
_PLAINLY = 0.9


def walks(values: Floats, is_expected: bool = False) -> bool:
    """Up and down to the next value, with far fewer jumps than in a random order.

    Unless its name lets one expect that, chance must be ruled out.
    """
    _, ranks, counts = np.unique(values, return_inverse=True, return_counts=True)
    steps, shares = np.diff(ranks), counts / len(values)
    up, down, moves = (int(np.count_nonzero(each)) for each in (steps == 1, steps == -1, steps))
    if len(counts) < _FEWEST_VALUES or min(up, down) <= 0.1 * moves:
        return False
    by_chance = moves * (1 - 2 * (shares[1:] * shares[:-1]).sum() / (1 - (shares**2).sum()))
    margin = 0 if is_expected else _STANDARD_ERRORS * by_chance**0.5
    return bool(moves - up - down < min(by_chance / 2, by_chance - margin))


def counts_in_and_out(values: Floats) -> bool:
    """It walks at most rows, and by steps of one size, which no rounded delay does."""
    if len(values) <= _FEWEST_MOVES or not np.isfinite(values := values[:SAMPLE_ROWS]).all():
        return False
    with np.errstate(over="ignore"):
        steps = np.abs(np.diff(values))
        moves = steps[steps > 0]
        is_stepwise = 2 * len(moves) > len(steps) and (
            np.count_nonzero(moves < _ONE_STEP * moves.min()) > _PLAINLY * len(moves)
        )
    return bool(is_stepwise) and walks(values)
