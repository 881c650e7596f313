"""Reads the iterables that `simstop.estimate` takes."""

import sys
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstop.vocabulary import limits
from simstop.vocabulary.series import UNNAMED, Series
from simstop_estimators.errors import InputError

_LARGEST_PIECE = 1 << 16


@dataclass(frozen=True)
class TimeWeighted:
    """Levels, such as a queue's length: each value holds from its time until the next one."""

    times: ArrayLike
    values: ArrayLike


@dataclass(frozen=True)
class Weighted:
    """Values from importance sampling or splitting, each with its likelihood ratio."""

    values: ArrayLike
    weights: ArrayLike


class Source:
    """One replication. No item is taken from it before it is needed."""

    def __init__(self, source: Any) -> None:
        if isinstance(source, Mapping | TimeWeighted | Weighted) or _is_array(source):
            source = [source]
        elif not isinstance(source, Iterable):
            raise InputError(f"a source must be iterable, not {type(source).__name__}")
        self._pieces = _pieces(source)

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
                    parts[UNNAMED].append(Series.of(UNNAMED, numbers))
                    numbers = array("d")
                # A source may fill the same array again, before this parcel is complete.
                count -= max(map(len, piece), default=0)
                for series in piece:
                    parts[series.metric].append(series if count <= 0 else _joined([series]))
            if count <= 0:
                break
        if numbers:
            parts[UNNAMED].append(Series.of(UNNAMED, numbers))
        return [each[0] if len(each) == 1 else _joined(each) for each in parts.values()] or None


def open_sources(sources: Iterable[Any]) -> list[Source]:
    if isinstance(sources, Iterable) and not isinstance(sources, Mapping):
        listed = list(islice(sources, limits.REPLICATIONS + 1))
        if not any(isinstance(source, Real | str) for source in listed):
            return [Source(source) for source in listed]
    raise InputError("estimate takes a list with one source for each replication, as in [values]")


def open_runs(runs: Iterable[Any]) -> Iterator[Source]:
    """For a terminating simulation. There may be no end to them, and a number is a whole run."""
    if not isinstance(runs, Iterable) or isinstance(runs, Mapping):
        raise InputError("with terminating=True, estimate takes an iterable of runs")
    return (Source([run] if isinstance(run, Real) else run) for run in runs)


def _joined(parts: list[Series]) -> Series:
    """A copy. Where only some have times or weights, the lengths differ, and that is refused."""
    columns = zip(*((part.values, part.times, part.weights) for part in parts), strict=True)
    present = ([each for each in column if each is not None] for column in columns)
    values, times, weights = (np.concatenate(column) if column else None for column in present)
    assert values is not None
    return Series(parts[0].metric, values, times, weights)


def _is_array(source: Any) -> bool:
    return hasattr(source, "__array__") and np.ndim(source) != 0


def _pieces(items: Iterable[Any]) -> Iterator[float | list[Series]]:
    """Each item as a number or as series, and a long one in several parts."""
    for item in items:
        if isinstance(item, float | int) and abs(item) <= sys.float_info.max:
            yield float(item)
            continue
        by_name = item if isinstance(item, Mapping) else {UNNAMED: item}
        parcel = [
            Series.of(name, **vars(entry))
            if isinstance(entry, TimeWeighted | Weighted)
            else Series.of(name, entry)
            for name, entry in by_name.items()
        ]
        for start in range(0, max([1, *map(len, parcel)]), _LARGEST_PIECE):
            yield [series[start : start + _LARGEST_PIECE] for series in parcel]
