"""Parses what a program prints under `--stdout`. docs/cli.md lists the kinds of line."""

import codecs
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from simstop.vocabulary import limits
from simstop.vocabulary.series import UNNAMED, Series, Timing
from simstop_estimators.errors import InputError, LimitError

LONGEST_LINE = 4096
_END_OF_A_RUN = "---"
_EXAMPLES = {
    "weight": "a weight is a number, as in weight=1e-9",
    "until": "a span ends at a time, as in until=2.5",
    "amount": "an amount is a number, as in amount=1500",
}
_BESIDE = "times", "weights"
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class RunEnd(NamedTuple):
    time: float | None


class _Form(NamedTuple):
    """One kind of line, which a metric must keep to."""

    beside: str | None = None
    timing: Timing = Timing.LEVEL


_PLAIN, _WEIGHTED = _Form(), _Form("weights")
_LEVELS, _SPANS, _AMOUNTS = (_Form("times", timing) for timing in Timing)


class LineParser:
    """Blank lines and `#` comments are skipped. Any other line that does not fit is an error,
    since skipping it could bias the result without a sign."""

    def __init__(self, name_for: Callable[[str], str] = str) -> None:
        """`name_for` gives the metric that a name belongs to."""
        self._name_for = name_for
        self._lines_read = 0
        self._unfinished = ""
        self._forms: dict[str, _Form] = {}
        self._units: dict[str, str] = {}

    def parse(self, chunks: Iterable[bytes]) -> Iterator[list[Series] | RunEnd]:
        """The complete lines, chunk by chunk, and where each run ends.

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

    def last_line(self) -> Iterator[list[Series] | RunEnd]:
        """A last line with no line end. After anything but a clean exit, it may be cut short."""
        return self._parcels([self._unfinished])

    def _parcels(self, lines: list[str]) -> Iterator[list[Series] | RunEnd]:
        first_number = self._lines_read + 1
        self._lines_read += len(lines)
        if not lines:
            return
        if (numbers := _all_numbers(lines)) is not None:
            yield [Series.of(self._name_for(UNNAMED), numbers)]
            return
        rows = defaultdict[str, list[list[float]]](list)
        for number, line in enumerate(lines, first_number):
            fields = line.split()
            if not fields or fields[0].startswith("#"):
                continue
            try:
                if fields[0] == _END_OF_A_RUN and (end := _run_end(fields[1:])):
                    yield self._series(rows)
                    yield end
                    rows.clear()
                else:
                    name, row = self._row(fields)
                    rows[name].append(row)
            except ValueError as cause:
                yield self._series(rows)
                raise InputError(f"line {number}, {line.strip()[:80]!r}: {cause}") from None
        yield self._series(rows)

    def _row(self, fields: list[str]) -> tuple[str, list[float]]:
        """The metric, and the value followed by its time or weight, if it has one."""
        tags = _tags(fields) if "=" in fields[-1] else {}
        unit = tags.pop("unit", "")
        name, numbers = _observation(fields)
        form, row = _form_and_row(numbers, tags)
        name = self._name_for(name)
        if (known := self._forms.setdefault(name, form)) is not form:
            raise ValueError(_mixture(known, form))
        if unit and (first := self._units.setdefault(name, unit)) != unit:
            raise ValueError(f"the metric's unit has been {first!r}")
        return name, row

    def _series(self, rows: dict[str, list[list[float]]]) -> list[Series]:
        parcel = []
        for name, table in rows.items():
            form, (values, *beside) = self._forms[name], zip(*table, strict=True)
            times, weights = (beside[0] if form.beside == each else None for each in _BESIDE)
            series = Series.of(name, values, times, weights, form.timing)
            parcel.append(replace(series, unit=self._units.get(name, "")))
        return parcel


def _run_end(fields: list[str]) -> RunEnd | None:
    """From what follows the dashes. None if those are only a metric's name."""
    if not fields:
        return RunEnd(None)
    if not fields[0].startswith("until="):
        return None
    if len(fields) > 1 or not (time := _all_numbers([fields[0].removeprefix("until=")])):
        raise ValueError("a run ends at a time, as in `--- until=480`")
    return RunEnd(*time)


def _tags(fields: list[str]) -> dict[str, str]:
    """Takes fields such as `weight=0.5` off the end."""
    tags: dict[str, str] = {}
    while len(fields) > 1:
        tag, equals, text = fields[-1].partition("=")
        if not equals or tag not in (*_EXAMPLES, "unit") or tag in tags:
            break
        tags[tag] = text
        fields.pop()
    if "unit" in tags and len(tags["unit"].encode()) > limits.UNIT_BYTES:
        raise ValueError(f"a unit may be at most {limits.UNIT_BYTES} bytes long")
    return tags


def _form_and_row(numbers: list[float], tags: dict[str, str]) -> tuple[_Form, list[float]]:
    if not tags:
        return _LEVELS if len(numbers) > 1 else _PLAIN, numbers[::-1]
    (tag, text), *others = tags.items()
    if "weight" in tags and (others or len(numbers) > 1):
        raise ValueError("a metric cannot have both times and weights")
    if others or len(numbers) > 1:
        raise ValueError("expected `name value until=TIME` or `name time amount=X`")
    if not (tagged := _all_numbers([text])):
        raise ValueError(_EXAMPLES[tag])
    if tag == "amount":
        return _AMOUNTS, [*tagged, *numbers]
    return _SPANS if tag == "until" else _WEIGHTED, [*numbers, *tagged]


def _mixture(known: _Form, form: _Form) -> str:
    if known.beside == form.beside:
        return f"the metric has had {known.timing}s, and cannot take {form.timing}s"
    return f"a metric must have {known.beside or form.beside} always or never"


def _observation(fields: list[str]) -> tuple[str, list[float]]:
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
    return name, numbers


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
