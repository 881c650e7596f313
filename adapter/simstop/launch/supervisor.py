"""Runs an experiment's replications to the end."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from simstop.channel import UnreachableError
from simstop.launch.child import Child
from simstop.launch.feeder import Feeder
from simstop.launch.reaper import Reaper
from simstop.remote import Remote, View
from simstop.report import ReplicationReport, ReplicationStatus, Report
from simstop_client.settings import DEFAULT_TIMEOUT
from simstop_estimators.errors import InputError, SimstopError

_POLL_SECONDS = 0.05
_GRACE_WHEN_INTERRUPTED = 2.0


@dataclass(frozen=True)
class Launch:
    command: Sequence[str]
    values_on_stdout: bool
    connect_timeout: float
    grace: float


class Display(Protocol):
    def update(self, view: View) -> None: ...

    def echo(self, replication: int, lines: list[str]) -> None: ...


@dataclass
class _Engine:
    child: Child
    feeder: Feeder | None = None
    complaint: str = ""
    """Why simstop had to end it."""

    def has_ended(self) -> bool:
        if not self.child.has_exited():
            return False
        if self.feeder is None:
            return True
        self.feeder.child_has_exited()
        return not self.feeder.is_alive()

    def dismiss(self, complaint: str) -> None:
        if not self.child.dismissed:
            self.child.dismiss()
            self.complaint = complaint if self.child.dismissed else ""

    def error(self, status: ReplicationStatus, stopped: bool) -> str:
        """What the report should say of its end; empty if all went well."""
        child = self.child
        if self.feeder is not None:
            return str(self.feeder.error or "")
        if self.complaint:
            return child.with_last_output(self.complaint)
        if status is ReplicationStatus.WAITING:
            hint = "" if child.crashed else " (if it prints its values, add --stdout)"
            return child.with_last_output(f"{child.ending()} and never connected{hint}")
        if child.crashed:
            return child.with_last_output(child.ending())
        if status.active and not stopped:
            return child.with_last_output(f"{child.ending()} without closing its simstop run")
        return ""


class Supervisor:
    def __init__(
        self,
        remote: Remote,
        name: str,
        launch: Launch,
        display: Display,
        interrupted: Callable[[], bool],
    ) -> None:
        self._remote = remote
        self._name = name
        self._launch = launch
        self._display = display
        self._interrupted = interrupted
        self._engines: dict[int, _Engine] = {}
        self._waiting = 0
        self._last_connection = self._last_answer = time.monotonic()
        self._stopped_at: float | None = None

    def run(self, replications: Sequence[ReplicationReport]) -> Report:
        with Reaper(self._name) as reaper:
            for replication in replications:
                self._engines[replication.replication] = self._start(replication, reaper)
            while self._engines:
                time.sleep(_POLL_SECONDS)
                self._look_in_patiently()
        return self._remote.view(self._name).report

    def _start(self, replication: ReplicationReport, reaper: Reaper) -> _Engine:
        number, seed, address = replication.replication, replication.seed, str(self._remote.address)
        command = [
            word.replace("{seed}", str(seed)).replace("{replication}", str(number))
            for word in self._launch.command
        ]
        environment = os.environ | {
            "SIMSTOP_ADDRESS": address,
            "SIMSTOP_EXPERIMENT": self._name,
            "SIMSTOP_REPLICATION": str(number),
            "SIMSTOP_SEED": str(seed),
        }
        echo = partial(self._display.echo, number)
        engine = _Engine(Child(command, environment, reaper, echo, self._launch.values_on_stdout))
        if self._launch.values_on_stdout:
            engine.feeder = Feeder(engine.child, address, self._name, number)
            engine.feeder.start()
        return engine

    def _look_in_patiently(self) -> None:
        """Waits for an absent server for as long as the engines do."""
        try:
            self._look_in()
            self._last_answer = time.monotonic()
        except InputError as error:
            raise SimstopError(
                f"the server at {self._remote.address} no longer has the experiment {self._name}: "
                "it was deleted, or the server was restarted"
            ) from error
        except UnreachableError:
            if self._interrupted() or time.monotonic() - self._last_answer > DEFAULT_TIMEOUT:
                raise

    def _look_in(self) -> None:
        # Exits first: the view must be no older than they are, or it could miss a Goodbye.
        ended = [number for number, engine in self._engines.items() if engine.has_ended()]
        if self._interrupted() and self._stopped_at is None:
            self._remote.cancel(self._name)
        view = self._remote.view(self._name)
        self._display.update(view)
        statuses = {entry.replication: entry.status for entry in view.report.replications}
        stopped = view.report.verdict.stop
        for number in ended:
            error = self._engines[number].error(statuses[number], stopped)
            self._remote.abandon(self._name, number, error)
            del self._engines[number]
        if stopped:
            self._enforce_stop()
        else:
            self._enforce_connection(
                [
                    number
                    for number in self._engines
                    if statuses[number] is ReplicationStatus.WAITING
                ]
            )

    def _enforce_connection(self, waiting: list[int]) -> None:
        # Each connection restarts the clock, since many engines on few cores are slow to start.
        if len(waiting) != self._waiting:
            self._waiting, self._last_connection = len(waiting), time.monotonic()
        timeout = self._launch.connect_timeout
        if time.monotonic() - self._last_connection > timeout:
            for number in waiting:
                self._engines[number].dismiss(
                    f"it never connected in {timeout:g} s (see --connect-timeout and --stdout), "
                    "so it was terminated"
                )

    def _enforce_stop(self) -> None:
        if self._stopped_at is None:
            self._stopped_at = time.monotonic()
        grace = 0 if self._launch.values_on_stdout else self._launch.grace
        if self._interrupted():
            grace = min(grace, _GRACE_WHEN_INTERRUPTED)
        if time.monotonic() - self._stopped_at >= grace:
            for engine in self._engines.values():
                engine.dismiss(f"it still ran {grace:g} s after the stop, so it was terminated")
