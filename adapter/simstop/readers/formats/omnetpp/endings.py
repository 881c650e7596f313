"""Takes the levels and rates of terminating runs up to their ends, which no one vector tells."""

import math
from typing import NamedTuple

from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.recording.recording import Recording, Run
from simstop.readers.track import Measure
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import listed

_AT_THE_LIMIT = (
    "{} were taken up to sim-time-limit. If a run ended before that, they are {}; give "
    "--end-time. Without that line in the file, they end at the latest time of the run's vectors."
)
_AT_THE_LATEST_TIME = (
    "{} were taken up to the latest time of the run's vectors, since the file gives no "
    "sim-time-limit that they keep to. If a run went on, they are {}; give --end-time."
)


class _Expected(NamedTuple):
    header: RunHeader
    measure: Measure


class Endings:
    def __init__(self, recording: Recording) -> None:
        self.are_needed = recording.terminating
        self._recording = recording
        self._latest: dict[object, float] = {}
        self._expected: dict[tuple[Run, str], _Expected] = {}

    def note_time(self, header: RunHeader, time: float) -> None:
        """Of any vector, wanted or not."""
        if math.isfinite(time):
            self._latest[header.identity] = max(time, self._latest.get(header.identity, time))

    def expect(self, run: Run, header: RunHeader, measure: Measure) -> None:
        if measure.timing is Timing.AMOUNT:
            self._recording.admit(run)  # Even with no values, it keeps its place among the runs.
        self._expected.setdefault((run, measure.name), _Expected(header, measure))

    def close(self) -> None:
        recording = self._recording
        end_time, expected = recording.request.end_time, self._expected
        rates = {each.name for _, each in expected.values() if each.timing is Timing.AMOUNT}
        recorded = rates & {name for run, name in expected if name in run.tracks}
        for (run, name), (header, measure) in expected.items():
            if name in run.tracks:
                if end_time is None:  # or else the recording sees to it
                    recording.mark_time(run, measure, self._end_of(header, name in rates))
            elif name in recorded:
                for time in (0, end_time or 1):  # Nothing comes to a rate of 0 in any time.
                    recording.mark_time(run, measure, time)
        if never := sorted(rates - recorded):
            recording.notes.add_general(
                f"Left out {listed(never)}: no run has a value. Either the rate is 0, or "
                "vector-recording was off."
            )

    def _end_of(self, header: RunHeader, is_a_rate: bool) -> float:
        what, low, high = (
            ("rates", "too low", "too high") if is_a_rate else ("levels", "off", "off")
        )
        latest, limit = self._latest[header.identity], header.time_limit
        if limit is not None and latest <= limit:
            self._recording.notes.add(header.file, _AT_THE_LIMIT.format(what, low))
            return limit
        self._recording.notes.add(header.file, _AT_THE_LATEST_TIME.format(what, high))
        return latest
