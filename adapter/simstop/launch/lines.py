"""Parses what a program prints under `--stdout`. docs/cli.md lists the kinds of line."""

import codecs
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from simstop.vocabulary.series import UNNAMED, Series
from simstop_estimators.errors import InputError, LimitError

LONGEST_LINE = 4096
_END_OF_A_RUN = "---"
_WEIGHT = "weight="
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class LineParser:
    """Blank lines and `#` comments are skipped. Any other line that does not fit is an error,
    since skipping it could bias the result without a sign."""

    def __init__(self) -> None:
        self._lines_read = 0
        self._unfinished = ""
        self._extras: dict[str, str | None] = {}

    def parse(self, chunks: Iterable[bytes]) -> Iterator[list[Series] | None]:
        """The complete lines, chunk by chunk, and None where a run ends.

        All before a bad line comes before its error.
        """
        for text in _decoded(iter(chunks)):
            *lines, self._unfinished = (self._unfinished + text).split("\n")
            yield from self._parcels(lines)
            if len(self._unfinished) > LONGEST_LINE:
                raise LimitError(
                    f"line {self._lines_read + 1} is longer than {LONGEST_LINE} characters; "
                    "print one observation on each line"
                )

    def last_line(self) -> Iterator[list[Series] | None]:
        """A last line with no line end. After anything but a clean exit, it may be cut short."""
        return self._parcels([self._unfinished])

    def _parcels(self, lines: list[str]) -> Iterator[list[Series] | None]:
        first_number = self._lines_read + 1
        self._lines_read += len(lines)
        if not lines:
            return
        if (numbers := _all_numbers(lines)) is not None:
            yield [Series.of(UNNAMED, numbers)]
            return
        rows = defaultdict[str, list[list[float]]](list)
        for number, line in enumerate(lines, first_number):
            fields = line.split()
            if fields == [_END_OF_A_RUN]:
                yield self._series(rows)
                yield None
                rows.clear()
            elif fields and not fields[0].startswith("#"):
                try:
                    name, row = self._row(fields)
                except ValueError as cause:
                    yield self._series(rows)
                    raise InputError(f"line {number}, {line.strip()[:80]!r}: {cause}") from None
                rows[name].append(row)
        yield self._series(rows)

    def _row(self, fields: list[str]) -> tuple[str, list[float]]:
        """The metric, and the value followed by its time or weight, if it has one."""
        weight = []
        if len(fields) > 1 and fields[-1].startswith(_WEIGHT):
            weight = _all_numbers([fields.pop().removeprefix(_WEIGHT)]) or []
            if not weight:
                raise ValueError("a weight is a number, as in weight=1e-9")
        name, *time, value = _observation(fields)
        if time and weight:
            raise ValueError("a metric cannot have both times and weights")
        extra = "times" if time else "weights" if weight else None
        if (known := self._extras.setdefault(name, extra)) != extra:
            raise ValueError(f"a metric must have {known or extra} always or never")
        return name, [value, *time, *weight]

    def _series(self, rows: dict[str, list[list[float]]]) -> list[Series]:
        parcel = []
        for name, table in rows.items():
            values, *beside = zip(*table, strict=True)
            extra = self._extras[name]
            parcel.append(Series.of(name, values, **({extra: beside[0]} if extra else {})))
        return parcel


def _observation(fields: list[str]) -> tuple[str, float] | tuple[str, float, float]:
    name, *rest = fields if len(fields) > 1 else [UNNAMED, *fields]
    numbers = _all_numbers(rest)
    if numbers is None and _all_numbers([field.replace(",", "") for field in rest]):
        raise ValueError("write numbers with a decimal point and no commas, one on each line")
    if numbers is None or len(numbers) > 2:
        raise ValueError(
            "expected `value`, `name value` or `name time value`; print other text to standard "
            "error, or start it with #"
        )
    if name[0] in "0123456789+-." and _all_numbers([name.replace(",", ".")]):
        raise ValueError("the line starts with a number; put the metric's name first")
    return (name, numbers[0]) if len(numbers) == 1 else (name, numbers[0], numbers[1])


def _all_numbers(texts: list[str]) -> list[float] | None:
    with suppress(ValueError):
        return list(map(float, texts))
    return None


def _decoded(chunks: Iterator[bytes]) -> Iterator[str]:
    start = b""
    while len(start) < len(codecs.BOM_UTF16) and (chunk := next(chunks, b"")):
        start += chunk
    encoding = "utf-16" if start.startswith(_UTF16_MARKS) else "utf-8-sig"
    decoder = codecs.getincrementaldecoder(encoding)(errors="backslashreplace")
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    for chunk in chain([start], chunks):
        yield newlines.decode(chunk)
    yield newlines.decode(b"", final=True)
