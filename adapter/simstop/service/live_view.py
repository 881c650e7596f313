"""The pages that show a server's experiments as they run."""

import asyncio
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from simstop.experiment.errors import NotFoundError
from simstop.experiment.experiment import Experiment
from simstop.exports.files import NO_MATPLOTLIB, can_draw
from simstop.exports.markup import render
from simstop.exports.page import page_values, tone_of
from simstop.exports.selection import MOST_LISTED, most_telling
from simstop.service.host import Host
from simstop.service.painter import Painter
from simstop.service.server import Server
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport
from simstop_estimators.errors import SimstopError

_T = TypeVar("_T")
_FRESH_SECONDS = 0.5
_REST = 2
"""What took a second to make is not made again for so many."""
_MOST_KEPT = 64
_PATIENCE_SECONDS = 10.0
_WATCHED_SECONDS = 2.5


@dataclass(frozen=True)
class Page:
    content: bytes
    version: str = ""


class LiveView:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._painter = Painter()
        self._pages = _Cache(patience=_PATIENCE_SECONDS, longest_rest=30)
        self._pictures = _Cache(patience=0, longest_rest=2)
        self._last_visit = -_WATCHED_SECONDS

    def experiments(self) -> Page:
        return self._pages.get(None, self._list)

    def experiment(self, name: str) -> Page:
        host, self._last_visit = self._server.catalogue[name], time.monotonic()
        return self._pages.get(host.salt, partial(self._describe, host), host.verdict.stop)

    def pictures(self, name: str, metric: str) -> Page:
        host = self._server.catalogue[name]
        report, _ = self._read(host, partial(_metric, name=metric, with_figures=False))
        draw = partial(self._draw, host, metric)
        return self._pictures.get(
            (host.salt, metric), draw, host.verdict.stop, _version(report, host)
        )

    def linger(self) -> None:
        """If someone is watching, gives their browser the time to fetch the final state."""
        if time.monotonic() - self._last_visit < _WATCHED_SECONDS:
            time.sleep(_WATCHED_SECONDS)

    def close(self) -> None:
        self._painter.close()

    def _list(self) -> bytes:
        newest = list(self._server.catalogue)[::-1]
        hosts = sorted(newest, key=lambda host: host.verdict.stop)[:MOST_LISTED]
        return render("experiments.html", hosts=hosts, total=len(newest), tone_of=tone_of).encode()

    def _describe(self, host: Host) -> bytes:
        report = self._read(host, lambda experiment: experiment.report())
        listed = most_telling(report, MOST_LISTED)
        return render(
            "experiment.html",
            **page_values(report, listed),
            name=host.name,
            progress=host.progress,
            pictures={metric.name: _version(metric, host) for metric in listed},
            exact=None,
        ).encode()

    def _draw(self, host: Host, metric: str) -> bytes:
        if not can_draw():
            return render("pictures.html", drawn=[], left_out=[NO_MATPLOTLIB]).encode()
        subject = self._read(host, partial(_metric, name=metric, with_figures=True))
        return self._painter.draw(*subject)

    def _read(self, host: Host, reader: Callable[[Experiment], _T]) -> _T:
        try:
            reading = asyncio.run_coroutine_threadsafe(host.read(reader), self._server.loop)
            return reading.result(_PATIENCE_SECONDS)
        except (CancelledError, RuntimeError):
            raise SimstopError("The server is shutting down.") from None
        except TimeoutError:
            raise SimstopError("The experiment is busy; this page will try again.") from None


class _Cache:
    """Makes one page at a time, and spends only a small share of the time on any one."""

    def __init__(self, patience: float, longest_rest: float) -> None:
        self._longest_rest = longest_rest
        self._patience = patience
        self._making = threading.Lock()
        self._kept: OrderedDict[Hashable, tuple[Page, float]] = OrderedDict()

    def get(
        self, key: Hashable, make: Callable[[], bytes], ended: bool = False, version: str = ""
    ) -> Page:
        """A page with a `version` lasts as long as that. An ending is shown without delay."""
        key = key, ended
        if page := self._usable(key, version):
            return page
        if not self._making.acquire(timeout=self._patience):
            raise SimstopError("The server is busy; this page will try again.")
        try:
            return self._usable(key, version) or self._make(key, version, make)
        finally:
            self._making.release()

    def _usable(self, key: Hashable, version: str) -> Page | None:
        page, expiry = self._kept.get(key, (None, 0.0))
        if page and (time.monotonic() < expiry or (version and page.version == version)):
            return page
        return None

    def _make(self, key: Hashable, version: str, make: Callable[[], bytes]) -> Page:
        started = time.monotonic()
        page = Page(make(), version)
        now = time.monotonic()
        rest = min(max(_REST * (now - started), _FRESH_SECONDS), self._longest_rest)
        self._kept[key] = page, now + rest
        self._kept.move_to_end(key)
        if len(self._kept) > _MOST_KEPT:
            self._kept.popitem(last=False)
        return page


def _metric(experiment: Experiment, name: str, with_figures: bool) -> tuple[MetricReport, Plan]:
    if (metric := experiment.metrics.get(name)) is None:
        raise NotFoundError("there is no such metric")
    plan = Plan({name: metric.goal}, terminating=experiment.plan.terminating)
    return experiment.report_on(name, with_figures), plan


def _version(metric: MetricReport, host: Host) -> str:
    """Changes when the pictures do."""
    return f"{metric.observations}-{metric.status}-{host.verdict.status}"
