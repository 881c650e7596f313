"""The XML of ns-3's FlowMonitor: the counters of each flow, and then its addresses and ports."""

import math
import os
import re
from collections.abc import Mapping
from typing import NoReturn
from xml.parsers import expat

from simstop.readers.decoding.blocks import LINE_BYTES
from simstop.readers.formats.interface import Contents, InputFile, Reader
from simstop.readers.formats.ns3.flows import End, FiveTuple, Flow, FlowLedger
from simstop.readers.reading import Reading
from simstop_estimators.errors import InputError, LimitError

MOST_BYTES = 1 << 30
MOST_FLOWS = 100_000
MOST_NAMES = 1000
"""Of elements and attributes, which the parser keeps; and so many elements may be open at once."""
_FED_AT_A_TIME = 1 << 16
_ROOT = "FlowMonitor"
_OPENING = re.compile(rb"\s*<[?!A-Za-z]")
_COUNTS = "txPackets", "rxPackets", "lostPackets", "rxBytes"
_TIMES = "delaySum", "jitterSum", "timeFirstTxPacket", "timeLastRxPacket"
_IN_A_SECOND = {"y": 1 / (365 * 86400), "d": 1 / 86400, "h": 1 / 3600, "min": 1 / 60, "s": 1} | {
    unit: 1000.0**power for power, unit in enumerate(("ms", "us", "ns", "ps", "fs"), 1)
}
_TIME = re.compile(rf"(.*?) ?({'|'.join(_IN_A_SECOND)})")


class FlowMonitorReader(Reader):
    @staticmethod
    def recognises(file: InputFile) -> bool:
        head = file.text.head
        if _OPENING.match(head) and f"<{_ROOT}".encode() in head:
            return True
        if head[:100].lstrip().startswith((b"<?xml", b"<anim ")):
            raise InputError(f"{file.name} is XML, but not that of ns-3's FlowMonitor")
        return False

    @staticmethod
    def contents(file: InputFile) -> Contents:
        return Contents.RESULTS

    def __init__(self, file: InputFile, reading: Reading) -> None:
        self._text, self._ledger = file.text, reading.ledger(FlowLedger)
        self._flows: dict[int, Flow] = {}
        self._tuples: dict[int, FiveTuple] = {}
        self._open = [""]
        self._has_all_flows = False
        # All that is read is ASCII, and the text has been narrowed, whatever the file declares.
        self._parser = parser = expat.ParserCreate("iso-8859-1")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._refuse_entities

    def read(self) -> None:
        name, notes = self._text.name, self._ledger.recording.notes
        self._ledger.check()
        try:
            self._parse()
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if cause == expat.errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT:
                cause = "more follows its end; give each run a file of its own"
            raise InputError(f"{name}, line {error.lineno}: the XML is damaged: {cause}") from None
        if not self._has_all_flows:
            notes.add(name, "the XML breaks off before all flows are known; its run was left out.")
        elif not self._flows:
            notes.add(name, "it has no flows. FlowMonitor sees only unicast TCP and UDP.")
        else:
            self._ledger.add_run(name, self._flows, self._tuples)

    def _parse(self) -> None:
        stream, parser, fed = self._text.stream, self._parser, 0
        size = os.path.getsize(stream.path) if stream.path else 0
        for chunk in self._text.chunks():
            chunk = chunk if fed else chunk.lstrip()
            for start in range(0, len(chunk), _FED_AT_A_TIME):
                if max(size, fed) > MOST_BYTES:
                    self._refuse("1 GiB; write it without histograms and probes")
                parser.Parse(piece := chunk[start : start + _FED_AT_A_TIME])
                fed += len(piece)
                if fed - parser.CurrentByteIndex > LINE_BYTES:
                    self._refuse("1 MiB in one tag")
                if max(len(self._open), len(parser.intern)) > MOST_NAMES:
                    self._refuse(f"{MOST_NAMES:,} names, and levels, of elements")

    def _start(self, name: str, attributes: Mapping[str, str]) -> None:
        parent = self._open[-1]
        self._open.append(name)
        self._has_all_flows |= name == "FlowProbes"
        if name == "Flow" and parent == "FlowStats":
            self._add_flow(self._whole(attributes, "flowId"), attributes)
        elif name == "Flow" and parent.endswith("FlowClassifier"):
            ends = (
                End(attributes.get(f"{end}Address", ""), self._whole(attributes, f"{end}Port"))
                for end in ("source", "destination")
            )
            protocol = self._whole(attributes, "protocol")
            self._tuples[self._whole(attributes, "flowId")] = FiveTuple(protocol, *ends)
        if max(len(self._flows), len(self._tuples)) > MOST_FLOWS:
            self._refuse(f"{MOST_FLOWS:,} flows")

    def _end(self, name: str) -> None:
        self._open.pop()
        self._has_all_flows |= name == _ROOT

    def _add_flow(self, number: int, attributes: Mapping[str, str]) -> None:
        if number in self._flows:
            raise InputError(
                f"{self._place}: flow {number} comes again; give each run its own file"
            )
        keys = filter(attributes.__contains__, (*_COUNTS, *_TIMES))
        self._flows[number] = {key: self._number(key, attributes[key].strip()) for key in keys}

    def _whole(self, attributes: Mapping[str, str], key: str) -> int:
        if key not in attributes:
            raise InputError(f"{self._place}: this flow has no {key}")
        return int(self._number(key, attributes[key]))

    def _number(self, key: str, text: str) -> float:
        found = _TIME.fullmatch(text) if key in _TIMES else None
        try:
            value = float(found[1]) / _IN_A_SECOND[found[2]] if found else float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value < 1e100 or (value and key in _TIMES and not found):
            what = "a time with its unit" if key in _TIMES else "a count"
            raise InputError(f"{self._place}: {key} is {text[:60]!r}, which is not {what}")
        return value

    @property
    def _place(self) -> str:
        return f"{self._text.name}, line {self._parser.CurrentLineNumber}"

    def _refuse(self, most: str) -> NoReturn:
        raise LimitError(f"{self._place}: FlowMonitor's XML may have at most {most}")

    def _refuse_entities(self, *_: object) -> NoReturn:
        """Without a document type, nothing can be expanded or fetched."""
        raise InputError(
            f"{self._place}: FlowMonitor writes no DOCTYPE, and none is read; delete it"
        )
