"""Shows progress and the simulators' output on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from simstop.cli import progress
from simstop.connection.remote import View
from simstop.launch.supervisor import Display
from simstop.vocabulary.wording import printable

_REDRAW_SECONDS = 0.2
_FIRST_LOG_SECONDS = 0.5
_LONGEST_LOG_GAP_SECONDS = 60.0
_MOST_LOGGED_METRICS = 10
_MOST_LIVE_WARNINGS = 3


@contextmanager
def open_display(quiet: bool) -> Iterator[Display]:
    console = Console(stderr=True)
    if quiet:
        yield _Silence()
    elif sys.stderr.isatty() and not console.is_dumb_terminal:
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            yield _Terminal(live)
    else:
        yield _Log()


class _Silence:
    def update(self, view: View) -> None:
        pass

    def echo(self, replication: int, lines: list[str]) -> None:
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
        warnings = progress.warnings(view)[:_MOST_LIVE_WARNINGS]
        room = max(self._live.console.height - 4 - 3 * _MOST_LIVE_WARNINGS, 1)
        table = Table(*progress.HEADINGS, box=None, pad_edge=False)
        for row in progress.metric_rows(view, now - self._start, room):
            table.add_row(*map(Text, row))
        notes = [Text(warning, "yellow") for warning in warnings]
        with suppress(OSError):
            self._live.update(Group(Text(progress.headline(view)), table, *notes), refresh=True)

    def echo(self, replication: int, lines: list[str]) -> None:
        with suppress(OSError):
            self._live.console.out(_labelled(replication, lines), highlight=False)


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
        for name, *cells in progress.metric_rows(view, elapsed, _MOST_LOGGED_METRICS):
            named = zip(progress.HEADINGS[1:], cells, strict=True)
            lines.append(
                f"{name}: {', '.join(f'{key} {cell}' for key, cell in named if cell != '-')}"
            )
        fresh = [warning for warning in progress.warnings(view) if warning not in self._warned]
        self._warned.update(fresh[:_MOST_LOGGED_METRICS])
        lines += [f"warning: {warning}" for warning in fresh[:_MOST_LOGGED_METRICS]]
        self._write("\n".join(f"simstop: {line}" for line in lines))

    def echo(self, replication: int, lines: list[str]) -> None:
        self._write(_labelled(replication, lines))

    def _write(self, text: str) -> None:
        # A closed terminal or pipe is no reason to lose the run.
        with self._writing, suppress(OSError):
            print(text, file=sys.stderr, flush=True)


def _labelled(replication: int, lines: list[str]) -> str:
    return "\n".join(f"[{replication}] {printable(line.expandtabs())}" for line in lines)
