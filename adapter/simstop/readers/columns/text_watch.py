"""Notices the columns of text that differ between rows, within a file or from one to the next."""

from collections.abc import Iterable

from simstop.readers.notes import Notes
from simstop.readers.rows import Labels
from simstop.vocabulary.wording import listed


class TextWatch:
    def __init__(self) -> None:
        self._only_texts: dict[str, str | None] = {}
        """By the name of the column. None once it has had several."""

    def add(self, name: str, labels: Labels) -> None:
        codes, texts = labels
        if len(codes) and (known := self._only_texts.setdefault(name, texts[codes[0]])) is not None:
            is_same = known == texts[codes[0]] and (codes == codes[0]).all()
            self._only_texts[name] = known if is_same else None

    def note_pooled(self, file: str, names: Iterable[str], notes: Notes) -> None:
        """A column that was never added is taken to differ."""
        if differing := [name for name in names if self._only_texts.get(name) is None]:
            notes.add(
                file,
                f"the rows were pooled whatever the text in {listed(differing)}. "
                "--by, --scenario, --run and --where tell them apart.",
            )
