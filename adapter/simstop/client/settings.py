"""Where to connect, from arguments or else from the environment."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop_estimators.errors import InputError
from simstop_estimators.goal import positive

_DEFAULT_TIMEOUT = 45.0
_T = TypeVar("_T")


@dataclass(frozen=True)
class Settings:
    address: Address
    experiment: str
    replication: int | None
    timeout: float
    credentials: Credentials


def find_settings(
    address: str | None,
    experiment: str | None,
    replication: int | None,
    timeout: float | None,
    token: str | None,
    ca_file: str | os.PathLike[str] | None,
) -> Settings | None:
    """None when no server is configured."""
    address = address or from_environment("SIMSTOP_ADDRESS", str)
    experiment = experiment or from_environment("SIMSTOP_EXPERIMENT", str)
    if not address and not experiment:
        return None
    if not address or not experiment:
        missing = "experiment" if address else "address"
        raise InputError(f"no {missing} is given: pass one, or set SIMSTOP_{missing.upper()}")
    if replication is None:
        replication = from_environment("SIMSTOP_REPLICATION", int)
    if replication is not None and not 0 <= replication < 2**32:
        raise InputError(f"replications are counted from 0; got {replication}")
    server, credentials = Address.parse(address), Credentials.find(token, ca_file)
    if server.tls:
        credentials.trusted()  # so that a bad file is refused now
    return Settings(server, experiment, replication, find_timeout(timeout), credentials)


def find_timeout(timeout: float | None) -> float:
    if timeout is None:
        timeout = from_environment("SIMSTOP_TIMEOUT", float)
    return _DEFAULT_TIMEOUT if timeout is None else positive("the timeout", timeout)


def from_environment(name: str, convert: Callable[[str], _T]) -> _T | None:
    text = os.environ.get(name, "").strip()
    try:
        return convert(text) if text else None
    except ValueError:
        raise InputError(f"{name} must be a number, not {text!r}") from None
