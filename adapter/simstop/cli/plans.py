"""Makes a plan from flags and a configuration file."""

import os
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

from simstop.cli.text_files import read_small_text
from simstop.vocabulary.plan import EVERY_METRIC, Plan, matches, random_seed
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError
from simstop_estimators.goal import GOAL_KEYS, Goal, overlaid

_Settings = dict[str, Any]


def plan_from(
    options: Namespace, default_replications: int | None = None, figures: bool = False
) -> Plan:
    return Plan(
        goals=_goals(options),
        method=options.method,
        method_options=method_options(options),
        replications=default_replications if options.replications is None else options.replications,
        lockstep=not options.no_lockstep,
        joint=options.joint,
        seed=random_seed() if options.seed is None else options.seed,
        max_time=options.max_time,
        terminating=options.terminating,
        figures=figures,
        pools=tuple(dict.fromkeys(options.pool)),
        units=units_from(options),
    )


def units_from(options: Namespace) -> dict[str, str]:
    """A unit for all metrics comes last, so that it does not hide one for some."""
    pairs = [text.rpartition("=") for text in options.unit]
    pairs.sort(key=lambda pair: not pair[0])
    return {name or EVERY_METRIC: unit.strip() for name, _, unit in pairs}


def goal_flags(options: Namespace) -> _Settings:
    return {key: value for key in GOAL_KEYS if (value := getattr(options, key)) is not None}


def method_options(options: Namespace) -> dict[str, str]:
    pairs = [text.partition("=") for text in options.method_option or ()]
    for name, equals, value in pairs:
        if not equals or not (name + value).isprintable():
            raise InputError(f"a method's option is NAME=VALUE, such as segment=1024; got {name!r}")
    return {name: value for name, _, value in pairs}


def available_cores() -> int:
    """Those that this process may use, which on a cluster node are not all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _goals(options: Namespace) -> dict[str, Goal]:
    """A metric's own table comes first, then the flags, then the file's top level."""
    flags = goal_flags(options)
    Goal.of(**flags)  # so that a bad flag is not blamed on the file
    top_level, tables = _read_config(options.config) if options.config else ({}, {})
    patterns = [*tables, *(options.metric or [])] or [EVERY_METRIC]
    patterns += [pool for pool in options.pool if not any(matches(p, pool) for p in patterns)]
    shared = overlaid(top_level, flags)
    return {pattern: Goal.of(**overlaid(shared, tables.get(pattern, {}))) for pattern in patterns}


def _read_config(path: str) -> tuple[_Settings, dict[str, _Settings]]:
    text = read_small_text(Path(path))
    try:
        document = tomllib.loads(text)
        tables = document.pop("metrics", {})
        if not isinstance(tables, dict):
            raise InputError("`metrics` must hold one table for each metric, as in [metrics.delay]")
        return _checked(document, "the top level"), {
            pattern: _checked(table, f"metric {pattern!r}") for pattern, table in tables.items()
        }
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from None


def _checked(table: object, where: str) -> _Settings:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table, as in [metrics.delay]")
    settings = {key.replace("-", "_"): value for key, value in table.items()}
    for key, value in settings.items():
        if isinstance(value, dict):
            raise InputError(
                f"{where} holds a table {key!r}; a goal goes under [metrics.NAME], and a name with "
                'dots needs quotes, as in [metrics."host.delay"]'
            )
        if key not in GOAL_KEYS:
            raise InputError(f"{where} has an unknown key {key!r}; there are {listed(GOAL_KEYS)}")
    try:
        Goal.of(**settings)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return settings
