"""Which columns may say what a row is about. Others say how it came out, and divide nothing.

A queue's length on arrival foretells the wait, as a node's number may. No test of the waits can
tell the two apart. A missed mixture does more harm than a needless warning, so a column is let off
only if it moves as a level does, or has a name that no group would have.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstop.readers.columns import headings, motion
from simstop.readers.columns.roles import Column, Kind, Roles
from simstop.readers.rows import Indices, labelled
from simstop_estimators.arrays import Floats

MOST_GROUPS = 1000
_MOST_SUSPECTS = 20
_HANDFUL, _MANY = 12, 128
_LONG_STRETCH = 20
_RECURRING = 0.1


class Suspect(NamedTuple):
    name: str
    is_label: bool
    """It holds text, or is named as a node or a flow is."""
    is_named_an_outcome: bool
    may_be_customers: bool = False
    """Each of its many values has one row in a run."""

    def divides(self, counts: Floats, changes: int, runs: int) -> bool:
        """From the rows of each value, and how often the value changed."""
        if self.may_be_customers:  # and the first do wait less; but every run has the same nodes
            return bool(np.ptp(counts) == 0)
        if self.is_label:
            return True
        if np.median(counts) == 1:  # measurements, of which there happen to be few
            return False
        return not self.is_named_an_outcome or _is_planned(counts, changes, runs)


def find_suspects(columns: Sequence[Column], roles: Roles) -> dict[int, Suspect]:
    """By the first rows. Labels come first, since there may not be room for all."""
    runs = _codes_of_runs(columns, roles)
    found: dict[int, Suspect] = {}
    for index in sorted({*roles.metrics, *roles.set_aside} - {*roles.named}):
        column, kind = columns[index], roles.set_aside.get(index)
        if kind is Kind.TIME or headings.MOMENT.fullmatch(column.words):
            continue
        if suspect := _suspect(roles.names[index], column, runs, is_set_aside=bool(kind)):
            found[index] = suspect
    labels_first = sorted(found, key=lambda index: not found[index].is_label)
    return {index: found[index] for index in labels_first[:_MOST_SUSPECTS]}


def _suspect(name: str, column: Column, runs: Indices, is_set_aside: bool) -> Suspect | None:
    codes, words = _codes(column), column.words
    if not len(codes):
        return None
    counts, in_runs = np.bincount(codes).astype(float), runs * len(codes) + codes
    is_label = column.values is None or bool(headings.POPULATION.fullmatch(words))
    suspect = Suspect(name, is_label, bool(headings.OUTCOME.search(words)))
    if len(counts) > _HANDFUL and (is_label or is_set_aside) and _are_distinct(in_runs):
        if headings.NODE.fullmatch(words):
            return suspect
        is_repeated = len(counts) <= len(codes) / 2
        may_repeat = len(counts) <= _MANY and not headings.CUSTOMER.fullmatch(words)
        is_kept = is_label and (is_repeated or may_repeat)
        return suspect._replace(may_be_customers=True) if is_kept else None
    if len(counts) > _MANY and not (headings.NODE.fullmatch(words) or _recur(in_runs)):
        return None
    return suspect if is_label or _may_number_groups(suspect, column, codes, runs) else None


def _may_number_groups(suspect: Suspect, column: Column, codes: Indices, runs: Indices) -> bool:
    assert column.values is not None
    counts, values = np.bincount(codes).astype(float), column.values
    if len(counts) > max(len(codes) / 2, _HANDFUL):
        return False
    # The rows may end in the middle of a cycle, or of a group.
    if np.ptp(counts[:-1] if len(counts) > _HANDFUL else counts) <= 1:
        return True
    if motion.walks(values, is_expected=bool(headings.LEVEL.search(column.words))):
        return False
    changes, run_count = int(np.count_nonzero(np.diff(codes))), int(runs.max()) + 1
    is_whole = not (values[np.isfinite(values)] % 1).any()
    has_strays = np.count_nonzero(counts == 1) > 1
    is_rounded = len(counts) > _MANY if is_whole else len(counts) > _HANDFUL or has_strays
    if is_rounded and not _is_planned(counts, changes, run_count):
        return False
    return suspect.divides(counts, changes, run_count)


def _codes(column: Column) -> Indices:
    if column.values is None:
        return labelled(column.texts).codes
    return np.unique(column.values, return_inverse=True)[1]


def _codes_of_runs(columns: Sequence[Column], roles: Roles) -> Indices:
    keys = zip(*(_codes(columns[i]) for i in (*roles.scenarios, *roles.runs)), strict=True)
    return labelled([str(key) for key in keys] or [""]).codes


def _are_distinct(codes: Indices) -> bool:
    return len(np.unique(codes)) == len(codes)


def _recur(codes: Indices) -> bool:
    """Nodes come again and again, whereas the customers of an event log come and go."""
    earlier, later = np.array_split(codes, 2)
    return bool(np.isin(later, earlier).mean() > _RECURRING)


def _is_planned(counts: Floats, changes: int, runs: int) -> bool:
    """Fixed for each run, sorted, or dealt out in even shares, at random or in turn."""
    by_run = changes <= runs and counts.sum() > _LONG_STRETCH * changes
    if by_run or changes < 2 * len(counts) - 2 or np.ptp(counts) == 0:
        return True
    shares = counts / counts.sum()
    at_random = (counts.sum() - 1) * (1 - (shares**2).sum())
    is_even = shares.min() > 0.6 * shares.max()
    is_even |= len(counts) > _HANDFUL and counts.var() < 1.5 * counts.mean()  # but for chance
    return bool(is_even and changes > 0.9 * at_random)
