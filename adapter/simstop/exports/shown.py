"""`simstop.Report`: a report that can show itself."""

from dataclasses import dataclass
from typing import Any, Literal

from simstop.exports.data_frame import data_frame
from simstop.presentation.text import report_text
from simstop.vocabulary import report


@dataclass(frozen=True)
class Report(report.Report):
    """Estimates with their intervals, and all that it takes to repeat the experiment."""

    def __str__(self) -> str:
        return report_text(self)

    def to_frame(self, library: Literal["pandas", "polars"] = "pandas") -> Any:
        """The table of `--report FILE.csv` as a data frame: a row for each estimate."""
        return data_frame(self, library)

    def _repr_html_(self) -> str:
        """A table, in Jupyter."""
        from simstop.exports.page import notebook_table  # a simulator need not load templates

        return str(notebook_table(self))


def shown(plain: report.Report) -> Report:
    return Report(**vars(plain))
