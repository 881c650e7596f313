"""A table in memory, whichever library it came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from simstop.in_process.frames.cells import Cells, text_of
from simstop.readers.columns.roles import Column
from simstop.readers.recording.recording import Recording
from simstop.readers.rows import SAMPLE_ROWS, Rows
from simstop.readers.table import Table
from simstop.vocabulary import limits

TELLING_ROWS = 10
"""So many are enough to tell a counter from a metric."""
_ROWS_AT_A_TIME = 1 << 17


@dataclass
class Frame:
    headings: list[str]
    columns: list[Cells]
    name: str = ""
    """Its key, if it is one of a frame's groups."""
    remarks: list[str] = field(default_factory=list)
    index: Cells | None = None
    """The outermost level of its index that has texts. It may be one of the columns."""

    def __post_init__(self) -> None:
        limits.check_metrics(len(self.columns))

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[Any, Any]]) -> Self:
        labels = list(dict.fromkeys(label for row in rows for label in row))
        columns = [Cells.of([row.get(label) for row in rows]) for label in labels]
        return cls(list(map(str, labels)), columns)

    @classmethod
    def joined(cls, frames: Sequence["Frame"]) -> "Frame":
        """End to end. A column that some lack is missing there."""
        if len(frames) == 1:
            return frames[0]
        return cls.of_rows([row for frame in frames for row in frame._rows()])

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def add(self, heading: str, cells: Cells) -> None:
        self.headings.append(heading)
        self.columns.append(cells)

    def drop(self, heading: str) -> None:
        if heading in self.headings:
            del self.columns[self.headings.index(heading)]
            self.headings.remove(heading)

    def sample(self) -> list[Column]:
        firsts = (cells[:SAMPLE_ROWS] for cells in self.columns)
        return [
            Column(heading, None, [text_of(item) for item in cells.items])
            if cells.numbers is None
            else Column(heading, cells.numbers, suffix=cells.unit)
            for heading, cells in zip(self.headings, firsts, strict=True)
        ]

    def read_into(self, recording: Recording, name: str, model: Sequence[Column]) -> None:
        """The guesses go by the `model` where it fits, so that all frames of a kind agree."""
        for remark in self.remarks:
            recording.notes.add(name, remark)
        if len(self):
            table = Table(name, model if self._is_like(model) else self.sample(), recording)
            table.read(self._pieces(table, name))

    def _is_like(self, model: Sequence[Column]) -> bool:
        return self.headings == [column.heading for column in model] and all(
            (cells.numbers is None) == (column.values is None)
            for cells, column in zip(self.columns, model, strict=True)
        )

    def _pieces(self, table: Table, name: str) -> Iterator[Rows]:
        # A column that was never filled is no metric to wait for. One NaN is a missing result.
        empty = [i for i in table.numbers if len(self) > 1 and self.columns[i].is_empty]
        for start in range(0, len(self), _ROWS_AT_A_TIME):

            def locate(row: int, start: int = start) -> str:
                return f"{name}, row {start + row}"

            columns = [cells[start : start + _ROWS_AT_A_TIME] for cells in self.columns]
            rows = Rows(len(columns[0]), locate)
            rows.numbers = {index: np.asarray(columns[index].numbers) for index in table.numbers}
            rows.blanks = {index: np.ones(rows.count, bool) for index in empty}
            rows.labels = {index: columns[index].labels() for index in table.texts}
            yield rows

    def _rows(self) -> Iterator[dict[str, Any]]:
        columns = [
            [text_of(item) for item in cells.items] if cells.numbers is None else cells.items
            for cells in self.columns
        ]
        return (dict(zip(self.headings, row, strict=True)) for row in zip(*columns, strict=True))


def model_of(frames: Sequence[Frame]) -> list[Column]:
    """The sample that tells most about the columns of them all."""
    longest = max(frames, key=len)
    if len(longest) < TELLING_ROWS:
        return Frame.joined(frames[:SAMPLE_ROWS]).sample()
    return longest.sample()
