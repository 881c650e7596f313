"""Warnings about what was left out of a metric, or should perhaps have been."""

from collections.abc import Iterable, Iterator, Mapping

from simstop.readers.track import Track
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import counted, listed


def about_set_aside(causes: Mapping[str, str]) -> list[str]:
    if not causes:
        return []
    first, *others = causes
    alike = f", and so for such cells {'were' if others[1:] else 'was'} {listed(others)}"
    return [
        f"{causes[first]}. So {first!r} was set aside{alike * bool(others)}. To use the other "
        "values, name the metric with --metric, and add --skip-bad-rows."
    ]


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
            first = skipping[0]
            noun = "infinite or NaN value" if first.skips_infinity else "NaN"
            count = counted(sum(track.skipped for track in skipping), noun)
            yield f"{first.first_skipped}: {name!r} has {count} from here on, {_fate(first)}."


def _fate(track: Track) -> str:
    if not track.has_gaps:
        return "counted as 0" if track.measure.timing else "left out"
    if track.measure.timing is Timing.LEVEL:
        return "left out, with the time until the next number"
    return "left out, with the time since the number before"
