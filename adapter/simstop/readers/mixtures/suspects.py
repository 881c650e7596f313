"""Which columns may say what a row is about. Others say how it came out, and divide nothing.

A queue's length on arrival foretells the wait, as a node's number may. No test of the waits can
tell the two apart, but the column's name and the way in which its values move often can.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstop.readers.columns import headings
from simstop.readers.columns.roles import Column, Kind, Roles
from simstop.readers.rows import Indices, labelled
from simstop_estimators.arrays import Floats

MOST_GROUPS = 128
_MOST_SUSPECTS = 20
_HANDFUL = 12
_LONG_STRETCH = 20
_FEWEST_COUNTS = 4
_THIN_TAIL = 10


class Suspect(NamedTuple):
    name: str
    is_label: bool
    """It holds text, or is named as a node or a flow is."""
    is_named_an_outcome: bool

    def is_outcome(self, counts: Floats, changes: int, runs: int) -> bool:
        """From the rows of each value, in the values' order, and how often the value changed."""
        if self.is_label:
            return False
        if np.median(counts) == 1:  # measurements, of which there happen to be few
            return True
        by_run = changes <= runs and counts.sum() > _LONG_STRETCH * changes
        is_planned = by_run or changes < 2 * len(counts) - 2 or np.ptp(counts) == 0
        if is_planned or _is_dealt_out(counts, changes):
            return False
        return self.is_named_an_outcome or _is_one_hump(counts)


def find_suspects(columns: Sequence[Column], roles: Roles) -> dict[int, Suspect]:
    """By the first rows."""
    runs = _codes_of_runs(columns, roles)
    found: dict[int, Suspect] = {}
    for index in sorted({*roles.metrics, *roles.set_aside} - {*roles.named}):
        column, kind = columns[index], roles.set_aside.get(index)
        is_label = column.values is None or bool(headings.POPULATION.fullmatch(column.words))
        suspect = Suspect(roles.names[index], is_label, bool(headings.OUTCOME.search(column.words)))
        codes = _codes(column)
        if kind is Kind.TIME or headings.MOMENT.fullmatch(column.words):
            continue
        if _has_few_values(codes) and _may_divide(suspect, codes, runs, kind):
            found[index] = suspect
    labels_first = sorted(found, key=lambda index: not found[index].is_label)
    return {index: found[index] for index in sorted(labels_first[:_MOST_SUSPECTS])}


def _codes(column: Column) -> Indices:
    if column.values is None:
        return labelled(column.texts).codes
    return np.unique(column.values, return_inverse=True)[1]


def _codes_of_runs(columns: Sequence[Column], roles: Roles) -> Indices:
    keys = zip(*(_codes(columns[i]) for i in (*roles.scenarios, *roles.runs)), strict=True)
    return labelled([str(key) for key in keys] or [""]).codes


def _has_few_values(codes: Indices) -> bool:
    return len(codes) > 0 and codes.max() < min(max(len(codes) / 2, _HANDFUL), MOST_GROUPS)


def _may_divide(suspect: Suspect, codes: Indices, runs: Indices, kind: Kind | None) -> bool:
    counts = np.bincount(codes).astype(float)
    # The rows may end in the middle of a cycle, or of a group.
    is_even = np.ptp(counts[:-1] if len(counts) > _HANDFUL else counts) <= 1
    once_a_run = len(np.unique(runs * MOST_GROUPS + codes)) == len(codes)
    if once_a_run and len(counts) > _HANDFUL and (kind or suspect.is_label):
        # Every run has the same nodes. Otherwise these are customers, and the first do wait less.
        return bool(is_even and suspect.is_label)
    if suspect.is_label or is_even:
        return True
    changes = int(np.count_nonzero(np.diff(codes)))
    return not (_walks(codes) or suspect.is_outcome(counts, changes, int(runs.max()) + 1))


def _walks(codes: Indices) -> bool:
    """Up and down, mostly by single steps, as a queue's length does."""
    steps = np.diff(codes)
    up, down, moves = (int(np.count_nonzero(each)) for each in (steps == 1, steps == -1, steps))
    wide = codes.max() >= _FEWEST_COUNTS and moves > _LONG_STRETCH
    return bool(wide and up + down > 0.6 * moves and min(up, down) > 0.1 * moves)


def _is_dealt_out(counts: Floats, changes: int) -> bool:
    """In even shares, at random or in turn. So `server` says which one, and not how many."""
    shares = counts / counts.sum()
    at_random = (counts.sum() - 1) * (1 - (shares**2).sum())
    return bool(shares.min() > 0.6 * shares.max() and changes > 0.9 * at_random)


def _is_one_hump(counts: Floats) -> bool:
    """With a thin tail, as the numbers of retries have. Shares of nodes follow no such order."""
    if len(counts) < _FEWEST_COUNTS or counts.min() * _THIN_TAIL > counts.max():
        return False
    steps = np.diff(counts)
    steps[np.abs(steps) < 3 * np.sqrt(counts[1:] + counts[:-1])] = 0
    falls, rises = np.flatnonzero(steps < 0), np.flatnonzero(steps > 0)
    return not (len(falls) and len(rises) and falls[0] < rises[-1])
