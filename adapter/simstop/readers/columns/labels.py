"""Finds the columns that say which setting, run or metric a row belongs to."""

from collections.abc import Sequence

import numpy as np

from simstop.readers.columns import headings
from simstop.readers.columns.roles import Column, Kind, Roles
from simstop.readers.request import NONE, Request
from simstop_estimators.errors import InputError

_FEW_WORDS = 10
_FEW_SETTINGS = 50


def assign_labels(columns: Sequence[Column], roles: Roles, request: Request) -> None:
    for variable in request.where:
        if (index := roles.column("--where", variable)) is not None:
            roles.filters[index] = variable
    roles.by = roles.column("--by", request.by)
    given = (roles.column("--scenario", each) for each in request.scenarios)
    roles.scenarios = list(dict.fromkeys(index for index in given if index is not None))
    if (run := roles.column("--run", request.run)) is not None:
        roles.runs = [run]
    elif request.run is None and len(columns) > 1:
        found = (i for i, column in enumerate(columns) if headings.RUN.fullmatch(column.words))
        roles.runs = [index for index in found if index not in (*roles.named, *roles.keys)]
    if len(set(roles.keys)) < len(roles.keys) and roles.scenarios:
        raise InputError(f"{roles.file}: --scenario, --run and --by each need a column of its own")
    if NONE not in request.scenarios and len(columns) > 1:
        taken = *roles.named, *roles.keys, roles.column("--time", request.time)
        roles.scenarios += [
            index
            for index, column in enumerate(columns)
            if index not in taken and _tells_systems_apart(column)
            if not request.pools_over(roles.names[index])
        ]


def _tells_systems_apart(column: Column) -> bool:
    """Some people number their random draws as scenarios, and their runs as experiments."""
    is_in_words = column.values is None and headings.EXPERIMENT.fullmatch(column.words)
    if not (is_in_words or headings.SCENARIO.fullmatch(column.words)):
        return False
    cells = column.texts if column.values is None else column.values[~np.isnan(column.values)]
    return any(cell != "" for cell in cells) and len(set(cells)) <= max(
        len(cells) / 2, _FEW_SETTINGS
    )


def find_names_column(columns: Sequence[Column], roles: Roles, request: Request) -> None:
    """In a long table, one column says which metric the value beside it belongs to."""
    lone = len(roles.metrics) == 1
    roles.bare = lone and bool(headings.VALUE.fullmatch(columns[roles.metrics[0]].words))
    if request.by is not None:
        return
    texts = [index for index, kind in roles.set_aside.items() if kind is Kind.TEXT]
    found = [index for index in texts if headings.METRIC_NAME.fullmatch(columns[index].words)]
    if not found and roles.bare:
        named = [index for index in texts if headings.ANY_NAME.fullmatch(columns[index].words)]
        found = [index for index in named or texts if _holds_few_words(columns[index].texts)]
    if len(found) == 1:
        roles.by = found[0]
        del roles.set_aside[roles.by]
    elif roles.bare and not (found or request.scenarios) and len(roles.scenarios) == 1:
        # Nothing else names the values, and as metrics its systems are not pooled either.
        (index,) = roles.scenarios
        if index not in roles.filters and _holds_few_words(columns[index].texts):
            roles.by = roles.scenarios.pop()


def has_a_column_for_each_run(columns: Sequence[Column], roles: Roles, request: Request) -> bool:
    numbered = all(headings.NUMBERED_RUN.fullmatch(columns[i].words) for i in roles.metrics)
    unasked = request.run is None and not (request.metrics or roles.runs) and roles.by is None
    return numbered and unasked and len(roles.metrics) > 1


def _holds_few_words(texts: Sequence[str]) -> bool:
    few = len(set(texts)) <= len(texts) / 2 + _FEW_WORDS
    return few and any(text[:1].isalpha() for text in texts)
