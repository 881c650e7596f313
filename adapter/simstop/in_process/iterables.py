"""Reads the iterables that `simstop.estimate` takes."""

import sys
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np

from simstop.in_process.gaps import Gaps, is_absent
from simstop.in_process.rows import by_label
from simstop.vocabulary.arrays import Observations, series_of
from simstop.vocabulary.cursor import Cursor
from simstop.vocabulary.plan import pooled_name
from simstop.vocabulary.series import UNNAMED, Series
from simstop_estimators.errors import InputError

_LARGEST_PIECE = 1 << 16
Sieve = Callable[[str, Any], Series]


class Source:
    """One replication. No item is taken from it before it is needed."""

    def __init__(self, source: Any, pools: Sequence[str] = (), sieve: Sieve | None = None) -> None:
        """With a `sieve`, NaN may stand for a result that is missing."""
        if isinstance(source, Mapping | Observations):
            source = [source]
        elif _is_array(source):
            source = [{UNNAMED: source}]  # a whole stream, whatever labels its values bear
        elif not isinstance(source, Iterable):
            raise InputError(f"a source must be iterable, not {type(source).__name__}")
        self._pieces = _pieces(source, pools, sieve)
        self._unnamed = pooled_name(pools, UNNAMED)

    def read(self, count: int) -> list[Series] | None:
        """Items until they hold `count` values, joined: a parcel costs the same at any size."""
        parts = defaultdict[str, list[Series]](list)
        numbers = array("d")
        count = min(count, _LARGEST_PIECE)
        for piece in self._pieces:
            if isinstance(piece, float):
                numbers.append(piece)
                count -= 1
            else:
                if numbers:
                    parts[self._unnamed].append(Series.of(self._unnamed, numbers))
                    numbers = array("d")
                # A source may fill the same array again, before this parcel is complete.
                count -= max(map(len, piece), default=0)
                for series in piece:
                    parts[series.metric].append(series if count <= 0 else joined([series]))
            if count <= 0:
                break
        if numbers:
            parts[self._unnamed].append(Series.of(self._unnamed, numbers))
        return [each[0] if len(each) == 1 else joined(each) for each in parts.values()] or None


def peeked(items: Iterable[Any]) -> tuple[Any, Iterator[Any]]:
    """The first, or None; and all of them."""
    rest = iter(items)
    first = list(islice(rest, 1))
    return next(iter(first), None), chain(first, rest)


def open_run(run: Any, pools: Sequence[str], gaps: Gaps) -> Source:
    """For a terminating simulation, where a number is a whole run."""
    if (row := by_label(run)) is not None:
        return Source([row], pools, gaps.in_a_row)
    if isinstance(run, Real) or is_absent(run):
        return Source([run], pools, gaps.in_a_row)
    return Source(run, pools)


def open_results(source: Any, pools: Sequence[str], gaps: Gaps) -> Source:
    """Each value is the result of a run."""
    is_single = isinstance(source, Real) or is_absent(source)
    return Source([source] if is_single else source, pools, gaps.among_results)


def joined(parts: list[Series]) -> Series:
    """A copy. Where only some have times or weights, the lengths differ, and that is refused."""
    if len({part.timing for part in parts if len(part)}) > 1:
        raise InputError(f"metric {parts[0].metric!r} mixes amounts or spans with other values")
    columns = zip(*((part.values, part.times, part.weights) for part in parts), strict=True)
    present = ([each for each in column if each is not None] for column in columns)
    values, times, weights = (np.concatenate(column) if column else None for column in present)
    assert values is not None
    return replace(max(parts, key=len), values=values, times=times, weights=weights)


def _merged(members: list[Series]) -> Series:
    """A pool's part of one item: in the order of the times, or else each spread over the whole."""
    if len(members) == 1:
        return members[0]
    for member in members:
        if refusal := Cursor().check(member):
            raise refusal.error
    whole = joined(members)
    if any(each is not None and len(each) != len(whole) for each in (whole.times, whole.weights)):
        raise InputError(f"only some members of the pool {whole.metric!r} have times or weights")
    places = np.concatenate([(np.arange(len(each)) + 0.5) / len(each) for each in members])
    return whole[np.argsort(places if whole.times is None else whole.times, kind="stable")]


def _is_array(source: Any) -> bool:
    return hasattr(source, "__array__") and np.ndim(source) != 0


def _pieces(
    items: Iterable[Any], pools: Sequence[str], sieve: Sieve | None
) -> Iterator[float | list[Series]]:
    """Each item as a number or as series, and a long one in several parts."""
    for item in items:
        if isinstance(item, float | int) and abs(item) <= sys.float_info.max:
            yield float(item)
            continue
        if (by_name := by_label(item)) is None:
            by_name = {UNNAMED: item}
        members = defaultdict[str, list[Series]](list)
        for name, entry in by_name.items():
            pooled = pooled_name(pools, name) if pools and isinstance(name, str) else name
            members[pooled].append((sieve or series_of)(pooled, entry))
        parcel = [_merged(each) for each in members.values()]
        for start in range(0, max([1, *map(len, parcel)]), _LARGEST_PIECE):
            yield [series[start : start + _LARGEST_PIECE] for series in parcel]
