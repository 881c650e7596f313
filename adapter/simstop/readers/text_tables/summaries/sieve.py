"""The summaries that may stand anywhere, and that read as whole rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from simstop.readers.notes import Notes, Skipped
from simstop.readers.rows import Indices, Mask, Rows, groups
from simstop.readers.text_tables.numerals import outline
from simstop.readers.text_tables.summaries.keys import Keys
from simstop.readers.text_tables.summaries.labels import is_summary_label
from simstop.readers.text_tables.summaries.sums import Sums
from simstop_estimators.arrays import Floats

_NEARLY_ALL = 0.9


class _Suspect(NamedTuple):
    column: int
    label: str
    rows: Indices

    @property
    def kind(self) -> tuple[int, str]:
        return self.column, outline(self.label)


class Sieve:
    """Goes through a table's rows in their order."""

    def __init__(self, keys: Keys, notes: Notes) -> None:
        self._keys, self._notes = keys, notes
        self._sums: dict[int, Sums] = defaultdict(Sums)
        self._sums_up: dict[tuple[int, str], bool] = {}

    def among(self, rows: Rows, are_the_last: bool) -> Mask:
        """Counts them, and also the rows that are kept in doubt."""
        metrics = {i: rows.numbers[i] for i in self._keys.metrics if i in rows.numbers}
        found, is_suspect = np.zeros((2, rows.count), bool)
        if suspects := list(self._suspects(rows)):
            is_suspect[np.concatenate([each.rows for each in suspects])] = True
            votes = np.zeros((len(metrics), rows.count))
            for vote, (column, values) in zip(votes, metrics.items(), strict=True):
                vote[is_suspect] = self._sums[column].votes(values, is_suspect)
            self._weigh(suspects, is_suspect, votes)
            found = self._judge(rows, suspects)
        else:
            for column, values in metrics.items():
                self._sums[column].add(values)
        totals = (self._sums[i].ends_in_its_total(float(x[-1])) for i, x in metrics.items())
        if are_the_last and rows.count and not is_suspect[-1] and any(totals):
            self._mark(Skipped.SUMMARY, rows, np.array([rows.count - 1]), "", found)
        return found

    def _suspects(self, rows: Rows) -> Iterator[_Suspect]:
        for column, (codes, texts) in rows.labels.items():
            is_odd = [self._is_odd(column, text) for text in texts]
            if any(is_odd):
                odd = np.flatnonzero(np.array(is_odd)[codes])
                for group in groups(codes[odd]):
                    yield _Suspect(column, texts[codes[odd[group[0]]]], odd[group])

    def _is_odd(self, column: int, text: str) -> bool:
        # Each row may have a date of its own, so the quick look comes first.
        may_be_text = column in self._keys.numbered and not (text[:2].isdigit() and "%" not in text)
        is_odd = is_summary_label(text) or (may_be_text and self._keys.is_text(column, text))
        return is_odd and text not in self._keys.spelled_out

    def _weigh(self, suspects: Sequence[_Suspect], is_suspect: Mask, votes: Floats) -> None:
        """A label's rows share one fate. `SD` goes with a `Mean` that stands beside it."""
        stretches, is_telling = np.cumsum(~is_suspect), np.abs(votes).sum(axis=0) > 0
        fits = np.isin(stretches, stretches[is_telling & (votes.sum(axis=0) >= 0)])
        told: dict[tuple[int, str], list[bool]] = defaultdict(list)
        for each in suspects:
            told[each.kind] += fits[each.rows][fits[each.rows] | is_telling[each.rows]].tolist()
        for kind, fitting in told.items():
            if fitting and self._sums_up.get(kind, True):
                self._sums_up[kind] = sum(fitting) > _NEARLY_ALL * len(fitting)

    def _judge(self, rows: Rows, suspects: Sequence[_Suspect]) -> Mask:
        """A label with a metric or a report of its own does no harm, whatever it sums up."""
        keys, found, is_keyless = self._keys, np.zeros(rows.count, bool), self._keyless(rows)
        for each in suspects:
            sums_up = self._sums_up.get(each.kind) and each.column not in keys.dividers
            is_the_key = each.column in keys.numbered and is_summary_label(each.label)
            chosen = each.rows if sums_up or is_the_key else each.rows[is_keyless[each.rows]]
            self._mark(Skipped.SUMMARY, rows, chosen, each.label, found)
        counted = found.copy()
        for each in suspects:
            if each.column not in keys.dividers:
                self._mark(Skipped.DOUBTFUL, rows, each.rows, each.label, counted)
        return found

    def _keyless(self, rows: Rows) -> Mask:
        blanks = [np.isnan(rows.numbers[i]) for i in self._keys.counters if i in rows.numbers]
        for codes, texts in (rows.labels[i] for i in self._keys.runs):
            blanks.append(np.array([not text for text in texts], bool)[codes])
        return reduce(np.logical_and, blanks) if blanks else np.zeros(rows.count, bool)

    def _mark(self, kind: Skipped, rows: Rows, chosen: Indices, label: str, marks: Mask) -> None:
        if len(new := chosen[~marks[chosen]]):
            marks[new] = True
            # Only the first place is shown, and to find one is slow.
            place = "" if self._notes.has_counted(kind) else rows.locate(int(new[0]))
            self._notes.count_skipped(kind, place, len(new), label)
