"""Watches a setting's rows, in whichever file, and words what it finds."""

import math
import shlex
from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Sized
from typing import NamedTuple

import numpy as np

from simstop.presentation.units import quantities_apart
from simstop.readers.mixtures.comparison import taming
from simstop.readers.mixtures.division import Division, Sample
from simstop.readers.mixtures.suspects import MOST_GROUPS, Suspect
from simstop.readers.rows import Indices, Rows
from simstop.vocabulary.report import MetricReport
from simstop.vocabulary.study import Value, parameter_value
from simstop.vocabulary.wording import listed
from simstop_estimators.arrays import Floats

MOST_WATCHED = 10_000
"""Groups, over all columns, metrics and settings. Each takes up to 8 kB."""
_FALSE_ALARMS = 1e-3
_ALL_ROWS_UP_TO = 400_000
_MOST_SHARES = 20
"""The pairs of a column and a metric share those rows, since each takes time."""
_SAMPLED, _OUT_OF = 32, 1021
"""Neighbours stay together, and a prime keeps out of step with the cycles of a table."""
_MOST_SHOWN = 6


class Allowance:
    """Of groups, which all settings share."""

    def __init__(self) -> None:
        self.left = MOST_WATCHED
        self.was_short = False

    def denies(self, groups: Sized, metrics: Sized) -> bool:
        is_short = len(groups) * len(metrics) > self.left
        self.was_short |= is_short
        return is_short


class _Finding(NamedTuple):
    chance: float
    label: str | None
    division: Division


class MixtureWatch:
    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._divisions: dict[tuple[str | None, str], Division] = {}
        self._seen: Counter[str | None] = Counter()
        self._scores: dict[str, Callable[[Floats], Floats]] = {}

    @np.errstate(all="ignore")
    def add(
        self,
        label: str | None,
        rows: Rows,
        suspects: Mapping[int, Suspect],
        metrics: Mapping[int, str],
    ) -> None:
        """The rows all have this label under `--by`. The mappings are by column."""
        earlier = self._seen[label]
        self._seen[label] += rows.count
        shares = min(len(suspects) * len(metrics), _MOST_SHARES)
        places, weight = _sampled(earlier, self._seen[label], shares)
        if not len(places):
            return
        rows = rows.take(places - earlier)
        samples = {i: self._sample(name, rows.numbers[i]) for i, name in metrics.items()}
        for column, suspect in suspects.items():
            if (label, suspect.name) not in self._divisions:
                self._divisions[label, suspect.name] = Division(suspect)
            division = self._divisions[label, suspect.name]
            others = {metrics[i]: sample for i, sample in samples.items() if i != column}
            if division.is_open and others:
                groups = _groups(rows, column)
                self._allowance.left += division.size
                has_overflowed = len(groups[0]) > MOST_GROUPS
                if has_overflowed or self._allowance.denies(groups[0], others):
                    division.close(has_overflowed)
                else:
                    division.add(groups, others, places, weight)
                self._allowance.left -= division.size

    def _sample(self, metric: str, values: Floats) -> Sample:
        if metric not in self._scores:
            self._scores[metric] = taming(values)
        return Sample.of(values, self._scores[metric])

    @np.errstate(all="ignore")
    def warnings(self, metrics: Sequence[MetricReport], runs: int) -> dict[str, str]:
        """By the name of the metric."""
        found = self._findings(runs)
        return {
            each.name: _warning(each, found[each.name]) for each in metrics if each.name in found
        }

    def omissions(self) -> list[str]:
        """A column of bare numbers with so many values holds measurements."""
        suspects = (each.suspect for each in self._divisions.values() if each.has_overflowed)
        return [
            f"{name!r} has more than {MOST_GROUPS:,} values, so its groups were pooled without a "
            f"check that they are alike. If that is meant, say --where {shlex.quote(f'{name}=*')}."
            for name in dict.fromkeys(each.name for each in suspects if each.is_label)
        ]

    def _findings(self, runs: int) -> dict[str, list[_Finding]]:
        watched = [
            (label, division)
            for (label, _), division in self._divisions.items()
            if division.has_groups(runs)
        ]
        level = _FALSE_ALARMS / max(sum(len(division.tallies) for _, division in watched), 1)
        found: dict[str, list[_Finding]] = {}
        for label, division in watched:
            for metric in division.tallies:
                if (chance := division.chance(metric)) < level:
                    found.setdefault(metric, []).append(_Finding(chance, label, division))
        return found


def _sampled(start: int, end: int, shares: int) -> tuple[Indices, float]:
    """The numbers of the rows to look at, and for how many each stands."""
    if start * shares < _ALL_ROWS_UP_TO:
        return np.arange(start, end), 1
    starts = np.arange(start - start % _OUT_OF, end, _OUT_OF)
    places = np.add.outer(starts, np.arange(_SAMPLED)).ravel()
    return places[(start <= places) & (places < end)], _OUT_OF / _SAMPLED


def _groups(rows: Rows, column: int) -> tuple[Sequence[Value], Indices]:
    """The values that occur, and for each row, which it has."""
    if column in rows.labels:
        codes, texts = rows.labels[column]
        used = np.flatnonzero(occur := np.bincount(codes) > 0)[: MOST_GROUPS + 1]
        return [parameter_value(texts[code]) for code in used], (np.cumsum(occur) - 1)[codes]
    numbers = np.unique(rows.numbers[column])[: MOST_GROUPS + 1]
    return list(map(_plain, numbers.tolist())), np.searchsorted(numbers, rows.numbers[column])


def _plain(number: float) -> Value:
    return "" if math.isnan(number) else int(number) if number.is_integer() else number


def _warning(metric: MetricReport, findings: Sequence[_Finding]) -> str:
    (_, label, division), *others = sorted(
        findings, key=lambda each: (not each.division.suspect.is_label, each.chance)
    )
    column = division.suspect.name
    flag = shlex.quote(column)
    each = f"--by {flag} gives each a metric, and " * (label is None)
    about = "about " * division.is_sampled
    suspects = (other.division.suspect for other in others)
    also = [other.name for other in suspects if other.is_label == division.suspect.is_label]
    return (
        f"This pools rows that differ by {column!r}. They average {about}"
        f"{_figures(column, division.means(metric.name), metric.unit)}. {each}--scenario {flag} "
        f"gives each a report. If the mixture is what you want, say "
        f"--where {shlex.quote(f'{column}=*')}."
        + f" It is harmless if {column!r} is itself an outcome, as a number of retries is."
        * (not division.suspect.is_label)
        + f" They also differ by {listed(also)}." * bool(also)
    )


def _figures(column: str, means: Mapping[Value, float], unit: str | None) -> str:
    values = sorted(means, key=means.__getitem__)
    figures = quantities_apart([means[value] for value in values], unit)
    shown = [f"{x} for {column}={value!s:.60}" for value, x in zip(values, figures, strict=True)]
    if len(shown) > _MOST_SHOWN:
        return f"from {shown[0]} to {shown[-1]}, over {len(shown)} groups"
    return f"{', '.join(shown[:-1])} and {shown[-1]}"
