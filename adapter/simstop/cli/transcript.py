"""The simulators' output, held back a little, since a failure's lines belong in its account."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable

from simstop.cli.failures import Failures, gist
from simstop.launch.echoes import abridged
from simstop.launch.engine import LONGEST_QUOTED_LINE
from simstop.vocabulary.report import ReplicationReport, Report
from simstop.vocabulary.wording import printable

_HOLD_SECONDS = 2.0
"""Time for a simulator that has printed its error to exit."""
_MOST_HELD_LINES = 200
_SURVIVAL_SECONDS = 5.0
"""If values still come so long after a failure, the report may be far off."""


class Transcript:
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._held: dict[int, deque[tuple[float, str]]] = defaultdict(deque)
        self._failures = Failures()
        self._failed_at: dict[int, float] = {}
        self._told: set[int] = set()
        self._known: set[str] = set()
        self._received = 0
        self._lock = threading.Lock()

    def add(self, replication: int, lines: list[str]) -> None:
        now = time.monotonic()
        with self._lock:
            held = self._held[replication]
            held.extend((now, line) for line in lines)
            excess = len(held) - _MOST_HELD_LINES
            self._show(replication, [held.popleft()[1] for _ in range(excess)])

    def advance(self, report: Report, received: int) -> None:
        now = time.monotonic()
        failed = {each.replication: each for each in report.replications if each.error}
        goes_on = received > self._received and not report.verdict.stop
        self._received = received
        with self._lock:
            for number in failed:
                self._failed_at.setdefault(number, now)
            for number in sorted(self._held.keys() - failed.keys()):
                self._release(number, now - _HOLD_SECONDS)
            due = [n for n in failed if now - self._failed_at[n] > _SURVIVAL_SECONDS and goes_on]
            self._tell([failed[number] for number in due if number not in self._told], True)

    def close(self, report: Report | None = None, tell_failures: bool = False) -> None:
        """Shows all that is left, but for what the report's failures say."""
        with self._lock:
            failed = [each for each in report.replications if each.error] if report else []
            self._tell(
                [each for each in failed if each.replication not in self._told], tell_failures
            )
            for number in sorted(self._held):
                self._release(number, float("inf"))

    def _release(self, replication: int, until: float) -> None:
        held, lines = self._held[replication], []
        while held and held[0][0] <= until:
            lines.append(held.popleft()[1])
        if not held:
            del self._held[replication]
        self._show(replication, lines)

    def _tell(self, failed: list[ReplicationReport], with_accounts: bool) -> None:
        for each in failed:
            self._told.add(each.replication)
            lines = [line for _, line in self._held.pop(each.replication, ())]
            unquoted = [line for line in lines if not _is_in(each.error or "", line)]
            self._show(each.replication, self._failures.news(unquoted))
        novel = [each for each in failed if gist(each.error or "") not in self._known]
        self._known.update(gist(each.error or "") for each in failed)
        for account in self._failures.accounts(novel) if with_accounts else ():
            self._write("simstop: warning: " + "\n  ".join(map(printable, account.as_output())))

    def _show(self, replication: int, lines: list[str]) -> None:
        if lines:
            self._write(
                "\n".join(f"[{replication}] {printable(line.expandtabs())}" for line in lines)
            )


def _is_in(error: str, line: str) -> bool:
    if not line.strip():
        return True
    return len(line) <= LONGEST_QUOTED_LINE and abridged(line, error) != line
