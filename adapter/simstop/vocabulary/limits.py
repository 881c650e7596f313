"""The stated limits. docs/limits.md lists them."""

from simstop_estimators.errors import InputError, LimitError

EXPERIMENT_NAME_BYTES = 200
ENGINE_ID_BYTES = 200
METRIC_NAME_BYTES = 1000
UNIT_BYTES = 40
ERROR_CHARACTERS = 4000
WARNING_CHARACTERS = 1000
ENGINE_WARNINGS = 20
METRICS = 10_000
REPLICATIONS = 10_000
TERMINATING_REPLICATIONS = 100_000
STEADY_RUNS = 10_000
EXPERIMENTS = 10_000
SETTINGS = 1000
GOALS = 1000
CALLS = 50_000
MESSAGE_BYTES = 4 << 20
LOST_AFTER_SECONDS = 60.0
"""Longer than the clients keep trying to reconnect."""


def check_name(what: str, name: str, most_bytes: int) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be a text that is not empty, not {name!r}")
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        raise InputError(f"{what} must be valid UTF-8, which {name!r} is not") from None
    if size > most_bytes:
        raise LimitError(f"{what} may be at most {most_bytes} bytes long: {name[:40]!r}...")


def check_unit(unit: str) -> None:
    if unit != "":
        check_name("a unit", unit, UNIT_BYTES)


def check_metrics(count: int) -> None:
    if count > METRICS:
        raise LimitError(f"an experiment takes at most {METRICS:,} metrics")
