"""Dates and times of day as a clock, in seconds. Only the year first leaves no doubt of the day."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from simstop.readers.rows import Labels
from simstop_estimators.arrays import Floats

FORMS = "dates such as 2026-03-14 09:30:00.25"
_TIME_OF_DAY = re.compile(r"\d\d:\d\d")
_PLAIN_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?\n)++", re.ASCII)


def are_dates(texts: Sequence[str]) -> bool:
    given = list(filter(None, texts))
    return 2 * sum(not math.isnan(_seconds(text)) for text in given) > len(given)


def in_seconds(dates: Labels) -> Floats:
    """NaN for a text that is no date."""
    seconds = _all_at_once(dates.texts)
    if seconds is None:
        seconds = np.array([_seconds(text) for text in dates.texts])
    return seconds[dates.codes]


def _all_at_once(texts: Sequence[str]) -> Floats | None:
    """numpy is much faster, but knows no zones, and takes `now` or `12` for a date."""
    if not _PLAIN_LINES.fullmatch("\n".join([*texts, ""])):
        return None
    try:
        return np.array(texts, "datetime64[us]").astype(np.int64) / 1e6
    except ValueError:
        return None


def _seconds(text: str) -> float:
    text = f"1970-01-01 {text}" if _TIME_OF_DAY.match(text) else text.replace("/", "-")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return math.nan
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
