"""The flags with which `analyze` is told about a table, as keywords of `estimate`."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from simstop.in_process.frames.cells import text_of
from simstop.readers.request import NONE
from simstop.vocabulary.report import Report
from simstop_estimators.errors import InputError
from simstop_estimators.goal import RunResult

Names = Iterable[str] | str
_FLAG = re.compile(
    r"(?<![\w'-])--(metric|where|run|by|scenario|time-weighted|not-time-weighted|time|span|rate"
    r"|end-time|pool|unit|result|terminating)(?![\w-])"
    r"(?: ('[^']*'|(?!--)\S*[^\s,;.:]))?"
)
_VALUES = NONE, *RunResult


def as_names(given: Names) -> tuple[str, ...]:
    return tuple(map(str, given)) if _is_several(given) else (str(given),)


def as_conditions(where: Mapping[str, Any] | None) -> dict[str, list[str]]:
    if not isinstance(where, Mapping | None):
        raise InputError(f"where takes a dict, such as {{'load': 0.9}}, not {where!r}")
    return {
        str(name): list(map(text_of, values if _is_several(values) else [values]))
        for name, values in (where or {}).items()
    }


def in_keywords(report: Report, headings: Iterable[str]) -> Report:
    """Its warnings say `by='node'` for `--by node`."""
    columns = {*headings, *(metric.name for metric in report.metrics)}

    def reworded(warnings: Iterable[str]) -> tuple[str, ...]:
        return tuple(_reworded(text, columns) for text in warnings)

    metrics = tuple(replace(each, warnings=reworded(each.warnings)) for each in report.metrics)
    return replace(report, metrics=metrics, warnings=reworded(report.warnings))


@contextmanager
def rewording() -> Iterator[None]:
    """The same for an error."""
    try:
        yield
    except InputError as error:
        error.args = (_reworded(str(error), ()),)
        raise


def _is_several(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str)


def _reworded(message: str, columns: Container[str]) -> str:
    message = message.replace("--skip-bad-rows", "NaN in their place")
    message = message.replace("start its line with #", "drop its row")
    return _FLAG.sub(partial(_as_keyword, columns), message)


def _as_keyword(columns: Container[str], flag: re.Match[str]) -> str:
    keyword, word = flag[1].replace("-", "_"), flag[2] or ""
    argument = word.strip("'")
    if keyword == "terminating":
        return flag[0].replace("--terminating", "terminating=True")
    if keyword == "where" and "=" in argument:
        name, _, value = argument.partition("=")
        return f"where={{{name!r}: {value!r}}}"
    if argument != word or word in columns or word in _VALUES:
        return f"{keyword}={argument!r}"
    return f"{keyword}= {word}".rstrip()
