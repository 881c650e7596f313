"""Consecutive rows of a table, whatever held them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstop_estimators.arrays import Floats

SAMPLE_ROWS = 1000
"""How many tell what a table's columns are."""
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Locate = Callable[[int], str]
"""Gives the file and line of the item at an index. It may be slow."""


class Labels(NamedTuple):
    codes: Indices
    texts: Sequence[str]


@dataclass
class Rows:
    """Columns go by their index."""

    count: int
    locate: Locate
    numbers: dict[int, Floats] = field(default_factory=dict)
    blanks: dict[int, Mask] = field(default_factory=dict)
    """Only for the columns of numbers that have any. Those numbers are NaN."""
    labels: dict[int, Labels] = field(default_factory=dict)

    def take(self, chosen: Indices) -> "Rows":
        if len(chosen) == self.count:
            return self
        return Rows(
            len(chosen),
            lambda row: self.locate(int(chosen[row])),
            {column: values[chosen] for column, values in self.numbers.items()},
            {column: blank[chosen] for column, blank in self.blanks.items()},
            {
                column: Labels(codes[chosen], texts)
                for column, (codes, texts) in self.labels.items()
            },
        )

    def only(self, *columns: int | None) -> "Rows":
        return Rows(
            self.count,
            self.locate,
            {column: self.numbers[column] for column in columns if column is not None},
            {column: self.blanks[column] for column in columns if column in self.blanks},
        )

    def split_by(self, columns: Sequence[int]) -> Iterator[tuple[tuple[str, ...], "Rows"]]:
        """The rows for each combination of labels, in the order in which these first appear."""
        keys = np.zeros(self.count, np.int64)
        for column in columns:
            keys = keys * len(self.labels[column].texts) + self.labels[column].codes
        labels = [self.labels[column] for column in columns]
        for group in groups(keys):
            yield tuple(texts[codes[group[0]]] for codes, texts in labels), self.take(group)


def groups(keys: NDArray[Any]) -> list[Indices]:
    """The positions of each distinct key, in the order in which the keys first appear."""
    if not len(keys):
        return []
    if (keys == keys[0]).all():
        return [np.arange(len(keys))]
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    found = np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)
    return sorted(found, key=lambda group: int(group[0]))


def labelled(texts: Sequence[str], codes: Indices | None = None) -> Labels:
    """Gives equal texts one code. Without `codes`, there is a text for each row."""
    distinct: dict[str, int] = {}
    merged = np.array([distinct.setdefault(text, len(distinct)) for text in texts], np.int64)
    return Labels(merged if codes is None else merged[codes], list(distinct))
