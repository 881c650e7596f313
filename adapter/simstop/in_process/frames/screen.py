"""Frames that come one by one, and perhaps without end.

Each passes through a table, and goes on as a dict of its metrics. So it is read only when needed,
and the experiment stops as it does on any other stream.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from simstop.in_process.frames.frame import TELLING_ROWS, Frame, model_of
from simstop.in_process.frames.keywords import in_keywords, rewording
from simstop.in_process.frames.recognition import Recogniser
from simstop.in_process.frames.summaries import without_summaries
from simstop.in_process.frames.tap import NAME, Metrics, Tap
from simstop.in_process.iterables import peeked
from simstop.readers.columns.roles import Column
from simstop.readers.request import Request
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Report
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_ROWS_AT_A_TIME = 1024
_MOST_BARREN = 10_000
"""Frames that are empty, or that `where` rules out. They may never end."""


class Screen:
    def __init__(self, plan: Plan, request: Request, recogniser: Recogniser) -> None:
        self._tap = Tap(plan, request)
        self._recogniser = recogniser
        self._model: list[Column] = []
        self._barren = 0

    def runs(self, runs: Iterable[Any]) -> Iterator[Any]:
        """Those of a terminating simulation. A frame with a run column may hold several."""
        for run in self._framed(runs):
            yield from self._sifted(run).values() if isinstance(run, Frame) else [self._inner(run)]

    def source(self, source: Any) -> Any:
        """One replication."""
        frame = self._recogniser.frame(source)
        return self._inner(source) if frame is None else self._as_one([frame])

    def annotated(self, report: Report) -> Report:
        """With what the tables have to say."""
        if self._model:
            with rewording():
                return in_keywords(self._tap.annotated(report), (c.heading for c in self._model))
        if self._recogniser.has_keywords:
            raise InputError(
                "keywords such as metric, where and time_weighted speak of a data frame's columns, "
                "but there is no frame. Pass one, or use items such as simstop.TimeWeighted"
            )
        return report

    def _inner(self, source: Any) -> Any:
        """Its first item tells whether it yields frames, and is not taken before it is needed."""
        if not isinstance(source, Iterator) and type(source) not in (list, tuple):
            return source
        return chain.from_iterable(map(self._items, [source]))

    def _items(self, source: Iterable[Any]) -> Iterator[Any]:
        first, items = peeked(source)
        if self._recogniser.row(first) is not None:
            return self._as_one(iter(lambda: list(islice(items, _ROWS_AT_A_TIME)), []))
        return items if self._recogniser.frame(first) is None else self._as_one(items)

    def _as_one(self, items: Iterable[Any]) -> Iterator[Any]:
        labels: dict[str, None] = {}
        for item in self._framed(items):
            if not isinstance(item, Frame):
                yield item
                continue
            runs = self._sifted(item)
            labels |= dict.fromkeys(runs)
            if len(labels) > 1:
                raise InputError(
                    f"a source is one run, but this one has {listed(list(labels), 2)}. Pass its "
                    "frames as the sources, or say run='none'"
                )
            yield from runs.values()

    def _framed(self, items: Iterable[Any]) -> Iterator[Any]:
        """With a `Frame` for each table. The first wait until they tell what the columns are."""
        held: list[Frame] = []
        for item in items:
            frame = item if isinstance(item, Frame) else self._recogniser.frame(item)
            if frame is not None:
                with rewording():
                    frame = without_summaries(frame, NAME, self._tap.selection, self._tap.notes)
            if frame is not None and not self._model:
                held.append(frame)
                if sum(map(len, held)) >= TELLING_ROWS or len(held) == TELLING_ROWS:
                    yield from self._released(held)
            else:
                yield from self._released(held)
                yield item if frame is None else frame
        yield from self._released(held)

    def _released(self, held: list[Frame]) -> list[Frame]:
        frames, held[:] = held[:], []
        if any(frames):
            self._model = model_of(frames)
        return frames

    def _sifted(self, frame: Frame) -> dict[str, Metrics]:
        with rewording():
            frame.read_into(self._tap, NAME, self._model)
        runs = self._tap.emptied()
        self._barren = 0 if runs else self._barren + 1
        if self._barren == _MOST_BARREN:
            raise InputError(f"{_MOST_BARREN:,} frames in a row have given no values")
        return runs
