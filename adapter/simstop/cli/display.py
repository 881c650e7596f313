"""Shows progress and the simulators' output on standard error."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Protocol

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from simstop.cli import failures, progress
from simstop.cli.transcript import Transcript
from simstop.connection.remote import View
from simstop.vocabulary.report import Report, Status

_REDRAW_SECONDS = 0.2
_FIRST_LOG_SECONDS = 0.5
_LONGEST_LOG_GAP_SECONDS = 60.0
_MOST_METRICS = 8
_MOST_WARNINGS = 3
_SHORTEST_NAME = 12


class _Screen(Protocol):
    def update(self, view: View) -> None: ...

    def write(self, text: str) -> None: ...


class Display:
    def __init__(self, screen: _Screen) -> None:
        self._screen = screen
        self.transcript = Transcript(screen.write)

    def update(self, view: View) -> None:
        self.transcript.advance(view.report, view.progress.received)
        self._screen.update(replace(view, report=failures.untold(view.report)))

    def echo(self, replication: int, lines: list[str]) -> None:
        self.transcript.add(replication, lines)

    def make_way_for(self, report: Report, as_json: bool) -> None:
        will_be_told = report.status is Status.FAILED or failures.is_read_with_errors(as_json)
        self.transcript.close(report, tell_failures=not will_be_told)


@contextmanager
def open_display(quiet: bool) -> Iterator[Display]:
    console = Console(stderr=True)
    with ExitStack() as stack:
        if quiet:
            display = Display(_Silence())
        elif sys.stderr.isatty() and not console.is_dumb_terminal:
            live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
            display = Display(_Terminal(stack.enter_context(live)))
        else:
            display = Display(_Log())
        stack.callback(display.transcript.close)
        yield display


class _Silence:
    def update(self, view: View) -> None:
        pass

    def write(self, text: str) -> None:
        pass


class _Terminal:
    """A table that is redrawn in place. Cells are `Text`, so that no name is read as markup."""

    def __init__(self, live: Live) -> None:
        self._live = live
        self._start = self._next_redraw = time.monotonic()

    def update(self, view: View) -> None:
        now = time.monotonic()
        if now < self._next_redraw:
            return
        self._next_redraw = now + _REDRAW_SECONDS
        console = self._live.console
        room = max(min(console.height - 5 - 3 * _MOST_WARNINGS, _MOST_METRICS), 1)
        rows = progress.metric_rows(view, now - self._start, room)
        table = Table(*progress.HEADINGS, box=None, pad_edge=False)
        for row in _fitted(rows, console.width):
            table.add_row(*map(Text, row))
        rest = map(Text, progress.overview(view, len(rows)))
        notes = [Text(warning, "yellow") for warning in progress.warnings(view)[:_MOST_WARNINGS]]
        with suppress(OSError):
            headline = Text(progress.headline(view))
            self._live.update(Group(headline, table, *rest, *notes), refresh=True)

    def write(self, text: str) -> None:
        with suppress(OSError):
            self._live.console.out(text, highlight=False)


def _fitted(rows: list[list[str]], width: int) -> list[list[str]]:
    """Long names give way to the figures, and keep the part in which they differ."""
    _, *figures = zip(progress.HEADINGS, *rows, strict=True)
    room = width - sum(2 + max(map(len, column)) for column in figures)
    room = max(room, _SHORTEST_NAME)
    shared = len(os.path.commonprefix([row[0] for row in rows]))  # noqa: RUF071 (not paths)
    return [[_excerpt(name, max(shared - room // 3, 0), room), *cells] for name, *cells in rows]


def _excerpt(name: str, start: int, room: int) -> str:
    if start := max(min(start, len(name) - room), 0):
        name = f"…{name[start + 1 :]}"
    return name if len(name) <= room else f"{name[: room - 1]}…"


class _Log:
    """Plain lines, ever further apart, with each warning once."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next_entry = _FIRST_LOG_SECONDS
        self._warned: set[str] = set()
        self._writing = threading.Lock()

    def update(self, view: View) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed < self._next_entry or view.report.verdict.stop:
            return
        self._next_entry = elapsed + min(elapsed, _LONGEST_LOG_GAP_SECONDS)
        lines = [f"{elapsed:.1f} s; {progress.headline(view)}"]
        rows = progress.metric_rows(view, elapsed, _MOST_METRICS)
        for name, *cells in rows:
            named = zip(progress.HEADINGS[1:], cells, strict=True)
            lines.append(
                f"{name}: {', '.join(f'{key} {cell}' for key, cell in named if cell != '-')}"
            )
        lines += progress.overview(view, len(rows))
        fresh = [warning for warning in progress.warnings(view) if warning not in self._warned]
        self._warned.update(fresh[:_MOST_WARNINGS])
        lines += [f"warning: {warning}" for warning in fresh[:_MOST_WARNINGS]]
        self.write("\n".join(f"simstop: {line}" for line in lines))

    def write(self, text: str) -> None:
        # A closed terminal or pipe is no reason to lose the run.
        with self._writing, suppress(OSError):
            print(text, file=sys.stderr, flush=True)
