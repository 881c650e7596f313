"""What the guesses start from, and what they find. Columns go by their index."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from simstop.readers.columns import headings
from simstop.readers.request import NONE
from simstop.vocabulary.wording import listed
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError


class Kind(StrEnum):
    """What a column that is set aside was taken for, in the words of the warning."""

    TEXT = "text"
    TIME = "time"
    INDEX = "an index"
    RUN = "a run's number"
    RISING = "it keeps rising"


@dataclass(frozen=True)
class Column:
    """A look at its first rows."""

    heading: str
    values: Floats | None
    """None if it does not hold numbers."""
    texts: Sequence[str] = ()
    below: str = ""
    """What a row of units, under the header, says."""
    suffix: str = ""
    """The unit that its numbers bear, as in `2.5ms`."""
    decimal: str = "."

    @property
    def words(self) -> str:
        return headings.words_of(self.heading)


@dataclass
class Roles:
    file: str
    names: Sequence[str]
    named: Collection[int] = ()
    """Those that a flag takes for metrics."""
    metrics: list[int] = field(default_factory=list)
    """Those that `--metric` may pick."""
    counters: list[int] = field(default_factory=list)
    """Times and indices."""
    clocks: list[int] = field(default_factory=list)
    """The counters, and the columns of dates, that could be the time."""
    runs: list[int] = field(default_factory=list)
    scenarios: list[int] = field(default_factory=list)
    """Those that tell systems apart."""
    by: int | None = None
    filters: dict[int, str] = field(default_factory=dict)
    """The columns of `--where`, each as that names it."""
    set_aside: dict[int, Kind] = field(default_factory=dict)
    bare: bool = False
    """The label in the `by` column is a metric's whole name."""
    wide: bool = False
    """Each metric's column is really a run, of one unnamed metric."""

    @property
    def labels(self) -> list[int]:
        return list({*self.keys, *self.filters})

    @property
    def keys(self) -> list[int]:
        """Those that say where a row goes."""
        return [*self.scenarios, *self.runs, *([] if self.by is None else [self.by])]

    def column(self, flag: str, given: str | None) -> int | None:
        """The one that a flag gives, by its name or its number from 1."""
        if given in self.names:
            return self.names.index(given)
        if given in (None, NONE):
            return None
        for index in range(len(self.names)):
            if given == str(index + 1):
                return index
        raise InputError(
            f"{self.file}: {flag} names no column {given!r}. There are {listed(self.names)}"
        )
