"""The methods by name."""

from collections.abc import Callable
from typing import Any

from simstop_estimators.auto.method import Auto
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal
from simstop_estimators.method import Method

_METHODS: dict[str, Callable[[Goal, int | None], Method[Any]]] = {"auto": Auto}


def create_method(name: str, goal: Goal, replications: int | None) -> Method[Any]:
    """`replications` is None when their number is not fixed."""
    if name not in _METHODS:
        raise InputError(f"there is no method {name!r}; choose from: {', '.join(_METHODS)}")
    return _METHODS[name](goal, replications)
