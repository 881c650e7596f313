"""What a vector holds, going by its declaration and the flags; and what to say about that."""

import re
from collections import defaultdict
from collections.abc import Mapping

from simstop.readers.formats.omnetpp.filters import (
    Class,
    Verdict,
    classify,
    filter_units,
    totals_miss_the_warmup,
)
from simstop.readers.notes import Notes
from simstop.readers.selection import CLASS_FLAGS, Marking, Selection
from simstop.readers.track import Measure
from simstop.vocabulary import limits
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_MODE = re.compile(r":vector\((.*)\)$")
_TIMINGS = {Class.LEVEL: Timing.LEVEL, Class.SPAN: Timing.SPAN}
_KEEPING_THE_UNIT = {"$input", "demux", "last", "removeRepeats", "skipNan", "warmup"}
_AGREEING = Class.SPAN, Timing.SPAN
_OVERRULED = {
    Class.SPAN: "each value describes the span before it",
    Class.RUNNING: "the values run on from each other, and only seem to converge",
}
_OFFSET = (
    "OMNeT++ began its counts and sums at the end of warmup-period, so it is off by whatever they "
    "had come to by then"
)
_CURE_FOR_OFFSET = (
    "Run without warmup-period, since simstop finds the warm-up itself; or give the @statistic "
    "autoWarmupFilter=false, and put warmup(...) only around its whole source"
)


class Meanings:
    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._remarks: dict[tuple[str, str], set[str]] = defaultdict(set)
        """The vectors that go between two halves of a sentence."""

    def of(
        self, file: str, name: str, result_name: str, attributes: Mapping[str, str], warmed_up: bool
    ) -> Measure | None:
        """None for a vector that is set aside."""
        mode = found[1] if (found := _MODE.search(result_name)) else ""
        verdict, marking = classify(mode, attributes), self._selection.marking(name)
        pointed = marking if marking and marking.is_pointed else None
        if verdict.found is Class.RUNNING and not pointed:
            self._set_aside_as_running(file, name, mode, attributes.get("source"))
            return None
        if warmed_up and totals_miss_the_warmup(mode, attributes):
            if not pointed:
                self._set_aside_as_offset(file, name)
                return None
            after = f", but {_OFFSET}. {_CURE_FOR_OFFSET}."
            self._remarks[f"Followed {pointed.flag} for", after].add(name)
        timing = marking.timing if marking else _TIMINGS.get(verdict.found)
        if marking:
            self._doubt_flag(name, verdict, marking)
        else:
            self._show_guesses(name, verdict)
        unit = unit_of(mode, attributes)
        return Measure(name, timing, f"{unit or 1}/s" if timing is Timing.AMOUNT else unit)

    def add_notes(self, notes: Notes) -> None:
        for (before, after), names in self._remarks.items():
            notes.add_general(f"{before} {listed(sorted(names))}{after}")

    def _set_aside_as_running(self, file: str, name: str, mode: str, source: str | None) -> None:
        if self._selection.insists_on(name):
            origin = " and ".join(filter(None, [source and f"source={source}", mode]))
            raise InputError(
                f"{file}: {name!r} is running, going by {origin}, so its values are not "
                "observations and would give a false interval. Record the signal itself, or "
                f"overrule this by naming it in {CLASS_FLAGS}"
            )
        after = (
            ": running averages, totals and extremes are not observations, nor are spans that were "
            f"thinned or mixed. To overrule that, name one in {CLASS_FLAGS}, with no * at the "
            "end."
        )
        self._remarks["Set aside", after].add(name)

    def _set_aside_as_offset(self, file: str, name: str) -> None:
        reason = f"{_OFFSET}. {_CURE_FOR_OFFSET}. To overrule this, name it in {CLASS_FLAGS}"
        if self._selection.insists_on(name):
            raise InputError(f"{file}: {name!r} cannot be used: {reason}")
        self._remarks["Set aside", f": {reason}, with no * at the end."].add(name)

    def _doubt_flag(self, name: str, verdict: Verdict, marking: Marking) -> None:
        if verdict.found in _OVERRULED and (verdict.found, marking.timing) != _AGREEING:
            after = f", where the file says that {_OVERRULED[verdict.found]}."
            self._remarks[f"Followed {marking.flag} for", after].add(name)

    def _show_guesses(self, name: str, verdict: Verdict) -> None:
        if verdict.guessed:
            after = (
                " by time, because of interpolationmode=sample-hold. --time-weighted confirms "
                "that, and --not-time-weighted overrules it."
            )
            self._remarks["Weighted", after].add(name)
        for unknown in verdict.unknown:
            after = (
                ", so it was taken to pass on what it gets. If it sums or averages, the interval "
                f"is false. Say what it gives with {CLASS_FLAGS}."
            )
            self._remarks[f"simstop does not know the filter {unknown!r} of", after].add(name)


def unit_of(mode: str, attributes: Mapping[str, str]) -> str:
    """The declared unit is the source's, and a mode may make something else of that."""
    if not mode or mode in _KEEPING_THE_UNIT:
        unit = attributes.get("unit", "")
        return unit if unit.isprintable() and len(f"{unit}/s".encode()) <= limits.UNIT_BYTES else ""
    return filter_units().get(mode, "")
