"""Tells which of the things that `estimate` is given are tables."""

from collections.abc import ItemsView, Mapping, Sequence, ValuesView
from datetime import date, timedelta
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from simstop.in_process.frames import libraries
from simstop.in_process.frames.frame import Frame
from simstop.in_process.gaps import is_absent
from simstop.in_process.rows import by_label, without_its_key
from simstop.readers.columns import headings
from simstop.readers.mixtures.suspects import MOST_GROUPS
from simstop.vocabulary import limits

_FEW_GROUPS = 20
"""So many get a metric each. More stay one, and are checked as in any table."""


class Recogniser:
    def __init__(self, has_keywords: bool) -> None:
        self.has_keywords = has_keywords
        """Some keyword speaks of columns."""
        self._labels_of: dict[str, int] = {}
        """How many the first Series with an index of each name had, so that all are read alike."""

    def is_a_table(self, item: Any) -> bool:
        """Or a part of one. A Series that holds arrays is as a list of those."""
        if libraries.is_a_series(item):
            return all(map(_is_single, islice(item, 1)))
        is_a_row = self.row(item) is not None
        return is_a_row or libraries.is_a_data_frame(item) or libraries.is_grouped(item)

    def in_memory(self, sources: Any) -> list[Frame] | None:
        """The frames, if `sources` holds nothing else and has none still to be computed."""
        if libraries.is_grouped(sources):
            return list(libraries.from_groups(sources))
        if libraries.is_a_series(sources) and self.row(sources) is None:
            return [libraries.from_series(sources)] if self.is_a_table(sources) else None
        if (alone := self.frame(sources)) is not None:
            return [alone]
        if not isinstance(sources, Sequence | ValuesView | ItemsView):
            return None
        frames = []
        for source in map(without_its_key, sources):
            if (one := self.frame(source)) is not None:
                frames.append(one)
            elif not (isinstance(source, list) and not source):  # a run in which nothing happened
                return None
        return frames or None

    def frame(self, item: Any) -> Frame | None:
        """A table, a row, or a list of rows."""
        if libraries.is_a_data_frame(item):
            return libraries.from_data_frame(item)
        if (row := self.row(item)) is not None:
            return Frame.of_rows([row])
        if libraries.is_a_series(item):
            is_plain = np.asarray(item).dtype.kind != "m" and getattr(item, "ndim", 1) == 1
            is_plain &= getattr(getattr(item, "index", None), "nlevels", 1) == 1
            is_plain &= not self._count_groups(item)
            return None if is_plain and not self.has_keywords else libraries.from_series(item)
        return self._of_rows(item) if isinstance(item, Sequence) else None

    def row(self, item: Any) -> Mapping[Any, Any] | None:
        """A dict names its metrics itself, and so is none unless it plainly holds more."""
        if isinstance(item, float | int) or libraries.is_a_data_frame(item):
            return None
        row = self._entries(item)
        if not (row and all(map(_is_single, row.values()))):
            return None
        is_plain = isinstance(item, Mapping) and not any(map(_is_no_metric, row, row.values()))
        return None if is_plain and not self.has_keywords else row

    def _entries(self, item: Any) -> Mapping[Any, Any] | None:
        """Also of `groupby("node").wait.mean()`, unless a keyword may want `node` as a column."""
        row = by_label(item)
        if row is None and not self.has_keywords and 0 < self._count_groups(item) <= _FEW_GROUPS:
            is_of_nodes = headings.NODE.fullmatch(headings.words_of(item.index.name))
            return (
                libraries.figures_by_group(item) if is_of_nodes and item.index.is_unique else None
            )
        return row

    def _count_groups(self, item: Any) -> int:
        """0 unless it is a Series whose index may say what each value is of."""
        if (name := libraries.index_of_groups(item)) is None:
            return 0
        if not self._labels_of.get(name):
            self._labels_of[name] = item.index.nunique()
        return self._labels_of[name] if self._labels_of[name] <= MOST_GROUPS else 0

    def _of_rows(self, items: Sequence[Any]) -> Frame | None:
        if not items or self.row(items[0]) is None:
            return None
        rows = [row for row in map(self._entries, items) if row is not None]
        return Frame.of_rows(rows) if len(rows) == len(items) else None


def _is_single(entry: Any) -> bool:
    return np.isscalar(entry) or is_absent(entry) or isinstance(entry, date | timedelta)


def _is_no_metric(label: Any, entry: Any) -> bool:
    return isinstance(entry, str | date | timedelta) or _names_no_metric(str(label))


@lru_cache(limits.METRICS)
def _names_no_metric(label: str) -> bool:
    words = headings.words_of(label)
    is_a_label = headings.RUN.fullmatch(words) or headings.SCENARIO.fullmatch(words)
    return bool(is_a_label) or "id" in words.split()
