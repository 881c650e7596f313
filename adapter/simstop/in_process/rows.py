"""Recognises what has a label for each metric, without importing the library that it is from."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from simstop.vocabulary.arrays import Observations


def by_label(item: Any) -> Mapping[Any, Any] | None:
    """The entries of a row, or the columns of a table. None for anything else."""
    if isinstance(item, Mapping):
        return item
    if isinstance(item, Observations | type):
        return None
    if labels := _column_labels(item):
        return {label: item[label] for label in labels}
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
    if not (labels := _column_labels(runs)):
        return runs
    columns = [runs[label] for label in labels]  # type: ignore[index]
    return (dict(zip(labels, row, strict=True)) for row in zip(*columns, strict=True))


def _column_labels(item: Any) -> list[str]:
    """Of a data frame, or of a record or an array of them."""
    if isinstance(item, np.ndarray | np.void):
        return list(item.dtype.names or ())
    labels = getattr(item, "columns", None) if hasattr(item, "__array__") else None
    return list(labels) if isinstance(labels, Iterable) and _are_names(labels) else []


def _are_names(labels: Any) -> bool:
    """Numbers and dates only order the values of one metric, and so do labels that repeat."""
    return all(isinstance(each, str) for each in labels) and 0 < len(set(labels)) == len(labels)
