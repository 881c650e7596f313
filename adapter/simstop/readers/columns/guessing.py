"""Gives each column its role: what the flags say, and a guess for the rest."""

from collections.abc import Collection, Sequence

from simstop.readers.columns import counters, dates, headings, labels
from simstop.readers.columns.roles import Column, Kind, Roles
from simstop.readers.notes import Notes
from simstop.readers.request import Request
from simstop.readers.selection import Selection, distinct
from simstop.vocabulary.series import UNNAMED
from simstop.vocabulary.wording import counted
from simstop_estimators.errors import InputError

_FEW_COLUMNS = 20
_MOST_NAMED = 20


def assign_roles(file: str, columns: Sequence[Column], selection: Selection) -> Roles:
    request = selection.request
    _refuse_sideways(file, columns, request)
    roles = Roles(file, _names(columns))
    named = {
        i for i, name in enumerate(roles.names) if selection.takes_for_a_metric(name, str(i + 1))
    }
    roles.named = named
    labels.assign_labels(columns, roles, request)
    time = _given_time(columns, roles, request)
    free = [index for index in range(len(columns)) if index not in (*roles.labels, time)]
    _set_aside(columns, roles, free, named)
    _assign_numbers(columns, roles, free)
    if time is not None:
        roles.clocks = [time]
        if columns[time].values is not None:
            roles.counters.insert(0, time)
    elif request.time is None:
        roles.clocks = counters.find_clocks(columns, roles)
        if selection.needs_times:
            _offer_dates(columns, roles, request)
    labels.find_names_column(columns, roles, request)
    roles.wide = labels.has_a_column_for_each_run(columns, roles, request)
    return roles


def _refuse_sideways(file: str, columns: Sequence[Column], request: Request) -> None:
    rows = max((len(column.values) for column in columns if column.values is not None), default=0)
    unnamed = not any(column.heading for column in columns) and not request.metrics
    if unnamed and len(columns) > _FEW_COLUMNS and rows < _FEW_COLUMNS:
        raise InputError(
            f"{file} has {counted(rows, 'row')} and {len(columns):,} columns. Observations go down "
            "a column, so transpose it; or, if each column is a metric, say --metric '*'"
        )


def _names(columns: Sequence[Column]) -> Sequence[str]:
    lone = len(columns) == 1
    return distinct(
        column.heading or (UNNAMED if lone else f"column {number}")
        for number, column in enumerate(columns, 1)
    )


def _given_time(columns: Sequence[Column], roles: Roles, request: Request) -> int | None:
    time = roles.column("--time", request.time)
    if time is None:
        return None
    if time in roles.labels or not (
        columns[time].values is not None or dates.are_dates(columns[time].texts)
    ):
        raise InputError(
            f"{roles.file}: --time needs numbers, or {dates.FORMS}, which {roles.names[time]!r} "
            "does not hold"
        )
    return time


def _offer_dates(columns: Sequence[Column], roles: Roles, request: Request) -> None:
    """A column that merely rises may order a level's steps, but would give a rate another unit."""
    if any(roles.set_aside[index] is Kind.TIME for index in roles.clocks):
        return
    if request.rates or request.spans or not roles.clocks:
        for index in roles.set_aside:
            if dates.are_dates(columns[index].texts):
                roles.clocks.append(index)
                roles.set_aside[index] = Kind.TIME


def _set_aside(
    columns: Sequence[Column], roles: Roles, free: Sequence[int], named: Collection[int]
) -> None:
    """Those of the free columns that seem to be no metrics, unless a flag has named them."""
    runs = counters.rows_of_each_run(columns, roles)
    first = next((index for index in free if columns[index].values is not None), None)
    for index in free:
        column = columns[index]
        if index in named:
            if column.values is None:
                raise InputError(f"{roles.file}: {roles.names[index]!r} does not hold numbers")
        elif column.values is None:
            is_time = headings.TIME.fullmatch(column.words)
            roles.set_aside[index] = Kind.TIME if is_time else Kind.TEXT
        elif kind := counters.counter_kind(column, runs, index == first):
            roles.set_aside[index] = kind
        elif index == 0 and counters.has_row_names(columns):
            roles.set_aside[index] = Kind.INDEX


def _assign_numbers(columns: Sequence[Column], roles: Roles, free: Sequence[int]) -> None:
    """Each free column of numbers is a metric or a counter."""
    numeric = [index for index in free if columns[index].values is not None]
    if all(index in roles.set_aside for index in numeric):
        # A congestion window rises too, and the file must have been written for something.
        rising = [index for index in numeric if not counters.is_named_a_counter(columns[index])]
        for index in numeric if len(numeric) == 1 else rising[-1:]:
            del roles.set_aside[index]
    roles.metrics = [index for index in numeric if index not in roles.set_aside]
    roles.counters = [index for index in numeric if index in roles.set_aside]


def note_set_aside(roles: Roles, selection: Selection, notes: Notes | None) -> None:
    """There are no `notes` for a table whose metrics are not wanted."""
    aside = [
        f"{roles.names[column]!r} ({kind})"
        for column, kind in roles.set_aside.items()
        if selection.set_aside(roles.names[column]) and not (kind is Kind.TEXT and roles.metrics)
    ]
    if aside and notes:
        shown = ", ".join(aside[:_MOST_NAMED]) + ", ..." * (len(aside) > _MOST_NAMED)
        notes.add(roles.file, f"set aside {shown}. --metric with the full name overrules.")
