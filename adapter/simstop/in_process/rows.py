"""Recognises what has a label for each metric, without importing the library that it is from."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from types import SimpleNamespace
from typing import Any

import numpy as np

from simstop.vocabulary.arrays import Observations
from simstop_estimators.errors import InputError


def by_label(item: Any) -> Mapping[Any, Any] | None:
    """The entries of a row, or the columns of a table. None for anything else."""
    if isinstance(item, Mapping):
        return item
    if isinstance(item, Observations | type):
        return None
    if labels := _column_labels(item):
        return {str(label): item[label] for label in labels}
    if isinstance(item, tuple) and hasattr(item, "_asdict"):
        entries: dict[str, Any] = item._asdict()
        if type(item).__name__ == "Pandas":  # of `itertuples`, which adds the row's own label
            entries.pop("Index", None)
        return entries
    if is_dataclass(item):
        return {field.name: getattr(item, field.name) for field in fields(item)}
    if isinstance(item, SimpleNamespace):
        return vars(item)
    if callable(getattr(item, "keys", None)) and _are_names(item.keys()):
        return {label: item[label] for label in item.keys()}  # noqa: SIM118 (it yields its values)
    return None


def is_a_table(item: Any) -> bool:
    return bool(_column_labels(item))


def rows_of(runs: Iterable[Any]) -> Iterable[Any]:
    """A data frame would yield its columns' labels."""
    if not (is_a_table(runs) and (columns := by_label(runs))):
        return map(_without_its_key, runs)
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _without_its_key(run: Any) -> Any:
    """A data frame's `iterrows` and `groupby` yield pairs of a key and what is meant."""
    is_a_pair = type(run) is tuple and len(run) == 2 and hasattr(run[1], "index")
    has_a_key = is_a_pair and (np.isscalar(run[0]) or isinstance(run[0], tuple | date))
    return run[1] if has_a_key and hasattr(run[1], "__array__") else run


def _column_labels(item: Any) -> list[Any]:
    """Of a data frame, or of a record or an array of them."""
    if isinstance(item, np.ndarray | np.void):
        return list(item.dtype.names or ())
    labels = getattr(item, "columns", None) if hasattr(item, "__array__") else None
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        return []
    found = list(labels)
    if len(set(map(str, found))) < len(found):
        raise InputError("a table's columns are its metrics, so each needs a label of its own")
    return found


def _are_names(labels: Any) -> bool:
    """Numbers and dates only order the values of one metric, and so do labels that repeat."""
    return all(isinstance(each, str) for each in labels) and 0 < len(set(labels)) == len(labels)
