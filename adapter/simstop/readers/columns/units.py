"""The units that headings give. Other text in brackets, as in `delay (mean)`, is none."""

import re
import unicodedata
from collections.abc import Sequence

from simstop.readers.columns import headings
from simstop.readers.columns.roles import Column

_SPELLINGS = {
    "s": "secs?|seconds?",
    "ms": "msecs?|milliseconds?",
    "us": "[µμ]s|[uµμ]secs?|microseconds?",
    "ns": "nsecs?|nanoseconds?",
    "min": "mins|minutes?",
    "h": "hrs?|hours?",
    "d": "days?",
    "B": "bytes?",
    "bit": "bits",
    "packets": "packets?|pkts?",
}
_TIME = r"[fpnum]?s|min|h|d"
_AMOUNT = r"(?:[kKMGT]i?)?(?:B|b|bit)|packets|pk"
_UNIT = re.compile(
    rf"(?:{_AMOUNT}|1|k?m)/(?:{_TIME})|{_TIME}|{_AMOUNT}|[kKMGT]?[bBp]ps|%|dB[mW]?"
    r"|[numkMG]?(?:W|Wh|J|Hz)|[mk]?[VA]|[mck]?m|kg"
)
_BRACKETS = re.compile(r"\(([^()]+)\)$|\[([^][]+)\]$")
_OTHER_STATISTICS = {"max", "mean", "avg", "median"}
_COUNTED = {"B", "bit", "packets"}


def unit_of(column: Column, table: Sequence[Column]) -> str:
    """Empty if it is not known."""
    if column.suffix:
        return _spelled(column.suffix)
    for text in (_bracketed(column.below) or column.below, _bracketed(column.heading)):
        unit = _spelled(text.strip().removeprefix("in "))
        if _UNIT.fullmatch(unit) and not (text == "min" and _lists_statistics(table)):
            return unit
    return ""


def unit_of_rate(amounts: Column, clock: Column, table: Sequence[Column]) -> str:
    per = unit_of_clock(clock, table)
    named = _spelled(amounts.words)
    amount = unit_of(amounts, table) or (named if named in _COUNTED else "1")
    return per and f"{amount}/{per}"


def unit_of_clock(clock: Column, table: Sequence[Column]) -> str:
    """Dates count in seconds. A time's name may end in its unit, as `time_ms` does."""
    if clock.values is None:
        return "s"
    named = _spelled(clock.words.rpartition(" ")[2]) if headings.TIME.fullmatch(clock.words) else ""
    unit = unit_of(clock, table) or named
    return unit if is_of_time(unit) else ""


def is_of_time(unit: str) -> bool:
    return bool(re.fullmatch(_TIME, unit))


def _bracketed(text: str) -> str:
    found = _BRACKETS.search(unicodedata.normalize("NFKC", text))
    return found[1] or found[2] if found else ""


def _lists_statistics(table: Sequence[Column]) -> bool:
    """Beside `delay (max)`, `delay (min)` is not in minutes."""
    return any(_bracketed(each.heading).lower() in _OTHER_STATISTICS for each in table)


def _spelled(unit: str) -> str:
    """One way, so that files may differ in theirs."""
    return "/".join(
        next((short for short, long in _SPELLINGS.items() if re.fullmatch(long, part, re.I)), part)
        for part in unit.split("/")
    )
