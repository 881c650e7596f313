"""What OMNeT++'s scalars and statistics mean, whichever of its formats holds them."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from simstop.readers.formats.omnetpp.filters import Class, classify
from simstop.readers.formats.omnetpp.meanings import unit_of
from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.formats.results import MOST_NAMES, Results
from simstop.readers.recording.recording import Recording, Run
from simstop.vocabulary.wording import listed

FIELDS = "count", "mean", "stddev", "min", "max", "sum"
"""Those of a statistic that become metrics, under the names that opp_scavetool gives them."""
_RECORDER = re.compile(r":(\w+)(?:\((.*)\))?$")
_COUNTS = "count", "numbins", "sumweights", "underflows", "overflows"
"""OMNeT++ gives these the unit of what they count."""
_OUR_OWN = ":simstop:"
_MOST_NAMED = 5
_MOST_CONSTANTS = 20
_NO_SCALARS = (
    "the run has no scalars, as happens when it crashes or is still going. If that happens more "
    "to long or extreme runs, the estimates are biased."
)


@dataclass
class Item:
    """A scalar, which has only the field "", or a statistic."""

    header: RunHeader
    module: str
    name: str
    fields: dict[str, float] = field(default_factory=dict)
    """With "weights", if its values have such."""
    attributes: dict[str, str] = field(default_factory=dict)


class Scalars:
    def __init__(self, recording: Recording) -> None:
        self.results = Results(recording, _MOST_CONSTANTS)
        self.are_there = False
        """Whether the runs have any, be they wanted or not."""
        self._recording = recording
        self._runs: dict[object, Run] = {}
        self._by_seeds = defaultdict[object, list[Run]](list)
        self._with_scalars: set[Run] = set()
        self._unweighted: dict[str, None] = {}
        self._our_own: dict[str, None] = {}
        self.header: RunHeader | None = None
        """That of the latest."""
        self._times_seen = Counter[str]()
        self._plain: set[str] = set()
        """The scalars that this appearance of a run has had so far."""
        self._wants = lru_cache(MOST_NAMES)(recording.selection.wants)

    def expect(self, header: RunHeader, parameters: Mapping[str, str]) -> None:
        if header.identity not in self._runs:
            self._runs[header.identity] = run = Run(header.source, parameters, is_a_result=True)
            if header.seeds:
                self._by_seeds[frozenset(parameters.items()), header.seeds].append(run)

    def add(self, item: Item) -> None:
        """Of a run that is expected."""
        run, path = self._runs[item.header.identity], f"{item.module}.{item.name}"
        self.are_there = True
        self._with_scalars.add(run)
        if item.header is not self.header:
            self.header, self._times_seen, self._plain = item.header, Counter(), set()
        if "" in item.fields:
            self._plain.add(path)
            self._add(run, item, path, "", item.fields[""])
            return
        for field_name in filter(item.fields.__contains__, FIELDS):
            # Some versions give an empty statistic a mean of 0, or an infinite minimum.
            is_void = item.fields.get("count") == 0 and field_name not in ("count", "sum")
            value, name = item.fields[field_name], f"{path}:{field_name}"
            if name not in self._plain:  # An export may list the fields as scalars too.
                self._add(run, item, name, field_name, math.nan if is_void else value)

    def hand_over(self) -> None:
        notes = self._recording.notes
        for run in self._runs.values():
            if run not in self._with_scalars:
                notes.add(run.source, _NO_SCALARS)
        if self._our_own:
            notes.add_general(
                f"Set aside {listed(list(self._our_own), _MOST_NAMED)}: simstop's own scalars are "
                "pooled over the runs already, and so are not their results."
            )
        if self._unweighted:
            notes.add_general(
                f"OMNeT++ counted each value once in {listed(list(self._unweighted), _MOST_NAMED)}"
                ", though they seem to hold for unequal times. For the mean over time, use the "
                "timeavg scalar or the vector."
            )
        for alike in self._by_seeds.values():
            self.results.drop_copies(alike)
        if self.results.names:
            self.results.hand_over()

    def _add(self, run: Run, item: Item, name: str, field_name: str, value: float) -> None:
        by_time = item.attributes.get("timeWeighted") in ("1", "true")
        is_weighted = by_time or "weights" in item.fields
        if name.endswith(":count") and not is_weighted:
            self.results.weigh(run, f"{name.removesuffix(':count')}:mean", value)
        if not self._wants(name):
            return
        if _OUR_OWN in name and not self._recording.selection.insists_on(name):
            self._our_own[name] = None
            return
        recorder, mode = found.groups("") if (found := _RECORDER.search(item.name)) else ("", "")
        statistic = field_name or recorder
        is_a_plain_mean = statistic == "avg" or (statistic == "mean" and not is_weighted)
        is_in_doubt = is_a_plain_mean and name not in self.results.names
        if is_in_doubt and classify(mode, item.attributes).found in (Class.LEVEL, Class.SPAN):
            self._unweighted[name] = None
        unit = "" if statistic in _COUNTS else unit_of(mode, item.attributes)
        self.results.add(run, name, value, unit, earlier=self._times_seen[name])
        self._times_seen[name] += 1
