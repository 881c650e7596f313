"""Sees to it that all that goes into one metric is of one kind, and in one unit."""

from typing import NamedTuple

from simstop.readers.notes import Notes
from simstop.readers.selection import CLASS_FLAGS
from simstop.readers.track import Measure
from simstop.vocabulary.series import Timing
from simstop_estimators.errors import InputError

_IN_WORDS = {
    None: "a series of plain values",
    Timing.LEVEL: "a level",
    Timing.SPAN: "a series of spans",
    Timing.AMOUNT: "a rate",
}


class _Part(NamedTuple):
    source: str
    measure: Measure


class Agreement:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._models: dict[str, _Part] = {}
        """For each metric, its first part; or the first that has a unit."""

    def check(self, metric: str, source: str, measure: Measure, pooled: bool) -> None:
        if pooled and measure.timing in (Timing.LEVEL, Timing.SPAN):
            raise InputError(
                f"{source}: --pool {metric!r} matches {measure.name!r}, which is "
                f"{_IN_WORDS[measure.timing]}. Such values mean nothing once they are mixed, so "
                "narrow the pattern to plain values or amounts, or overrule with "
                "--not-time-weighted or --rate"
            )
        new = _Part(source, measure)
        old = self._models.setdefault(metric, new)
        if measure.timing != old.measure.timing:
            raise InputError(
                f"{_contrast(new, _IN_WORDS[measure.timing], old, _IN_WORDS[old.measure.timing])}. "
                f"Say which with {CLASS_FLAGS}"
            )
        if measure.unit != old.measure.unit:
            self._reconcile_units(metric, new, old)

    def _reconcile_units(self, metric: str, new: _Part, old: _Part) -> None:
        measure = new.measure
        known, other = (new, old) if measure.unit else (old, new)
        if other.measure.unit or known.measure.unit_in_cells:
            raise InputError(_contrast(new, _in_unit(measure), old, _in_unit(old.measure)))
        self._models[metric] = known
        self._notes.add(
            other.source,
            f"no unit is given for {metric!r}, so it was taken to be in {known.measure.unit!r}, "
            f"as in {known.source}.",
        )


def _in_unit(measure: Measure) -> str:
    return f"in {measure.unit!r}" if measure.unit else "in plain numbers"


def _contrast(new: _Part, here: str, old: _Part, there: str) -> str:
    name, other = new.measure.name, old.measure.name
    if name == other:
        return f"{new.source}: {name!r} is {here} here, and {there} in {old.source}"
    return f"{new.source}: --pool cannot join {name!r}, which is {here}, to {other!r}, {there}"
