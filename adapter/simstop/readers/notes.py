"""Warnings about files, each given once however many files it concerns."""

from dataclasses import dataclass

from simstop.vocabulary.wording import counted

RULED_OUT = "row", " that --where rules out."


@dataclass
class _Skipped:
    place: str
    count: int = 0


class Notes:
    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}
        self._skipped: dict[tuple[str, str], _Skipped] = {}
        self._general: list[str] = []

    def add(self, place: str, text: str) -> None:
        self._places.setdefault(text, {})[place] = None

    def count_skipped(self, place: str, count: int, noun: str, rest: str) -> None:
        """Adds up over all files, and keeps the first place. `rest` ends the warning."""
        self._skipped.setdefault((noun, rest), _Skipped(place)).count += count

    def add_general(self, text: str) -> None:
        self._general.append(text)

    def warnings(self) -> list[str]:
        found = []
        for text, (first, *others) in self._places.items():
            more = f" (and {counted(len(others), 'other')})" if others else ""
            found.append(f"{first}{more}: {text}")
        for (noun, rest), each in self._skipped.items():
            found.append(f"{each.place}: skipped {counted(each.count, noun)}{rest}")
        return found + self._general
