"""The CSV's table as a data frame, of a library that is loaded only now."""

from importlib import import_module
from typing import Any

from simstop.exports.csv_table import COLUMNS, records
from simstop.vocabulary.report import Report
from simstop_estimators.errors import InputError

_OTHER = {"pandas": "polars", "polars": "pandas"}
_NUMBERS = "parameter", "estimate", "low", "high", "confidence"
"""Any of these may be empty throughout, and then could not tell its own type."""


def data_frame(report: Report, library: str) -> Any:
    if library not in _OTHER:
        raise InputError(f"to_frame takes 'pandas' or 'polars', not {library!r}")
    try:
        module = import_module(library)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"to_frame needs {library}: pip install {library}, or call "
            f"to_frame({_OTHER[library]!r}) or to_dict()",
            name=library,
        ) from error
    rows = list(records(report))
    frame = module.DataFrame({column: [row.get(column) for row in rows] for column in COLUMNS})
    types = dict.fromkeys(_NUMBERS, float)
    return frame.astype(types) if library == "pandas" else frame.cast(types)
