"""Tells a table's metrics from its times, indices and labels, by name and by content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simstop.readers.request import Request
from simstop.readers.rows import Indices, groups, labelled
from simstop.readers.selection import Selection, distinct
from simstop.vocabulary.series import UNNAMED
from simstop.vocabulary.wording import counted, listed
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError

NONE = "none"
"""In place of a column: there is no such."""
_UNIT = r"(?: (?:in )?(?:[pnuµm]?s|secs?|seconds?|min|minutes?|h|hours?))?"
_TIME = re.compile(
    r"(?:t|(?:sim |simulation |event |current |vec|sim)?time|time ?stamp|date ?(?:time)?|now|clock)"
    + _UNIT
)
_INDEX = re.compile(r"(?:.* )?(?:id|uid|index|idx)|seq|seq (?:no|num)|row|#|no|nr|unnamed 0")
_RUN = re.compile(
    r"(?:rng ?)?(?:run|rep|replica|replicate|replication|repetition|trial|seed)"
    r"(?: ?(?:id|no|nr|number|index))?"
)
_NUMBERED_RUN = re.compile(r"(?:run|rep|replica|replicate|replication|repetition|trial|seed) ?\d+")
_NAME = re.compile(r"(?:metric|variable|statistic|stat|signal|series|measure)(?: name)?")
_VALUE = re.compile(r"|val|value|values")
_DURATION = re.compile(
    r"(?!.*\b(?:start|begin|end)(?: time)?$)"
    r".*(?:delay|latency|respon|service|wait|sojourn|queu|rtt|duration|life|inter(?!val))"
)
_CONVINCING_RISES = 7
_RISES_FOR_A_FALL = 20
_FEW_COLUMNS = 20


@dataclass(frozen=True)
class Column:
    """A look at its first rows."""

    heading: str
    values: Floats | None
    """None if it does not hold numbers."""
    texts: Sequence[str] = ()

    @property
    def words(self) -> str:
        """`simTime_s` and `Sim time (s)` give `sim time s`."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.heading)
        return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))


@dataclass
class Roles:
    names: list[str]
    metrics: list[int] = field(default_factory=list)
    """Those that `--metric` may pick."""
    counters: list[int] = field(default_factory=list)
    """Times and indices."""
    clocks: list[int] = field(default_factory=list)
    """The counters that could be the time."""
    runs: list[int] = field(default_factory=list)
    by: int | None = None
    filters: dict[int, str] = field(default_factory=dict)
    """The columns of `--where`, each as that names it."""
    set_aside: dict[int, str] = field(default_factory=dict)
    """With what each was taken for."""
    bare: bool = False
    """The label in the `by` column is a metric's whole name."""
    wide: bool = False
    """Each metric's column is really a run, of one unnamed metric."""

    @property
    def labels(self) -> list[int]:
        return list({*self.runs, *self.filters, *([] if self.by is None else [self.by])})


def assign_roles(file: str, columns: Sequence[Column], selection: Selection) -> Roles:
    request = selection.request
    _refuse_sideways(file, columns, request)
    lone = len(columns) == 1
    roles = Roles(
        list(
            distinct(
                column.heading or (UNNAMED if lone else f"column {index + 1}")
                for index, column in enumerate(columns)
            )
        )
    )
    named = {i for i, name in enumerate(roles.names) if selection.insists_on(name, str(i + 1))}
    _assign_labels(file, columns, roles, request, named)
    time = _column(file, roles, "--time", request.time)
    if time is not None and (columns[time].values is None or time in roles.labels):
        raise InputError(f"{file}: --time needs numbers, which {roles.names[time]!r} does not hold")
    free = [index for index in range(len(columns)) if index not in (*roles.labels, time)]
    numeric = [index for index in free if columns[index].values is not None]
    runs = _rows_of_each_run(columns, roles)
    for index in free:
        if index not in numeric:
            if index in named:
                raise InputError(f"{file}: {roles.names[index]!r} does not hold numbers")
            roles.set_aside[index] = "time" if _TIME.fullmatch(columns[index].words) else "text"
        elif index not in named and (
            kind := _counter_kind(columns[index], runs, index == numeric[0])
            or ("an index" if index == 0 and _has_row_names(columns) else None)
        ):
            roles.set_aside[index] = kind
    roles.metrics = [index for index in numeric if index not in roles.set_aside]
    if not roles.metrics:
        # A congestion window rises too, and the file must have been written for something.
        rising = [index for index in numeric if not _is_named_a_counter(columns[index])]
        for index in numeric if len(numeric) == 1 else rising[-1:]:
            roles.metrics.append(index)
            del roles.set_aside[index]
    roles.counters = [index for index in numeric if index in roles.set_aside]
    if time is not None:
        roles.counters, roles.clocks = [time, *roles.counters], [time]
    elif request.time is None:
        roles.clocks = _clocks(columns, roles)
    _find_names_column(columns, roles, request)
    numbered = all(_NUMBERED_RUN.fullmatch(columns[index].words) for index in roles.metrics)
    unasked = request.run is None and not (request.metrics or roles.runs) and roles.by is None
    roles.wide = numbered and unasked and len(roles.metrics) > 1
    return roles


def _assign_labels(
    file: str, columns: Sequence[Column], roles: Roles, request: Request, named: set[int]
) -> None:
    for variable in request.where:
        if (index := _column(file, roles, "--where", variable)) is not None:
            roles.filters[index] = variable
    roles.by = _column(file, roles, "--by", request.by)
    if (run := _column(file, roles, "--run", request.run)) is not None:
        roles.runs = [run]
    elif request.run is None and len(columns) > 1:
        found = (index for index, column in enumerate(columns) if _RUN.fullmatch(column.words))
        roles.runs = [index for index in found if index not in (*named, roles.by)]


def _column(file: str, roles: Roles, flag: str, given: str | None) -> int | None:
    if given in roles.names:
        return roles.names.index(given)
    if given in (None, NONE):
        return None
    for index in range(len(roles.names)):
        if given == str(index + 1):
            return index
    raise InputError(f"{file}: {flag} names no column {given!r}. There are {listed(roles.names)}")


def _rows_of_each_run(columns: Sequence[Column], roles: Roles) -> Sequence[Indices | slice]:
    labels = (columns[index] for index in roles.runs)
    keys = zip(
        *(each.texts if each.values is None else each.values for each in labels), strict=True
    )
    return groups(labelled([str(key) for key in keys]).codes) or [slice(None)]


def _is_named_a_counter(column: Column) -> bool:
    return any(pattern.fullmatch(column.words) for pattern in (_TIME, _INDEX, _RUN))


def _has_row_names(columns: Sequence[Column]) -> bool:
    """pandas and R leave their index unnamed. Joining or sorting frames puts it out of order."""
    first, *others = columns
    unnamed = not first.heading and bool(others) and all(column.heading for column in others)
    return (
        unnamed and first.values is not None and bool((first.values == first.values.round()).all())
    )


def _counter_kind(column: Column, runs: Sequence[Indices | slice], first: bool) -> str | None:
    assert column.values is not None
    parts = [column.values[rows] for rows in runs]
    steps = np.concatenate([np.diff(part[np.isfinite(part)]) for part in parts])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if _TIME.fullmatch(column.words):
        # A column called `time` that goes up and down holds durations.
        return "time" if falls <= 1 or 2 * falls < rises or not rises else None
    if _INDEX.fullmatch(column.words):
        return "an index"
    if _RUN.fullmatch(column.words):
        return "a run's number"
    if _DURATION.match(column.words) or (column.heading and _VALUE.fullmatch(column.words)):
        return None
    # Times and indices tend to come first, and so less evidence will do there.
    enough = max(min(_CONVINCING_RISES, len(steps)), 2) if first else _CONVINCING_RISES
    if rises >= enough and falls <= first * rises / _RISES_FOR_A_FALL:
        return "an index" if (steps[steps > 0] == 1).all() else "it keeps rising"
    return None


def _clocks(columns: Sequence[Column], roles: Roles) -> list[int]:
    for kind in ("time", "it keeps rising", "an index"):
        found = [index for index in roles.counters if roles.set_aside[index] == kind]
        if found := [index for index in found if not _INDEX.fullmatch(columns[index].words)]:
            return found
    return []


def _find_names_column(columns: Sequence[Column], roles: Roles, request: Request) -> None:
    """In a long table, one column says which metric the value beside it belongs to."""
    roles.bare = len(roles.metrics) == 1 and bool(_VALUE.fullmatch(columns[roles.metrics[0]].words))
    if request.by is not None:
        return
    texts = [index for index, kind in roles.set_aside.items() if kind == "text"]
    found = [index for index in texts if _NAME.fullmatch(columns[index].words)]
    if not found and roles.bare:
        named = [index for index in texts if columns[index].words in ("name", "key")]
        found = [index for index in named or texts if _holds_few_words(columns[index].texts)]
    if len(found) == 1:
        roles.by = found[0]
        del roles.set_aside[roles.by]


def _holds_few_words(texts: Sequence[str]) -> bool:
    few = 2 * len(set(texts)) <= len(texts) + _FEW_COLUMNS
    return few and any(text[:1].isalpha() for text in texts)


def _refuse_sideways(file: str, columns: Sequence[Column], request: Request) -> None:
    rows = max((len(column.values) for column in columns if column.values is not None), default=0)
    unnamed = not any(column.heading for column in columns) and not request.metrics
    if unnamed and len(columns) > _FEW_COLUMNS and rows < _FEW_COLUMNS:
        raise InputError(
            f"{file} has {counted(rows, 'row')} and {len(columns):,} columns. Observations go down "
            "a column, so transpose it; or, if each column is a metric, say --metric '*'"
        )
