"""Takes the rates of terminating runs up to each run's end, which no one vector tells."""

import math
from typing import NamedTuple

from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.recording.recording import Recording, Run
from simstop.readers.track import Measure
from simstop.vocabulary.wording import listed

_AT_THE_LIMIT = (
    "rates were taken up to sim-time-limit. If a run ended before that, its rates are too low; "
    "without that line in the file, they end at the latest time of the run's vectors."
)
_AT_THE_LATEST_TIME = (
    "rates were taken up to the latest time of the run's vectors, since the file gives no "
    "sim-time-limit that they keep to. If a run went on, its rates are too high; set that "
    "option, or record a value when the run ends."
)


class _Rate(NamedTuple):
    header: RunHeader
    measure: Measure


class Endings:
    def __init__(self, recording: Recording) -> None:
        self.are_needed = recording.terminating and bool(recording.request.rates)
        self._recording = recording
        self._latest: dict[str, float] = {}
        self._rates: dict[tuple[Run, str], _Rate] = {}

    def note_time(self, header: RunHeader, time: float) -> None:
        """Of any vector, wanted or not."""
        if math.isfinite(time):
            self._latest[header.id] = max(time, self._latest.get(header.id, time))

    def expect(self, run: Run, header: RunHeader, rate: Measure) -> None:
        self._recording.admit(run)  # Even if it has no values, it keeps its place among the runs.
        self._rates.setdefault((run, rate.name), _Rate(header, rate))

    def close(self) -> None:
        recording = self._recording
        recorded = {name for run, name in self._rates if name in run.tracks}
        for (run, name), (header, measure) in self._rates.items():
            if name in run.tracks:
                recording.mark_time(run, measure, self._end_of(header))
            elif name in recorded:
                for time in (0, 1):  # Nothing comes to a rate of 0 in any length of time.
                    recording.mark_time(run, measure, time)
        if never := sorted({name for _, name in self._rates} - recorded):
            recording.notes.add_general(
                f"Left out {listed(never)}: no run has a value. Either the rate is 0, or "
                "vector-recording was off."
            )

    def _end_of(self, header: RunHeader) -> float:
        latest, limit = self._latest[header.id], header.time_limit
        if limit is not None and latest <= limit:
            self._recording.notes.add(header.file, _AT_THE_LIMIT)
            return limit
        self._recording.notes.add(header.file, _AT_THE_LATEST_TIME)
        return latest
