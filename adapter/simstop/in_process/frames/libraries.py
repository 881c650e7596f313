"""Takes apart the objects of pandas, Polars, Arrow and numpy, by their looks: none is imported."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from simstop.in_process.frames.cells import Cells, text_of
from simstop.in_process.frames.frame import Frame
from simstop.in_process.rows import are_names
from simstop.readers.columns import counters, headings
from simstop.readers.columns.roles import Column
from simstop.vocabulary.series import UNNAMED
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_JOINED = (
    "its index repeats, as if frames had been joined, but that was not taken for runs. If they "
    "are, pass a list of the frames, or add a `run` column."
)


def is_a_data_frame(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        return bool(item.dtype.names)
    return _is_lazy(item) or (hasattr(item, "__array__") and hasattr(item, "columns"))


def is_a_series(item: Any) -> bool:
    return hasattr(item, "__array__") and hasattr(item, "name") and not is_a_data_frame(item)


def is_grouped(item: Any) -> bool:
    return type(item).__name__.endswith("GroupBy") and isinstance(item, Iterable)


def index_of_groups(item: Any) -> str | None:
    """The name of a Series' index, unless that only counts off its values or gives their times."""
    index = getattr(item, "index", None)
    if not isinstance(name := getattr(index, "name", None), str) or not is_a_series(item):
        return None
    words = headings.words_of(name)
    counting = headings.TIME, headings.RUN, headings.OF_A_CLOCK, headings.CUSTOMER
    is_a_counter = any(pattern.fullmatch(words) for pattern in counting) or (
        headings.INDEX.fullmatch(words) and not headings.POPULATION.fullmatch(words)
    )
    return None if is_a_counter or item.index.dtype.kind in "mM" else name


def figures_by_group(series: Any) -> dict[str, Any]:
    """Under the names that `by` would give them."""
    suffix = f".{series.name}" if isinstance(series.name, str) and series.name else ""
    return {text_of(label) + suffix: figure for label, figure in series.items()}


def from_data_frame(table: Any) -> Frame:
    table = table.collect() if _is_lazy(table) else table
    if hasattr(table, "iloc"):  # whose labels may repeat
        _refuse_sideways(table)
        columns = list(table.items())
    else:
        labels = table.dtype.names if isinstance(table, np.ndarray) else None
        labels = labels or getattr(table, "column_names", table.columns)
        columns = [(label, table[label]) for label in labels]
    frame = Frame([_heading(label) for label, _ in columns], [Cells.of(c) for _, c in columns])
    return _with_index(frame, table)


def from_series(series: Any) -> Frame:
    """A name that is no text is that of the row or column from which it was cut."""
    name = series.name if isinstance(series.name, str) and series.name else UNNAMED
    return _with_index(Frame([name], [Cells.of(series)]), series)


def from_groups(grouped: Any) -> Iterator[Frame]:
    """A group's key is its name and no metric. One that tells systems apart stays a column."""
    names = _names_of_keys(grouped)
    for key, part in grouped:
        frame = from_series(part) if is_a_series(part) else from_data_frame(part)
        frame.name, frame.remarks = f"group {_heading(key)}", []
        for name, label in zip(names, _as_list(key), strict=False):
            frame.drop(name)
            if headings.SCENARIO.fullmatch(headings.words_of(name)):
                frame.add(name, Cells(np.full(len(frame), text_of(label), object)))
        yield frame


def _names_of_keys(grouped: Any) -> list[str]:
    if hasattr(grouped, "ngroups"):  # of pandas
        names = grouped.size().index.names if grouped.as_index else _as_list(grouped.keys)
        levels = _as_list(grouped.level) * len(names)
        return [
            f"level_{level}" if name is None else str(name)
            for name, level in zip(names, levels, strict=False)
        ]
    keys = (key for each in _as_list(getattr(grouped, "by", ())) for key in _as_list(each))
    return [key if isinstance(key, str) else str(key.meta.output_name()) for key in keys]


def _is_lazy(item: Any) -> bool:
    return hasattr(type(item), "collect_schema") and hasattr(type(item), "collect")


def _as_list(keys: Any) -> list[Any]:
    return list(keys) if isinstance(keys, list | tuple) else [keys]


def _heading(label: Any) -> str:
    return ".".join(filter(None, map(text_of, _as_list(label))))


def _refuse_sideways(table: Any) -> None:
    """As `pandas.concat(rows, axis=1)` leaves them."""
    words = [headings.words_of(_heading(label)) for label in table.columns]
    numbered = all(each.isdecimal() or headings.NUMBERED_RUN.fullmatch(each) for each in words)
    if numbered and len(words) > 1 and are_names(table.index):
        raise InputError(
            f"the frame has rows named {listed(list(table.index), 3)}, and numbered columns. "
            "Each metric needs a column, so pass its transpose, frame.T"
        )


def _with_index(frame: Frame, table: Any) -> Frame:
    """Each level of a pandas index that says more than the order of the rows. None is a metric."""
    if not hasattr(table, "iloc"):
        return frame
    index = table.index
    for number, name in enumerate(index.names):
        level = index.get_level_values(number)
        labels = Cells(np.asarray(level))
        if frame.index is None and labels.items.dtype == object:
            frame.index = labels
        if name is None and number == index.nlevels - 1:
            if level.dtype.kind in "fmM":
                name = "time"
            elif level.dtype.kind in "iu":
                frame.remarks += [_JOINED] * (not index.is_unique and level.nunique() > 1)
                continue
            elif index.is_unique and not are_names(level.unique()):
                continue
        heading = f"level_{number}" if name is None else _heading(name)
        if heading not in frame.headings:
            cells = Cells.of(level)
            is_a_counter = counters.is_named_a_counter(Column(heading, None))
            frame.add(heading, cells if is_a_counter and cells.numbers is not None else labels)
    return frame
