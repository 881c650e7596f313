"""Runs an experiment's replications to the end."""

import time
from collections.abc import Callable
from functools import partial
from typing import Protocol

from simstop.client.settings import find_timeout
from simstop.connection.channel import NoSuchExperimentError, UnreachableError
from simstop.connection.remote import Remote, View
from simstop.launch.engine import Ending, Engine, Job, Launch, Launcher
from simstop.vocabulary.report import ReplicationStatus, Report
from simstop_estimators.errors import SimstopError

_POLL_SECONDS = 0.1
_STEPS = 10
_STEPS_WHEN_TERMINATING = 50
_LONGEST_DISPLAY_GAP = 5.0
_GRACE_WHEN_INTERRUPTED = 2.0
_REPLACEMENTS_FOR_EACH = 3
"""So that a model that brings down its machine does not do so for ever."""


class Display(Protocol):
    def update(self, view: View) -> None: ...

    def echo(self, replication: int, lines: list[str]) -> None: ...


class Supervisor:
    def __init__(
        self,
        remote: Remote,
        name: str,
        launch: Launch,
        launcher: Launcher,
        display: Display,
        interrupted: Callable[[], bool],
    ) -> None:
        self._remote = remote
        self._name = name
        self._launch = launch
        self._launcher = launcher
        self._display = display
        self._interrupted = interrupted
        self._credentials = remote.engine_credentials(name)
        self._engines: dict[int, Engine] = {}
        self._complaints: dict[int, str] = {}
        """Why simstop had to end an engine."""
        self._deferred: set[int] = set()
        """Those whose start the experiment does not wait for."""
        self._terminating = False
        self._replacements_left = 0
        self._next_display = 0.0
        self._connecting: list[int] = []
        self._last_connection = self._last_answer = time.monotonic()
        self._patience = find_timeout(None)
        self._stopped_at: float | None = None

    def run(self, created: Report) -> Report:
        self._terminating = created.plan.terminating
        self._replacements_left = _REPLACEMENTS_FOR_EACH * len(created.replications)
        for replication in created.replications:
            self._start(replication.replication, replication.seed or 0)
        while self._engines:
            # Exits first: the view must be no older than they are, or it could miss a Goodbye.
            if self._patiently(partial(self._look_in, self._await_endings())) is None:
                time.sleep(_POLL_SECONDS)
        while (view := self._patiently(partial(self._remote.view, self._name))) is None:
            time.sleep(_POLL_SECONDS)
        return view.report

    def _start(self, number: int, seed: int) -> None:
        job = Job(self._launch, self._remote.address, self._credentials, self._name, number, seed)
        self._engines[number] = self._launcher.start(job, partial(self._display.echo, number))

    def _await_endings(self) -> dict[int, Ending]:
        """Until the next poll. Where the next replication waits for an ending, it looks oftener."""
        steps = _STEPS_WHEN_TERMINATING if self._terminating else _STEPS
        for _ in range(steps):
            time.sleep(_POLL_SECONDS / steps)
            if found := {n: end for n, engine in self._engines.items() if (end := engine.ending())}:
                return found
        return {}

    def _view(self) -> View:
        """The whole of it only for the display, which must not take much of the time."""
        if (started := time.monotonic()) < self._next_display:
            return self._remote.view(self._name, only=self._engines)
        view = self._remote.view(self._name)
        self._display.update(view)
        self._next_display = started + min(10 * (time.monotonic() - started), _LONGEST_DISPLAY_GAP)
        return view

    def _patiently(self, call: Callable[[], View]) -> View | None:
        """Waits for an absent server for as long as the engines do."""
        try:
            view = call()
        except NoSuchExperimentError as error:
            raise SimstopError(
                f"the server at {self._remote.address} no longer has the experiment {self._name}: "
                "it was deleted, or the server was restarted with another --data"
            ) from error
        except UnreachableError:
            if self._interrupted() or time.monotonic() - self._last_answer > self._patience:
                raise
            self._last_connection = time.monotonic()  # no engine can connect meanwhile
            return None
        self._last_answer = time.monotonic()
        return view

    def _look_in(self, endings: dict[int, Ending]) -> View:
        if self._interrupted() and self._stopped_at is None:
            self._remote.cancel(self._name)
        view = self._view()
        statuses = {entry.replication: entry.status for entry in view.report.replications}
        errors = {entry.replication: entry.error for entry in view.report.replications}
        stopped = view.report.verdict.stop
        if stopped:
            self._drop_latecomers(statuses)
        for number, ending in endings.items():
            if number in self._engines:
                self._retire(number, ending.after(errors[number]), statuses[number], stopped)
        if stopped:
            self._enforce_stop()
            return view
        waiting = [n for n in self._engines if statuses.get(n) is ReplicationStatus.WAITING]
        self._enforce_connection([number for number in waiting if self._engines[number].started])
        if not self._terminating:  # there, a core comes free with each run
            self._defer([number for number in waiting if not self._engines[number].started])
        return view

    def _retire(
        self, number: int, ending: Ending, status: ReplicationStatus, stopped: bool
    ) -> None:
        error = ending.error(status, stopped, self._complaints.get(number, ""))
        replaced = bool(error) and ending.lost and self._replacements_left > 0
        if stopped and self._terminating:  # its result is not needed, however it ended
            self._remote.abandon(self._name, number, "")
        elif stopped or not (replaced or self._terminating):
            self._remote.abandon(self._name, number, error)
        else:
            if not self._terminating:
                error += "; its values count, and a new replication took its place."
            if successor := self._remote.replace(self._name, number, error):
                self._start(*successor)
                if not self._terminating:
                    self._deferred.add(successor[0])
            self._replacements_left -= replaced
        del self._engines[number]

    def _defer(self, queued: list[int]) -> None:
        """Otherwise a round would wait for them, and they for the end of the run."""
        if not self._deferred.issuperset(queued) and self._launcher.is_full():
            self._remote.defer(self._name, queued)
            self._deferred.update(queued)

    def _enforce_connection(self, connecting: list[int]) -> None:
        # Each connection restarts the clock, since many engines on few cores are slow to start.
        if connecting != self._connecting:
            self._connecting, self._last_connection = connecting, time.monotonic()
        timeout = self._launch.connect_timeout
        if time.monotonic() - self._last_connection > timeout:
            for number in connecting:
                self._dismiss(
                    number,
                    f"it never connected in {timeout:g} s (see --connect-timeout and --stdout)",
                )

    def _drop_latecomers(self, statuses: dict[int, ReplicationStatus]) -> None:
        """The stop frees cores, on which some of them start; how those end is of no account."""
        for number, engine in list(self._engines.items()):
            if statuses[number] is ReplicationStatus.WAITING and (
                number in self._deferred or not engine.started
            ):
                self._engines.pop(number).dismiss()

    def _enforce_stop(self) -> None:
        if self._stopped_at is None:
            self._stopped_at = time.monotonic()
        grace = 0 if self._launch.values_on_stdout else self._launch.grace
        if self._interrupted():
            grace = min(grace, _GRACE_WHEN_INTERRUPTED)
        if time.monotonic() - self._stopped_at >= grace:
            for number in self._engines:
                self._dismiss(number, f"it still ran {grace:g} s after the stop")

    def _dismiss(self, number: int, complaint: str) -> None:
        if self._engines[number].dismiss():
            self._complaints[number] = f"{complaint}, so it was terminated"
