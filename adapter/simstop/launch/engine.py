"""One replication's program, wherever it runs."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop.launch.echoes import abridged
from simstop.vocabulary import limits
from simstop.vocabulary.report import ReplicationStatus
from simstop_estimators.errors import SimstopError

Echo = Callable[[list[str]], None]
LONGEST_QUOTED_LINE = 1000


class LauncherError(SimstopError):
    """The place where the engines run is gone."""


@dataclass(frozen=True)
class Launch:
    command: Sequence[str]
    values_on_stdout: bool
    connect_timeout: float
    grace: float
    may_add_plugin: bool = True
    variables: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    launch: Launch
    address: Address
    credentials: Credentials
    experiment: str
    replication: int
    seed: int

    @property
    def command(self) -> list[str]:
        return [
            word.replace("{seed}", str(self.seed)).replace("{replication}", str(self.replication))
            for word in self.launch.command
        ]

    def without_token(self, text: str) -> str:
        """For a simulator's output, which may hold its environment."""
        return text.replace(self.credentials.token, "[token]") if self.credentials.token else text

    def environment(self) -> dict[str, str]:
        ours = {
            **self.launch.variables,
            "SIMSTOP_ADDRESS": str(self.address),
            "SIMSTOP_EXPERIMENT": self.experiment,
            "SIMSTOP_REPLICATION": str(self.replication),
            "SIMSTOP_SEED": str(self.seed),
            "SIMSTOP_TOKEN": self.credentials.token,
            "SIMSTOP_TOKEN_FILE": None,  # that is the server's own
            "SIMSTOP_CA_FILE": self.credentials.ca_file,
        }
        return {key: value for key, value in (os.environ | ours).items() if value is not None}


@dataclass(frozen=True)
class Ending:
    account: str
    """Such as "it exited with status 0"."""
    crashed: bool = False
    last_lines: list[str] = field(default_factory=list)
    feeding_error: str | None = None
    """Under --stdout, where it is all that counts; empty if there was none."""
    lost: bool = False
    """Its machine went away, through no fault of its own."""
    printed_more: bool = False

    def after(self, known_error: str | None) -> "Ending":
        """Without what the engine has already told the server."""
        if not (known_error and self.last_lines):
            return self
        lines = [rest for line in self.last_lines if (rest := abridged(line, known_error))]
        return replace(self, last_lines=lines, printed_more=True)

    def error(self, status: ReplicationStatus, stopped: bool, complaint: str) -> str:
        """What the report should say; empty if all went well. A complaint is why it was ended."""
        if self.lost:
            return "" if status is ReplicationStatus.FINISHED else self.account
        if self.feeding_error is not None:
            return self.feeding_error
        if complaint:
            return self.with_last_output(complaint)
        if status is ReplicationStatus.WAITING:
            hint = "" if self.crashed else " (if it prints its values, add --stdout)"
            return self.with_last_output(f"{self.account} and never connected{hint}")
        if self.crashed:
            return self.with_last_output(self.account)
        if status.active and not stopped:
            return self.with_last_output(f"{self.account} without closing its simstop run")
        return ""

    def with_last_output(self, account: str) -> str:
        if not self.last_lines:
            return f"{account}." if self.printed_more else f"{account}, and printed nothing."
        lines = [line[:LONGEST_QUOTED_LINE] for line in self.last_lines]
        while len(lines) > 1 and sum(map(len, lines)) > limits.ERROR_CHARACTERS // 2:
            del lines[0]  # or the server would cut off the end, where the cause tends to be
        return "\n".join([f"{account}. Its last output:", *lines])


class Engine(Protocol):
    @property
    def started(self) -> bool:
        """False while it waits for a core."""

    def ending(self) -> Ending | None:
        """None while it runs."""

    def dismiss(self) -> bool:
        """Tells it to end. Returns False if it already has, or has been told."""


class Launcher(Protocol):
    def start(self, job: Job, echo: Echo) -> Engine: ...

    def is_full(self) -> bool:
        """Whether those that wait for a core are unlikely to get one soon."""
