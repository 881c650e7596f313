"""What OMNeT++'s runs and vectors mean, whichever of its formats holds them."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property

from simstop.readers.reading import Ledger
from simstop.readers.recording import Recording, Run
from simstop.readers.rows import Locate
from simstop.readers.selection import Namer
from simstop.vocabulary.wording import listed
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError

_FILTERS = "timeavg|mean|avg|sumPerDuration|sum|count|totalCount|countNan|min|max"
_RUNNING_SOURCE = re.compile(rf"\b({_FILTERS})\([^,]*$")
_RUNNING_MODE = re.compile(rf":vector\(.*\b({_FILTERS})\b")
_VARIABLE = re.compile(r"\$(\w+)=(.*?)(?=, \$\w+=|\Z)", re.S)
_CONFIGURATION = "configname"


@dataclass(eq=False)
class RunHeader:
    """One appearance of a run in a file."""

    file: str
    id: str
    attributes: dict[str, str] = field(default_factory=dict)
    itervars: dict[str, str] = field(default_factory=dict)
    namer: Namer = field(default_factory=Namer)

    @cached_property
    def scenario(self) -> dict[str, str]:
        """What replications have in common."""
        variables = dict(_VARIABLE.findall(self.attributes.get("iterationvars", "")))
        found = {_CONFIGURATION: self.attributes.get(_CONFIGURATION, "")}
        return found | {key: text.strip('"') for key, text in (variables or self.itervars).items()}


@dataclass
class _Span:
    """Of the times that a metric has had in a run."""

    file: str
    first: float
    last: float = -math.inf


class Vector:
    def __init__(self, ledger: "RunLedger", header: RunHeader, module: str, name: str) -> None:
        self.attributes: dict[str, str] = {}
        """They follow the vector's declaration, and must be in before it is asked anything."""
        self._ledger, self._header, self._result_name = ledger, header, name
        self._recording = ledger.recording
        self.name = header.namer(f"{module}.{name.removesuffix(':vector')}")
        self._span: _Span | None = None
        self._repeated = False

    @cached_property
    def may_be_wanted(self) -> bool:
        """As far as can be told without the attributes."""
        return self._ledger.admits(self._header) and self._recording.selection.wants(self.name)

    @cached_property
    def wanted(self) -> bool:
        if not self.may_be_wanted:
            return False
        running = _RUNNING_SOURCE.search(self.attributes.get("source", ""))
        if not (running := running or _RUNNING_MODE.search(self._result_name)):
            return True
        if self._recording.selection.insists_on(self.name):
            raise InputError(
                f"{self._header.file}: {self.name!r} holds a running {running[1]}, so its values "
                "are not observations and would give a false interval. Record the signal itself"
            )
        self._ledger.running[self.name] = None
        return False

    @cached_property
    def time_weighted(self) -> bool:
        if (given := self._recording.selection.time_weighted(self.name)) is not None:
            return given
        if "timeWeighted" in self.attributes:
            return self.attributes["timeWeighted"] not in ("0", "false")
        if held := self.attributes.get("interpolationmode") == "sample-hold":
            self._ledger.held[self.name] = None
        return held

    def add(self, times: Floats, values: Floats, locate: Locate) -> None:
        if not len(times) or self._repeated:
            return
        run = self._ledger.run_for(self._header)
        self._span = self._span or self._begin(run, float(times[0]))
        if not self._repeated:
            self._span.last = float(times[-1])
            self._recording.add(run, self.name, values, times, self.time_weighted, locate)

    def _begin(self, run: Run, time: float) -> _Span:
        """If the run has had this metric before, this part must go on from there."""
        file = self._header.file
        if unit := self.attributes.get("unit"):
            self._recording.check_unit(file, self.name, unit)
        new = _Span(file, time)
        span = self._ledger.spans.setdefault((run, self.name), new)
        if span is not new and (time < span.last or time == span.first):
            self._repeated = True
            self._recording.notes.add(
                file,
                f"it repeats vectors of run {self._header.id} from {span.file}, which were used "
                "once. If it is an earlier part of that run, name it first.",
            )
        return span


class RunLedger(Ledger):
    """The runs of all files. A run may be spread over several, and they must be replications."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording)
        self.spans: dict[tuple[Run, str], _Span] = {}
        self.running: dict[str, None] = {}
        self.held: dict[str, None] = {}
        self._runs: dict[str, Run] = {}
        self._first: RunHeader | None = None
        self._ruled_out: dict[str, None] = {}

    def admits(self, header: RunHeader) -> bool:
        request = self.recording.request
        known = {"run": header.id} | header.attributes | header.scenario
        for variable in request.where:
            if variable not in known or not request.allows(variable, known[variable]):
                found = {name: known[name] for name in request.where if name in known}
                self._ruled_out[_described(header.scenario | found)] = None
                return False
        self._first = self._first or header
        self._check_same_scenario(self._first, header)
        return True

    def run_for(self, header: RunHeader) -> Run:
        if header.id not in self._runs:
            self._runs[header.id] = Run(f"{header.file}, run {header.id}")
        return self._runs[header.id]

    def check(self) -> None:
        if self._ruled_out and not self._first:
            raise InputError(f"--where leaves no run. There are {listed(list(self._ruled_out))}")

    def conclude(self) -> None:
        self.check()
        notes = self.recording.notes
        if self.running:
            notes.add_general(
                f"Set aside {listed(sorted(self.running))}: running averages, totals and extremes "
                "are not observations."
            )
        if self.held:
            notes.add_general(
                f"Weighted {listed(sorted(self.held))} by time, because of interpolationmode="
                "sample-hold. --time-weighted confirms that, and --not-time-weighted overrules it."
            )

    def _check_same_scenario(self, first: RunHeader, other: RunHeader) -> None:
        for variable in first.scenario | other.scenario:
            one, another = first.scenario.get(variable), other.scenario.get(variable)
            if one != another and variable not in self.recording.request.where:
                raise InputError(
                    f"{other.file}: run {other.id} has {_described(other.scenario)}, but run "
                    f"{first.id} in {first.file} has {_described(first.scenario)}, so they are not "
                    f"replications. Pick one with --where {variable}={one or another}, or pool "
                    f"them with --where '{variable}=*'"
                )


def _described(scenario: dict[str, str]) -> str:
    return " ".join(f"{variable}={value}" for variable, value in scenario.items())
