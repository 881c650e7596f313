"""Recognises what has a label for each metric, without importing the library that it is from."""

import re
from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from types import SimpleNamespace
from typing import Any

import numpy as np

from simstop.vocabulary.arrays import Observations

_NUMBER = re.compile("[0-9]+")
_COUNTED_OFF = re.compile(
    r"[\W_]*(?:run|rep|replication|trial|seed|day|customer|patient|job|entity|packet|order)?[\W_]*"
)
_MOST_NUMBERED_FIGURES = 20
"""As `p50`, `p99` or `server 1`, `server 2` are."""


def by_label(item: Any) -> Mapping[Any, Any] | None:
    """The entries of a row. None for anything else."""
    if isinstance(item, Mapping):
        return item
    if isinstance(item, Observations | type):
        return None
    if isinstance(item, np.void) and item.dtype.names:
        return {label: item[label] for label in item.dtype.names}
    if isinstance(item, tuple) and hasattr(item, "_asdict"):
        entries: dict[str, Any] = item._asdict()
        if type(item).__name__ == "Pandas":  # of `itertuples`, which adds the row's own label
            entries.pop("Index", None)
        return entries
    if is_dataclass(item):
        return {field.name: getattr(item, field.name) for field in fields(item)}
    if isinstance(item, SimpleNamespace):
        return vars(item)
    if callable(getattr(item, "keys", None)) and are_names(item.keys()):
        return {label: item[label] for label in item.keys()}  # noqa: SIM118 (it yields its values)
    return None


def without_its_key(run: Any) -> Any:
    """A data frame's `iterrows` and `groupby` yield pairs of a key and what is meant."""
    is_a_pair = type(run) is tuple and len(run) == 2
    is_a_pair = is_a_pair and (hasattr(run[1], "index") or hasattr(run[1], "columns"))
    has_a_key = is_a_pair and (np.isscalar(run[0]) or isinstance(run[0], tuple | date))
    return run[1] if has_a_key and hasattr(run[1], "__array__") else run


def are_names(labels: Collection[Any]) -> bool:
    """Whether a Series with these holds figures of different kinds, and not one metric's values.

    Numbers and dates only order the values, and so do labels that repeat, or that count things off.
    """
    if not (all(isinstance(each, str) for each in labels) and 0 < len(set(labels)) == len(labels)):
        return False
    stems = {_NUMBER.sub("", label).lower() for label in labels}
    if len(stems) > 1 or not all(map(_NUMBER.search, labels)):
        return True
    return len(labels) <= _MOST_NUMBERED_FIGURES and not _COUNTED_OFF.fullmatch(stems.pop())
