"""Warnings about files, each given once however many files it concerns."""

from collections import Counter
from enum import Enum

from simstop.vocabulary.wording import counted, listed

SKIP_BAD_ROWS = "--skip-bad-rows leaves such rows out"
_FIRST = ", of which this is the first."
_MOST_LABELS = 5


class Skipped(Enum):
    """What a line was that gave no values, as the noun and the rest of a warning."""

    TITLE = "line", " of text above the table. If the header is there, say --header LINE."
    TEXT = "line", f" of text among or below the rows{_FIRST}"
    SUMMARY = (
        "summary row",
        f"{_FIRST} To keep such rows, label them like the others, or name their labels in --where.",
    )
    DOUBTFUL = (
        "row",
        f"{_FIRST} Nothing but the label suggests a summary. If it is one, leave such rows out.",
    )
    """These alone are kept."""
    HEADER = (
        "repeated header",
        ", and read on in the same run. If a new run begins at each, give it a file of its own, "
        "or name its column with --run.",
    )
    RULED_OUT = "row", " that --where rules out."
    DAMAGED = "damaged row", f"{_FIRST} If damage goes with the values, the estimates are biased."
    FOREIGN = "row", " under another header, from here on. --header with its line reads those."


class Notes:
    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}
        self._skipped: Counter[Skipped] = Counter()
        self._first_skipped: dict[Skipped, str] = {}
        self._labels: dict[Skipped, list[str]] = {}
        self._general: list[str] = []

    def add(self, place: str, text: str) -> None:
        self._places.setdefault(text, {})[place] = None

    def count_skipped(self, kind: Skipped, place: str, count: int = 1, label: str = "") -> None:
        """Adds up over all files, and keeps the first place."""
        self._first_skipped.setdefault(kind, place)
        self._skipped[kind] += count
        labels = self._labels.setdefault(kind, [])
        if label and label[:60] not in labels and len(labels) <= _MOST_LABELS:
            labels.append(label[:60])

    def has_counted(self, kind: Skipped) -> bool:
        return kind in self._skipped

    def add_general(self, text: str) -> None:
        self._general.append(text)

    def warnings(self) -> list[str]:
        found = []
        for text, (first, *others) in self._places.items():
            more = f" (and {counted(len(others), 'other')})" if others else ""
            found.append(f"{first}{more}: {text}")
        for kind, place in self._first_skipped.items():
            (noun, rest), labels = kind.value, self._labels[kind]
            if labels:
                more = ", among others" * (len(labels) > _MOST_LABELS)
                rest = f" labelled {listed(labels[:_MOST_LABELS])}{more}{rest}"
            verb = "kept" if kind is Skipped.DOUBTFUL else "skipped"
            found.append(f"{place}: {verb} {counted(self._skipped[kind], noun)}{rest}")
        return found + self._general
