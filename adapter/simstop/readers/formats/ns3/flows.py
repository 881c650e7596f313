"""What FlowMonitor's counters mean. The names and formulas are those of `ObserveFlows`."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from simstop.readers.formats.results import Results
from simstop.readers.reading import Ledger
from simstop.readers.recording.recording import Recording, Run
from simstop.readers.request import NONE
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

Flow = Mapping[str, float]
"""By the names of its attributes, with times in seconds."""
_TOTAL = "total"
_PROTOCOLS = {6: "tcp", 17: "udp"}
_FIRST_EPHEMERAL_PORT = 49152
_NOTABLE_SHARE = 0.05
_NUMBERS = re.compile(r"([0-9]+)")


class End(NamedTuple):
    address: str
    port: int

    @property
    def is_a_client(self) -> bool:
        return self.port >= _FIRST_EPHEMERAL_PORT

    def spelt(self, with_port: bool) -> str:
        address = f"[{self.address}]" if ":" in self.address else self.address
        return f"{address}:{self.port}" if with_port else address


class FiveTuple(NamedTuple):
    protocol: int
    source: End
    destination: End


def _sum(flows: Sequence[Flow], key: str) -> float:
    return math.fsum(flow[key] for flow in flows)


def _ratio(above: float, below: float) -> float:
    return above / below if below > 0 else math.nan


def _delay(flows: Sequence[Flow]) -> float:
    return _ratio(_sum(flows, "delaySum"), _sum(flows, "rxPackets"))


def _jitter(flows: Sequence[Flow]) -> float:
    return _ratio(_sum(flows, "jitterSum"), sum(max(flow["rxPackets"] - 1, 0) for flow in flows))


def _loss(flows: Sequence[Flow]) -> float:
    sent = _sum(flows, "txPackets")
    return _ratio(sent - _sum(flows, "rxPackets"), sent)


def _throughput(flows: Sequence[Flow]) -> float:
    start = min(flow["timeFirstTxPacket"] for flow in flows)
    end = max(flow["timeLastRxPacket"] for flow in flows)
    bits = 8 * _sum(flows, "rxBytes")
    return bits and _ratio(bits, end - start)


_FIGURES: dict[str, tuple[Callable[[Sequence[Flow]], float], str]] = {
    "delay": (_delay, "s"),
    "jitter": (_jitter, "s"),
    "loss": (_loss, ""),
    "throughput": (_throughput, "bit/s"),
}


class FlowLedger(Ledger):
    """The flows of all files, each of which is a run."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording)
        self._results = Results(recording)
        self._most_flows = 0
        self._sent = self._missing = self._lost = 0.0

    def add_run(
        self, file: str, flows: Mapping[int, Flow], tuples: Mapping[int, FiveTuple]
    ) -> None:
        run, names = Run(file, is_a_result=True), dict(_names(tuples))
        named = {names.get(number, f"flow{number}"): flow for number, flow in flows.items()}
        self._most_flows = max(self._most_flows, len(flows))
        for figure, (formula, unit) in _FIGURES.items():
            for name, members in self._metrics(figure, named):
                try:
                    self._results.add(run, name, formula(members), unit)
                except KeyError:  # The file was written without what this figure needs.
                    continue
        for flow in flows.values():
            if {"txPackets", "rxPackets", "lostPackets"} <= flow.keys():
                self._sent += flow["txPackets"]
                self._missing += flow["txPackets"] - flow["rxPackets"]
                self._lost += flow["lostPackets"]

    def check(self) -> None:
        request = self.recording.request
        if given := [*request.where, *(name for name in request.scenarios if name != NONE)]:
            raise InputError(
                f"FlowMonitor's files have no {given[0]!r}, nor any other parameter. Name the "
                "files of one setting at a time, and pick flows with --metric"
            )

    def conclude(self) -> None:
        self.check()
        results, notes = self._results, self.recording.notes
        if not results.names:
            return
        if not _are_numbered(files := [run.source for run in results.runs]):
            notes.add_general(
                f"Took {listed(files, 3)} for runs of one system, though their names differ in "
                "more than a number. If they are not, name the files of one setting at a time."
            )
        is_unsure = self._missing - self._lost > _NOTABLE_SHARE * self._missing
        if is_unsure and any(name.endswith(".loss") for name in results.names):
            notes.add_general(
                f"The loss counts all packets that did not arrive, {self._missing / self._sent:.3%}"
                f" in all. FlowMonitor had given up on only {self._lost / self._sent:.3%}; the "
                "others were in flight at the end, or missing for less than its MaxPerHopDelay."
            )
        is_needless = self._most_flows == 1 and not self.recording.request.metrics
        totals = [f"{_TOTAL}.{figure}" for figure in _FIGURES if is_needless]
        results.hand_over(but=[t for t in totals if self.recording.plan.pooled_name(t) == t])

    def _metrics(self, figure: str, flows: Mapping[str, Flow]) -> Iterator[tuple[str, list[Flow]]]:
        """A pool's flows are taken together, as for the total, under the name of the first."""
        groups = {_TOTAL: list(flows)} | {name: [name] for name in flows}
        found = defaultdict[str, dict[str, list[str]]](dict)
        for group, members in groups.items():
            if self.recording.selection.wants(name := f"{group}.{figure}"):
                found[self.recording.plan.pooled_name(name)][name] = members
        for parts in found.values():
            members = list(dict.fromkeys(each for part in parts.values() for each in part))
            yield next(iter(parts)), [flows[each] for each in members]


def _names(tuples: Mapping[int, FiveTuple]) -> Iterator[tuple[int, str]]:
    """Without the flow's number or the client's port, which depend on who starts first."""
    numbers = {each: number for number, each in tuples.items()}
    alike = defaultdict[str, list[tuple[int, int]]](list)
    for number, (protocol, source, destination) in tuples.items():
        opposite = numbers.get(FiveTuple(protocol, destination, source))
        answers = opposite is not None and (opposite < number or not source.is_a_client)
        is_reply = answers and destination.is_a_client
        ends = source.spelt(is_reply or not source.is_a_client), destination.spelt(not is_reply)
        name = f"{_PROTOCOLS.get(protocol, protocol)}:{'-'.join(ends)}"
        alike[name].append(((destination if is_reply else source).port, number))
    for name, flows in alike.items():
        for rank, (_, number) in enumerate(sorted(flows), 1):
            yield number, name if rank == 1 else f"{name}#{rank}"


def _are_numbered(files: Sequence[str]) -> bool:
    """Whether no more than one number tells these names apart."""
    parts = [_NUMBERS.split(file) for file in files]
    if len({tuple(each[::2]) for each in parts}) > 1:
        return False
    return sum(len(set(column)) > 1 for column in zip(*parts, strict=True)) <= 1
