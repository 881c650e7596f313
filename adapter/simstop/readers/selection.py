"""Which of the metrics in the files are analysed, and how."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simstop.readers.request import Request
from simstop.vocabulary.plan import EVERY_METRIC, Plan, matches
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_MOST_REMEMBERED = 100_000
_TIMINGS = {
    "--not-time-weighted": None,
    "--time-weighted": Timing.LEVEL,
    "--span": Timing.SPAN,
    "--rate": Timing.AMOUNT,
}
CLASS_FLAGS = "--not-time-weighted, --time-weighted, --span or --rate"


class Marking(NamedTuple):
    """What a flag has said that a metric is."""

    flag: str
    is_pointed: bool
    """It spells out the end of the name, and so did not catch the metric by chance."""

    @property
    def timing(self) -> Timing | None:
        return _TIMINGS[self.flag]


class Selection:
    """`number` is that of a column, which may stand for its name."""

    def __init__(self, request: Request, plan: Plan) -> None:
        self.request = request
        self._pooled_name = plan.pooled_name
        self._offered: dict[str, None] = {}
        self._set_aside: dict[str, None] = {}
        self.asked_for: set[str] = set()
        """The metrics that may not be set aside, since they were not just caught by chance."""
        self._used: set[tuple[str, str]] = set()
        self._flags = {
            "--pool": plan.pools,
            "--metric": request.metrics,
            "--time-weighted": request.time_weighted,
            "--not-time-weighted": request.not_time_weighted,
            "--span": request.spans,
            "--rate": request.rates,
            "--unit": [pattern for pattern in plan.units if pattern != EVERY_METRIC],
        }

    @property
    def needs_times(self) -> bool:
        return any(self._flags[flag] for flag in ("--time-weighted", "--span", "--rate", "--pool"))

    def wants(self, name: str, number: str | None = None, heading: str | None = None) -> bool:
        if len(self._offered) < _MOST_REMEMBERED:
            self._offered[name] = None
        # These flags are no misspellings, even if it is not wanted.
        marks = [each for flag in _TIMINGS for each in self._matching(flag, name, number, heading)]
        pooled = self._matching("--pool", name)
        self._matching("--unit", self._pooled_name(name))
        picked = self._matching("--metric", self._pooled_name(name), number)
        if pooled or any(not each.endswith("*") for each in (*marks, *picked)):
            self.asked_for.add(name)
        return bool(picked) or not self.request.metrics

    def insists_on(self, name: str, number: str | None = None) -> bool:
        """Whether it is named in full, and not just caught by a wildcard."""
        return name in self.request.metrics or number in self.request.metrics

    def takes_for_a_metric(self, heading: str, number: str) -> bool:
        """Whether a flag that is about metrics names this very column."""
        named = [each for flag in ("--metric", *_TIMINGS) for each in self._flags[flag]]
        return heading in named or number in named

    def points_at(self, heading: str, index: int) -> bool:
        """Whether a flag spells out a column that `--by` divides, as `*.delay` does."""
        patterns = (each for patterns in self._flags.values() for each in patterns)
        return any(
            each in (heading, str(index + 1)) or each.endswith(f".{heading}") for each in patterns
        )

    def set_aside(self, name: str) -> bool:
        """Returns whether it would have been analysed otherwise."""
        self._set_aside[name] = None
        return any(matches(pattern, name) for pattern in self.request.metrics or ["*"])

    def marking(
        self, name: str, number: str | None = None, heading: str | None = None
    ) -> Marking | None:
        """None leaves it to the file. `heading` is that of the column which `--by` divides."""
        found = {flag: self._matching(flag, name, number, heading) for flag in _TIMINGS}
        if found["--not-time-weighted"]:  # which makes exceptions to the other
            del found["--time-weighted"]
        flags = [flag for flag, patterns in found.items() if patterns]
        if len(flags) > 1:
            one, other, *_ = (f"{flag} {found[flag][0]!r}" for flag in flags)
            raise InputError(f"{one} and {other} both match {name!r}, which can be only one thing")
        if not flags:
            return None
        return Marking(flags[0], any(not each.endswith("*") for each in found[flags[0]]))

    @property
    def unmatched(self) -> list[tuple[str, str]]:
        given = [(flag, pattern) for flag, patterns in self._flags.items() for pattern in patterns]
        return [each for each in given if each not in self._used]

    def check(self) -> None:
        """For when every name is known."""
        for flag, pattern in self.unmatched:
            for member in (name for name in self._offered if matches(pattern, name)):
                pool = self._pooled_name(member)
                raise InputError(
                    f"{flag} {pattern!r} matches {member!r}, but --pool makes that a part of "
                    f"{pool!r}. Name the pool, or narrow its pattern"
                )
            near_first = sorted(self._offered, key=lambda name: pattern.lower() not in name.lower())
            there = f"There are {listed(near_first)}." if near_first else "There are none."
            aside = f" Set aside: {listed(list(self._set_aside))}." if self._set_aside else ""
            raise InputError(f"{flag} {pattern!r} matches no metric. {there}{aside}")

    def _matching(self, flag: str, name: str, *aliases: str | None) -> list[str]:
        found = [each for each in self._flags[flag] if each in aliases or matches(each, name)]
        self._used.update((flag, pattern) for pattern in found)
        return found


class Namer:
    """Tells namesakes apart, as `delay` and `delay (2)`."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}

    def __call__(self, name: str) -> str:
        self._counts[name] = count = self._counts.get(name, 0) + 1
        return name if count == 1 else self(f"{name} ({count})")


def distinct(names: Iterable[str]) -> Sequence[str]:
    return list(map(Namer(), names))
