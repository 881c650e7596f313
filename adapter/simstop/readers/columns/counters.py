"""Tells times and indices from metrics, by their names and by how their values move."""

from collections.abc import Sequence

import numpy as np

from simstop.readers.columns import headings
from simstop.readers.columns.roles import Column, Kind, Roles
from simstop.readers.rows import Indices, groups, labelled
from simstop_estimators.arrays import Floats

_CONVINCING_RISES = 7
_RISES_FOR_A_FALL = 20
_CONVINCING_ROWS = 40
_CLOSELY = 0.95


def rows_of_each_run(columns: Sequence[Column], roles: Roles) -> Sequence[Indices | slice]:
    labels = (columns[index] for index in (*roles.scenarios, *roles.runs))
    keys = zip(
        *(each.texts if each.values is None else each.values for each in labels), strict=True
    )
    return groups(labelled([str(key) for key in keys]).codes) or [slice(None)]


def counter_kind(column: Column, runs: Sequence[Indices | slice], first: bool) -> Kind | None:
    """None for a metric. `first` says that no free column of numbers comes before it."""
    assert column.values is not None
    parts, words = [column.values[rows] for rows in runs], column.words
    with np.errstate(over="ignore"):
        steps = np.concatenate([np.diff(part[np.isfinite(part)]) for part in parts])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if headings.TIME.fullmatch(words):
        # A column called `time` that goes up and down holds durations.
        return Kind.TIME if falls <= 1 or 2 * falls < rises or not rises else None
    if headings.INDEX.fullmatch(words):
        return Kind.INDEX
    if headings.RUN.fullmatch(words):
        return Kind.RUN
    if headings.OF_A_CLOCK.fullmatch(words) and _follows_the_rows(parts):
        return Kind.RISING
    if headings.DURATION.match(words) or (column.heading and headings.VALUE.fullmatch(words)):
        return None
    # Times and indices tend to come first, and so less evidence will do there.
    enough = max(min(_CONVINCING_RISES, len(steps)), 2) if first else _CONVINCING_RISES
    if rises >= enough and falls <= first * rises / _RISES_FOR_A_FALL:
        return Kind.INDEX if (steps[steps > 0] == 1).all() else Kind.RISING
    return Kind.INDEX if _counts_off(parts) else None


def _follows_the_rows(parts: Sequence[Floats]) -> bool:
    """As arrival times do, in rows that were written when the customers left."""
    longest = max((part[np.isfinite(part)] for part in parts), key=len)
    ranks, places = np.argsort(np.argsort(longest, kind="stable")), np.arange(len(longest))
    is_varied = len(longest) >= _CONVINCING_ROWS and bool(np.ptp(longest))
    return is_varied and bool(np.corrcoef(ranks, places)[0, 1] > _CLOSELY)


def _counts_off(parts: Sequence[Floats]) -> bool:
    """Whole numbers, none twice in a run and few missing: customers, in whatever order."""
    longest = max(parts, key=len)
    if len(longest) < _CONVINCING_ROWS:
        return False
    is_dense = float(longest.max()) - float(longest.min()) < 2 * len(longest)
    return is_dense and len(set(longest)) == len(longest) and not (longest % 1).any()


def is_named_a_counter(column: Column) -> bool:
    patterns = headings.TIME, headings.INDEX, headings.RUN
    return any(pattern.fullmatch(column.words) for pattern in patterns)


def has_row_names(columns: Sequence[Column]) -> bool:
    """pandas and R leave their index unnamed. Joining or sorting frames puts it out of order."""
    first, *others = columns
    unnamed = not first.heading and bool(others) and all(column.heading for column in others)
    return (
        unnamed and first.values is not None and bool((first.values == first.values.round()).all())
    )


def find_clocks(columns: Sequence[Column], roles: Roles) -> list[int]:
    for kind in (Kind.TIME, Kind.RISING, Kind.INDEX):
        found = [index for index in roles.counters if roles.set_aside[index] is kind]
        if found := [i for i in found if not headings.INDEX.fullmatch(columns[i].words)]:
            return found
    return []
