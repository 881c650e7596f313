"""Tells the rows that sum up other rows, which are no observations."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from simstop.readers.decoding.encodings import decoded
from simstop.readers.rows import Labels, Mask, Rows
from simstop.readers.text_tables.numerals import is_number, outline

_OPENINGS = ("total", "totals", "subtotal", "sum", "mean", "average", "avg", "median", "overall")
"""These may begin a longer label, such as `Mean delay`."""
_STATISTICS = (
    *("min", "minimum", "max", "maximum", "count", "variance", "summary", "25%", "50%", "75%"),
    *("sd", "std", "stdev", "stddev", "std dev", "std. dev", "stderr", "standard deviation"),
)
_LABEL = re.compile(
    rf"(?:{'|'.join(_OPENINGS)})(?:[ :(].*)?|(?:{'|'.join(_STATISTICS)})[.:]*|.* total", re.I
)
_LOWER_CASE = 0x20
_FEWEST_SUMMED = 2
_FEWEST_SUMMANDS = 20
_ROUNDING = 1e-3
_LONGEST_FOOTER = 12


def is_summary_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell))


def suspect_labels(array: Any) -> Labels:
    """Blanks those of Arrow's texts that are plainly a row's, since to decode all is slow."""
    offsets = np.frombuffer(array.buffers()[1], np.int32, len(array) + 1).astype(np.intp)
    padded = b"".join([b" " * 4, array.buffers()[2] or b"", b"   "])
    data = np.frombuffer(padded, np.uint8)
    first, second, third = (data[i:].take(offsets[:-1]).astype(np.uint16) for i in (4, 5, 6))
    is_word = first > ord("9")
    is_suspect = _beginnings_of_labels().take((first & 31) << 10 | (second & 31) << 5 | third & 31)
    is_suspect &= is_word | (third == ord("%"))
    ends = [data[i:].take(offsets[1:]) | _LOWER_CASE for i in (0, 3)]
    is_suspect |= (ends[0] == ord("o")) & (ends[1] == ord("l"))  # as in `North total`
    if 2 * np.count_nonzero(is_word) < len(array):  # which stands out among numbers
        is_suspect |= is_word
    suspects, codes = np.flatnonzero(is_suspect), np.zeros(len(array), np.int32)
    bounds = zip(offsets[suspects].tolist(), offsets[suspects + 1].tolist(), strict=True)
    found = {b"": 0}
    codes[suspects] = [found.setdefault(padded[a + 4 : b + 4], len(found)) for a, b in bounds]
    return Labels(codes, [decoded(text).strip() for text in found])


@cache
def _beginnings_of_labels() -> Mask:
    """By the first three letters, at five bits each."""
    table = np.zeros((32, 32, 32), bool)
    for word in (*_OPENINGS, *_STATISTICS):
        table[tuple(letter % 32 for letter in word[:3].encode())] = True
    return table.ravel()


class Summaries:
    """Goes through a table's rows in their order."""

    def __init__(
        self, labels: Collection[int], dividers: Collection[int], picked: Iterable[tuple[int, str]]
    ) -> None:
        """A summary may say what it is in the columns `labels`. `--where` has `picked` some."""
        self._labels, self._dividers = labels, dividers
        self._categories = set(picked)
        self._sums: dict[int, float] = {}
        self._summands: dict[int, int] = {}

    def among(self, rows: Rows, are_the_last: bool) -> Mask:
        found = np.zeros(rows.count, bool)
        for column in self._labels:
            found |= self._labelled(column, rows.labels[column])
        if self._ends_in_a_total(rows) and are_the_last:
            found[-1] = True
        return found

    def _labelled(self, column: int, labels: Labels) -> Mask:
        """Summaries are rare. Otherwise `average` is a kind of customer, or `total` a metric."""
        codes, texts = labels
        likely = {i: np.flatnonzero(codes == i) for i, x in enumerate(texts) if is_summary_label(x)}
        are_most = 2 * sum(map(len, likely.values())) > len(codes) + _LONGEST_FOOTER or all(
            map(is_summary_label, texts)
        )
        found = np.zeros(len(codes), bool)
        for code, rows in likely.items():
            is_apart = column in self._dividers and (len(rows) > 1 or len(texts) == len(codes))
            is_usual = len(rows) > 2 and (np.diff(rows) <= _FEWEST_SUMMED).any()
            if are_most or is_apart or is_usual:
                self._categories.add((column, texts[code]))
            found[rows] = (column, texts[code]) not in self._categories
        return found

    def _ends_in_a_total(self, rows: Rows) -> bool:
        """Whether the last row has, in some column, the sum of all above it."""
        is_total = False
        for column, values in rows.numbers.items() if rows.count else ():
            with np.errstate(all="ignore"):
                piece = values.sum() if column not in rows.blanks else np.nansum(values)
            total = self._sums[column] = self._sums.get(column, 0) + float(piece)
            if (summands := self._summands.get(column, 0)) <= _FEWEST_SUMMANDS:
                summands = self._summands[column] = summands + int(np.sum(np.abs(values) > 0))
            last = float(values[-1])
            is_total |= summands > _FEWEST_SUMMANDS and abs(total - 2 * last) < _ROUNDING * abs(
                last
            )
        return is_total


def footer_in(lines: Sequence[Sequence[str]], has_a_key: bool) -> list[int]:
    """Which of a table's last lines sum it up, though they have no summary's label of their own.

    They stand under a heading such as `Mean:`; or they lack the key that the rows begin with; or
    they have a label unlike the rows', such as `Half width`, and stand beside a summary.
    """
    rows = [index for index, cells in enumerate(lines) if any(map(is_number, cells))]
    keys = Counter(outline(lines[index][0]) for index in rows)
    unlike: list[int] = []
    for index in reversed(rows) if has_a_key else ():
        key = lines[index][0]
        if key and (keys[outline(key)] > 1 or is_number(key)) and not is_summary_label(key):
            break
        unlike.append(index)
    if len(unlike) == len(rows) or len(unlike) > _LONGEST_FOOTER:
        unlike = []
    if not any(is_summary_label(lines[index][0]) for index in unlike):
        unlike = list(takewhile(lambda index: not lines[index][0], unlike))
    start = rows[-_LONGEST_FOOTER - 1] if len(rows) > _LONGEST_FOOTER else 0
    headings = (i for i in range(start, len(lines)) if i not in rows and lines[i])
    heading = next((i for i in headings if is_summary_label(lines[i][0])), len(lines))
    return [i for i in rows if i > heading or (i in unlike and not is_summary_label(lines[i][0]))]
