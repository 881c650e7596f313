"""Which of the metrics in the files are analysed, and how."""

from collections.abc import Iterable, Sequence

from simstop.readers.request import Request
from simstop.vocabulary.plan import matches
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_MOST_REMEMBERED = 100_000


class Selection:
    """`number` is that of a column, which may stand for its name."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self._offered: dict[str, None] = {}
        self._set_aside: dict[str, None] = {}
        self._used: set[tuple[str, str]] = set()
        self._flags = {
            "--metric": request.metrics,
            "--time-weighted": request.time_weighted,
            "--not-time-weighted": request.not_time_weighted,
        }

    def wants(self, name: str, number: str | None = None) -> bool:
        if len(self._offered) < _MOST_REMEMBERED:
            self._offered[name] = None
        self.time_weighted(name, number)  # which is no misspelling, even if it is not wanted
        return self._matches("--metric", name, number) or not self.request.metrics

    def insists_on(self, name: str, number: str | None = None) -> bool:
        """Whether it is named in full, and not just caught by a wildcard."""
        return name in self.request.metrics or number in self.request.metrics

    def set_aside(self, name: str) -> bool:
        """Returns whether it would have been analysed otherwise."""
        self._set_aside[name] = None
        return any(matches(pattern, name) for pattern in self.request.metrics or ["*"])

    def time_weighted(self, name: str, number: str | None = None) -> bool | None:
        """None leaves it to the file."""
        marked = self._matches("--time-weighted", name, number)
        return False if self._matches("--not-time-weighted", name, number) else marked or None

    @property
    def unmatched(self) -> list[tuple[str, str]]:
        given = [(flag, pattern) for flag, patterns in self._flags.items() for pattern in patterns]
        return [each for each in given if each not in self._used]

    def check(self) -> None:
        """For when every name is known."""
        for flag, pattern in self.unmatched:
            near_first = sorted(self._offered, key=lambda name: pattern.lower() not in name.lower())
            there = f"There are {listed(near_first)}." if near_first else "There are none."
            aside = f" Set aside: {listed(list(self._set_aside))}." if self._set_aside else ""
            raise InputError(f"{flag} {pattern!r} matches no metric. {there}{aside}")

    def _matches(self, flag: str, name: str, number: str | None) -> bool:
        found = [each for each in self._flags[flag] if each == number or matches(each, name)]
        self._used.update((flag, pattern) for pattern in found)
        return bool(found)


class Namer:
    """Tells namesakes apart, as `delay` and `delay (2)`."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}

    def __call__(self, name: str) -> str:
        self._counts[name] = count = self._counts.get(name, 0) + 1
        return name if count == 1 else self(f"{name} ({count})")


def distinct(names: Iterable[str]) -> Sequence[str]:
    return list(map(Namer(), names))
