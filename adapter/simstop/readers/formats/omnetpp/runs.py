"""What OMNeT++'s runs and vectors mean, whichever of its formats holds them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from simstop.readers.formats.omnetpp.choice import TYPE, Choice
from simstop.readers.formats.omnetpp.endings import Endings
from simstop.readers.formats.omnetpp.meanings import Meanings
from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.formats.omnetpp.scalars import Item, Scalars
from simstop.readers.formats.omnetpp.scenarios import Scenarios
from simstop.readers.reading import Ledger
from simstop.readers.recording.recording import Recording, Run
from simstop.readers.rows import Locate
from simstop.readers.track import SINCE_THE_ONE_BEFORE, UNTIL_THE_END, Measure
from simstop.vocabulary.series import Timing
from simstop_estimators.arrays import Floats

_PARTLY_RECORDED = (
    "vector-recording-intervals hides a part of the run, so rates and spans go from a vector's "
    "first value to its last. They are wrong if there is a gap between those; record all of it."
)
_START_IS_GUESSED = (
    "rates and spans were taken from time 0, since the file gives no warmup-period that can be "
    "read. If the runs had one, that is wrong: use a .vec or CSV-R that has it as a plain quantity."
)


@dataclass
class _Stretch:
    """Of the times that a metric has had in a run."""

    file: str
    first: float
    last: float = -math.inf


class Vector:
    def __init__(self, ledger: "RunLedger", header: RunHeader, module: str, name: str) -> None:
        self.attributes: dict[str, str] = {}
        """They follow the vector's declaration, and must be in before it is asked anything."""
        self._ledger, self._header, self._result_name = ledger, header, name
        self._module, self._recording = module, ledger.recording
        self.name = header.namer(f"{module}.{name.removesuffix(':vector')}")
        self._stretch: _Stretch | None = None
        self._repeated = False

    @cached_property
    def may_be_wanted(self) -> bool:
        """As far as can be told without the attributes."""
        is_in_question = self._ledger.admits(self._header) and self._ledger.choice.meet_a_vector()
        return is_in_question and self._recording.selection.wants(self.name)

    @cached_property
    def _measure(self) -> Measure | None:
        file, meanings = self._header.file, self._ledger.meanings
        warmed_up = self._header.warmup_period != 0
        return meanings.of(file, self.name, self._result_name, self.attributes, warmed_up)

    @property
    def wanted(self) -> bool:
        return self.may_be_wanted and self._measure is not None

    def add(self, times: Floats, values: Floats, locate: Locate) -> None:
        if not len(times) or self._repeated:
            return
        run = self._ledger.run_for(self._header)
        self._stretch = self._stretch or self._begin(run, float(times[0]))
        if self._measure and not self._repeated:
            self._stretch.last = float(times[-1])
            self.note_time(self._stretch.last)
            cut = self._in_the_warmup(self._measure, times)
            if cut < len(times) and self.name not in run.tracks:
                self._start_the_clock(run, self._measure)
                cut += self._is_initial_value(self._measure, times[cut])
            self._recording.add(
                run, self._measure, values[cut:], times[cut:], lambda row: locate(cut + row)
            )

    def note_time(self, time: float) -> None:
        self._ledger.endings.note_time(self._header, time)

    def finish(self) -> None:
        """For when this file has no more of it, if it had any."""
        endings = self._ledger.endings
        if endings.are_needed and self.may_be_wanted and not self._is_partly_recorded:
            marking = self._recording.selection.marking(self.name)
            # Asking for the measure of any other empty vector could bring a note about it.
            counts = self._stretch or (marking and marking.timing is Timing.AMOUNT)
            if counts and self._measure and self._measure.timing in UNTIL_THE_END:
                endings.expect(self._ledger.run_for(self._header), self._header, self._measure)

    @property
    def _is_partly_recorded(self) -> bool:
        return self._header.may_be_partly_recorded(f"{self._module}.{self._result_name}")

    def _in_the_warmup(self, measure: Measure, times: Floats) -> int:
        """INET's filters get no packets during the warm-up period, and report it as idle.
        Amounts from then would come before their clock starts."""
        period = self._header.warmup_period or 0
        if measure.timing not in SINCE_THE_ONE_BEFORE or times[0] >= period:
            return 0
        return int(np.searchsorted(times, period))

    def _start_the_clock(self, run: Run, measure: Measure) -> None:
        if measure.timing not in SINCE_THE_ONE_BEFORE:
            return
        header, recording = self._header, self._recording
        if self._is_partly_recorded:
            recording.notes.add(header.file, _PARTLY_RECORDED)
        elif header.start is not None:
            recording.mark_time(run, measure, header.start)
        elif recording.terminating:
            recording.notes.add(header.file, _START_IS_GUESSED)
            recording.mark_time(run, measure, 0)

    def _is_initial_value(self, measure: Measure, time: float) -> bool:
        """`constant1` gives a value when the recording starts, for which no signal was emitted."""
        filters = f"{self._result_name} {self.attributes.get('source')}"
        at_the_start = bool(time == (self._header.start or 0))
        return measure.timing is Timing.AMOUNT and at_the_start and "constant1" in filters

    def _begin(self, run: Run, time: float) -> _Stretch:
        """If the run has had this metric before, this part must go on from there."""
        file = self._header.file
        new = _Stretch(file, time)
        stretch = self._ledger.stretches.setdefault((run, self.name), new)
        if stretch is not new and (time < stretch.last or time == stretch.first):
            self._repeated = True
            self._recording.notes.add(
                file,
                f"it repeats vectors of run {self._header.id} from {stretch.file}, which were "
                "used once. If it is an earlier part of that run, name it first.",
            )
        return stretch


class RunLedger(Ledger):
    """The runs of all files. A run may be spread over several."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording)
        self.stretches: dict[tuple[Run, str], _Stretch] = {}
        self.meanings = Meanings(recording.selection)
        self.endings = Endings(recording)
        self._scalars = Scalars(recording)
        self.choice = Choice(recording, self._scalars)
        not_about_runs = [TYPE] * self.choice.is_given
        self._scenarios = Scenarios(recording.request, recording.notes, not_about_runs)
        self._parameters = WeakKeyDictionary[RunHeader, Mapping[str, str] | None]()
        self._runs: dict[object, Run] = {}

    @property
    def needs_all_times(self) -> bool:
        """Even those of the vectors that are not wanted."""
        return self.endings.are_needed and self.choice.wants_vectors

    def admits(self, header: RunHeader) -> bool:
        """Of a header that is complete."""
        if header not in self._parameters:
            self._parameters[header] = parameters = self._scenarios.parameters_of(header)
            if parameters is not None:
                self._scalars.expect(header, parameters)
        return self._parameters[header] is not None

    def add(self, item: Item) -> None:
        if self.admits(item.header) and self.choice.wants_scalars:
            if item.header is not self._scalars.header:
                self._scenarios.compare(item.header, self._parameters[item.header] or {})
            self._scalars.add(item)

    def run_for(self, header: RunHeader) -> Run:
        if header.identity not in self._runs:
            self._runs[header.identity] = run = Run(header.source, self._parameters[header] or {})
            self._scenarios.compare(header, run.parameters)
        return self._runs[header.identity]

    def check(self) -> None:
        self._scenarios.check()

    def conclude(self) -> None:
        self.check()
        self.endings.close()
        self.choice.conclude({name for _, name in self.stretches})
        self.meanings.add_notes(self.recording.notes)
        self._scenarios.add_notes()
