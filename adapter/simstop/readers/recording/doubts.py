"""Warnings about what was left out of a metric, or should perhaps have been."""

from collections.abc import Iterable, Iterator

from simstop.readers.track import Track
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import counted


def doubts_about(tracks: Iterable[Track]) -> Iterator[str]:
    by_name: dict[str, list[Track]] = {}
    for track in tracks:
        by_name.setdefault(track.measure.name, []).append(track)
    for name, runs in by_name.items():
        if place := next((track.sum_at for track in runs if track.sum_at), ""):
            yield (
                f"{place}: the last value of {name!r} is the sum of those above it, but was "
                "counted. If it is a total, start its line with #."
            )
        if place := next((track.instant_at for track in runs if track.instant_at), ""):
            yield (
                f"{place}: {name!r} is infinite over a span of no length, so what came then is "
                "missing from its mean. --rate on the amounts themselves would count it."
            )
        if skipping := [track for track in runs if track.skipped]:
            count, first = counted(sum(track.skipped for track in skipping), "NaN"), skipping[0]
            yield f"{first.first_skipped}: {name!r} has {count} from here on, {_fate(first)}."


def _fate(track: Track) -> str:
    if not track.has_gaps:
        return "counted as 0" if track.measure.timing else "left out"
    if track.measure.timing is Timing.LEVEL:
        return "left out, with the time until the next number"
    return "left out, with the time since the number before"
