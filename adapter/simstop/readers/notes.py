"""Warnings about files, each given once however many files it concerns."""

from simstop.vocabulary.wording import counted


class Notes:
    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}
        self._general: list[str] = []

    def add(self, place: str, text: str) -> None:
        self._places.setdefault(text, {})[place] = None

    def add_general(self, text: str) -> None:
        self._general.append(text)

    def warnings(self) -> list[str]:
        found = []
        for text, (first, *others) in self._places.items():
            more = f" (and {counted(len(others), 'other')})" if others else ""
            found.append(f"{first}{more}: {text}")
        return found + self._general
