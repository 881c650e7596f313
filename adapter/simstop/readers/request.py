"""What the user has said about the files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from simstop.vocabulary.plan import matches

NONE = "none"
"""In place of a column: there is no such."""


@dataclass(frozen=True)
class Request:
    """Each field is the flag of that name. A column is given by its name, or its number from 1."""

    metrics: Sequence[str] = ()
    time_weighted: Sequence[str] = ()
    not_time_weighted: Sequence[str] = ()
    spans: Sequence[str] = ()
    rates: Sequence[str] = ()
    time: str | None = None
    end_time: float | None = None
    run: str | None = None
    by: str | None = None
    scenarios: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    skip_bad_rows: bool = False

    def allows(self, variable: str, value: str) -> bool:
        """Whether `--where` lets this value through."""
        return any(
            matches(pattern, value) or _same_number(pattern, value)
            for pattern in self.where[variable]
        )

    def pools_over(self, parameter: str) -> bool:
        """Whether runs or rows are to be one sample although they differ in it."""
        if parameter in self.scenarios:
            return False
        return NONE in self.scenarios or "*" in self.where.get(parameter, ())


def _same_number(one: str, other: str) -> bool:
    try:
        return float(one) == float(other.replace(",", "."))
    except ValueError:
        return False
