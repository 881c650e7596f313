"""One column of any library, as the numbers or the labels that a table takes."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from simstop.in_process.gaps import is_absent
from simstop.readers.rows import Labels, Mask, labelled
from simstop_estimators.arrays import Floats

_NUMBERS = Real, Decimal, np.bool_
_DURATIONS = timedelta, np.timedelta64
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Cells:
    items: NDArray[Any]
    numbers: Floats | None = None
    """None for labels. What is missing is NaN."""
    unit: str = ""

    @classmethod
    def of(cls, column: Any) -> Self:
        is_a_list = isinstance(column, list)
        items = np.fromiter(column, object, len(column)) if is_a_list else np.asarray(column)
        if items.ndim > 1:
            return cls(np.fromiter(items, object, len(items)))
        if str(getattr(column, "dtype", "")) == "category":  # even if its labels are numbers
            return cls(items)
        if items.dtype.kind in "biuf":
            return cls(items, np.ascontiguousarray(items, np.float64))
        if items.dtype.kind == "m":
            return cls(items, items / _SECOND, "s")
        return cls._of_objects(items) if items.dtype == object else cls(items)

    @classmethod
    def _of_objects(cls, items: NDArray[Any]) -> Self:
        present = np.array([not _is_missing(item) for item in items], bool)
        kinds, numbers = set(map(type, items[present])), np.full(len(items), np.nan)
        if kinds and all(issubclass(kind, _DURATIONS) for kind in kinds):
            numbers[present] = [_seconds(item) for item in items[present]]
            return cls(items, numbers, "s")
        if all(issubclass(kind, _NUMBERS) for kind in kinds):
            numbers[present] = items[present]
            return cls(items, numbers)
        return cls(items)

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, span: slice | Mask) -> "Cells":
        numbers = None if self.numbers is None else self.numbers[span]
        return Cells(self.items[span], numbers, self.unit)

    @property
    def is_empty(self) -> bool:
        return self.numbers is not None and bool(np.isnan(self.numbers).all())

    def labels(self) -> Labels:
        if self.items.dtype == object:
            return labelled([text_of(item) for item in self.items])
        distinct, codes = np.unique(self.items, return_inverse=True)
        return labelled([text_of(item) for item in distinct], codes)


def text_of(item: Any) -> str:
    """A missing value turns whole numbers into floats, which must not change their labels."""
    if isinstance(item, str):
        return str(item)
    if _is_missing(item):
        return ""
    return str(item).removesuffix(".0" * isinstance(item, float | np.floating))


def _is_missing(item: Any) -> bool:
    """NaN and NaT differ from themselves."""
    return is_absent(item) or (not hasattr(item, "__len__") and bool(item != item))


def _seconds(duration: timedelta | np.timedelta64) -> float:
    return duration.total_seconds() if isinstance(duration, timedelta) else duration / _SECOND
