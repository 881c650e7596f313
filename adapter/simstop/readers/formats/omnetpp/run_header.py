"""What a result file says about a run: its scenario, and the time that it covers."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from simstop.readers.selection import Namer

_VARIABLE = re.compile(r"\$(\w+)=(.*?)(?=, \$\w+=|\Z)", re.S)
_CONFIGURATION = "configname"
_SECONDS = {"d": 86400, "h": 3600, "min": 60, "s": 1} | {
    unit: Fraction(1, 1000**power) for power, unit in enumerate(("ms", "us", "ns", "ps"), 1)
}
_QUANTITY = re.compile(rf"(\d*\.?\d+(?:e[-+]?\d\d?)?) *({'|'.join(_SECONDS)})(?![a-z]) *")
_LONGEST_QUANTITY = 100


@dataclass(eq=False)
class RunHeader:
    """One appearance of a run in a file."""

    file: str
    id: str
    attributes: dict[str, str] = field(default_factory=dict)
    itervars: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    """Of the ini file, where the first entry counts."""
    namer: Namer = field(default_factory=Namer)

    @cached_property
    def warmup_period(self) -> float | None:
        """None if there is one whose length cannot be read."""
        return _in_seconds(self.options.get("warmup-period", "0"))

    @cached_property
    def scenario(self) -> dict[str, str]:
        """What replications have in common."""
        variables = dict(_VARIABLE.findall(self.attributes.get("iterationvars", "")))
        found = {_CONFIGURATION: self.attributes.get(_CONFIGURATION, "")}
        return found | {key: text.strip('"') for key, text in (variables or self.itervars).items()}


def _in_seconds(text: str) -> float | None:
    """Of a plain quantity, such as `1min 30s`."""
    if len(text) > _LONGEST_QUANTITY or _QUANTITY.sub("", text) not in ("", "0"):
        return None
    return float(sum(Fraction(number) * _SECONDS[unit] for number, unit in _QUANTITY.findall(text)))
