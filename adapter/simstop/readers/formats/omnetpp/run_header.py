"""What a result file says about a run: its scenario, and the time that it covers."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from simstop.readers.selection import Namer
from simstop.vocabulary.plan import matches

_VARIABLE = re.compile(r"\$(\w+)=(.*?)(?=, \$\w+=|\Z)", re.S)
_CONFIGURATION = "configname"
_SECONDS = {"d": 86400, "h": 3600, "min": 60, "s": 1} | {
    unit: Fraction(1, 1000**power) for power, unit in enumerate(("ms", "us", "ns", "ps"), 1)
}
_QUANTITY = re.compile(rf"(\d*\.?\d+(?:e[-+]?\d\d?)?) *({'|'.join(_SECONDS)})(?![a-z]) *")
_LONGEST_QUANTITY = 100
_INTERVALS = ".vector-recording-intervals"
_RANGE = re.compile(r"\{[^{}]*\}|(?<=\[)\d*\.\.\d*(?=\])")


@dataclass(eq=False)
class RunHeader:
    """One appearance of a run in a file."""

    file: str
    id: str
    attributes: dict[str, str] = field(default_factory=dict)
    itervars: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    """Of the ini file, where the first entry counts."""
    assignments: dict[str, str] = field(default_factory=dict)
    """Of its parameters, which are all that versions before 6.0 list."""
    is_named: bool = True
    """Before 4.0, a run has at most a number, and any other may have the same."""
    namer: Namer = field(default_factory=Namer)

    @property
    def source(self) -> str:
        return f"{self.file}, run {self.id}" if self.id else self.file

    @property
    def ini(self) -> dict[str, str]:
        return self.assignments | self.options

    @cached_property
    def seeds(self) -> object:
        """All that is said about them; None unless that includes their set."""
        if "seedset" not in self.attributes:
            return None
        said = {key: text for key, text in self.ini.items() if "seed" in key.lower()}
        return self.attributes["seedset"], self.attributes.get("repetition"), *sorted(said.items())

    @cached_property
    def identity(self) -> object:
        """The same for every appearance of a run."""
        return self.id, self.is_named or self.file, frozenset(self.scenario.items())

    @cached_property
    def warmup_period(self) -> float | None:
        """None if there is one whose length cannot be read."""
        return _in_seconds(self.options.get("warmup-period", "0"))

    @cached_property
    def time_limit(self) -> float | None:
        return _in_seconds(self.options.get("sim-time-limit", "")) or None

    @cached_property
    def start(self) -> float | None:
        """Of the recording. A file that lists no options may hide a warm-up period."""
        return self.warmup_period if self.options else None

    def may_be_partly_recorded(self, path: str) -> bool:
        return any(matches(pattern, path) for pattern in self._recorded_in_intervals)

    @cached_property
    def _recorded_in_intervals(self) -> list[str]:
        """The ini file's patterns, widened to ours."""
        keys = [key for key, text in self.options.items() if text and key.endswith(_INTERVALS)]
        return [_RANGE.sub("*", key.removesuffix(_INTERVALS)) for key in keys]

    @cached_property
    def scenario(self) -> dict[str, str]:
        """What replications have in common."""
        variables = dict(_VARIABLE.findall(self.attributes.get("iterationvars", "")))
        found = {key: text for key, text in self.attributes.items() if key == _CONFIGURATION}
        return found | {key: text.strip('"') for key, text in (variables or self.itervars).items()}


def _in_seconds(text: str) -> float | None:
    """Of a plain quantity, such as `1min 30s`."""
    if len(text) > _LONGEST_QUANTITY or _QUANTITY.sub("", text) not in ("", "0"):
        return None
    return float(sum(Fraction(number) * _SECONDS[unit] for number, unit in _QUANTITY.findall(text)))
