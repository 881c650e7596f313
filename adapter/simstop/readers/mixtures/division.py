"""How one column divides some metrics, in a memory that does not grow with the rows."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from simstop.readers.mixtures.comparison import chance_of_differences
from simstop.readers.mixtures.suspects import MOST_GROUPS, Suspect
from simstop.readers.rows import Indices
from simstop.vocabulary.study import Value
from simstop_estimators.arrays import Floats

_MOST_BATCHES = 512


class Sample(NamedTuple):
    """A metric in some rows. All is 0 where it has no number."""

    counts: Floats | None
    """None if each row has one."""
    scores: Floats
    values: Floats

    @classmethod
    def of(cls, values: Floats, score: Callable[[Floats], Floats]) -> Self:
        finite = np.isfinite(scores := score(values))
        if finite.all():
            return cls(None, scores, values)
        return cls(finite.astype(float), np.where(finite, scores, 0), np.where(finite, values, 0))


class Division:
    def __init__(self, suspect: Suspect) -> None:
        self.suspect = suspect
        self.is_open = True
        """Until the column turns out to have too many values."""
        self.has_overflowed = False
        self.is_sampled = False
        self.tallies: dict[str, Floats] = {}
        """For each metric, the counts and the sums of scores, by batch and group."""
        self._totals: dict[str, Floats] = {}
        self._codes: dict[Value, int] = {}
        self._rows = np.zeros(0)
        self._changes, self._last_code, self._batch_rows = 0, 0, 1

    @property
    def size(self) -> int:
        return len(self._codes) * len(self.tallies)

    def close(self, has_overflowed: bool) -> None:
        self.has_overflowed = has_overflowed
        self.is_open, self.tallies, self._totals = False, {}, {}

    def add(
        self,
        groups: tuple[Sequence[Value], Indices],
        metrics: Mapping[str, Sample],
        places: Indices,
        weight: float,
    ) -> None:
        """`groups` are values, and an index to them for each row. A row counts `weight` times."""
        labels, indices = groups
        known = [self._codes.setdefault(label, len(self._codes)) for label in labels]
        if (width := len(self._codes)) > MOST_GROUPS:
            self.close(has_overflowed=True)
            return
        codes = np.array(known)[indices]
        self._changes += int(np.count_nonzero(np.diff(codes, prepend=self._last_code)))
        self.is_sampled |= weight > 1
        self._last_code = int(codes[-1])
        self._rows = _plus(np.bincount(codes, minlength=width).astype(float), self._rows)
        while places[-1] >= self._batch_rows * _MOST_BATCHES:
            self._double_the_batches()
        batches = places // self._batch_rows
        cells, length = batches * width + codes, batches[-1] + 1
        all_rows = np.bincount(cells, minlength=length * width)
        for name, (counts, scores, values) in metrics.items():
            totals = weight * np.bincount(codes, values, width)
            self._totals[name] = _plus(totals.astype(float), self._totals.get(name))
            found = (
                all_rows if counts is None else np.bincount(cells, counts, len(all_rows)),
                np.bincount(cells, scores, len(all_rows)),
            )
            tally = weight * np.reshape(found, (2, length, width))
            self.tallies[name] = _plus(tally, self.tallies.get(name))

    def has_groups(self, runs: int) -> bool:
        if self.size <= len(self.tallies):
            return False
        counts = self._rows[[code for value, code in self._codes.items() if value != ""]]
        return len(counts) < 2 or self.suspect.divides(counts, self._changes, runs)

    def chance(self, metric: str) -> float:
        """That groups which are alike would seem to differ so much."""
        return chance_of_differences(*self.tallies[metric])

    def means(self, metric: str) -> dict[Value, float]:
        counts = self.tallies[metric][0].sum(axis=0)
        found = zip(self._codes, counts, self._totals[metric], strict=False)
        return {value: float(total / count) for value, count, total in found if count}

    def _double_the_batches(self) -> None:
        self._batch_rows *= 2
        for name, tally in self.tallies.items():
            self.tallies[name] = np.add.reduceat(tally, np.arange(0, tally.shape[1], 2), axis=1)


def _plus(sums: Floats, earlier: Floats | None) -> Floats:
    """There may have been fewer batches and groups before."""
    if earlier is not None:
        sums[tuple(map(slice, earlier.shape))] += earlier
    return sums
