"""Lets a rate cover all of its run, even if its own amounts come late or stop early."""

from dataclasses import dataclass, field

import numpy as np

from simstop.readers.recording.recording import Recording, Run
from simstop.readers.track import Measure
from simstop_estimators.arrays import Floats


@dataclass
class Period:
    """The time that a run's rows cover, whichever metric they belong to."""

    recording: Recording
    run: Run
    start: float
    end: float = -np.inf
    _latest: dict[Measure, float] = field(default_factory=dict)

    def extend(self, times: Floats) -> None:
        self.end = float(np.fmax.reduce(times, initial=self.end))

    def announce(self, rate: Measure, times: Floats) -> None:
        """Before the amounts at these times are added."""
        if len(times):
            if rate not in self._latest and self.start < times[0]:
                self.recording.mark_time(self.run, rate, self.start)
            self._latest[rate] = float(times[-1])

    def close(self) -> None:
        for rate, latest in self._latest.items():
            if latest < self.end:
                self.recording.mark_time(self.run, rate, self.end)
