"""A recording that keeps what a table hands it, for an experiment that is fed elsewhere."""

import math
from dataclasses import replace

import numpy as np

from simstop.in_process.frames.whole import several_settings
from simstop.in_process.iterables import joined
from simstop.readers.notes import Notes
from simstop.readers.recording.recording import Recording, Run
from simstop.readers.recording.settings import Setting
from simstop.readers.recording.time_averages import TimeAverage, may_be_a_level
from simstop.readers.request import Request
from simstop.readers.rows import Locate
from simstop.readers.spool import Spool
from simstop.readers.track import Measure, Track
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Report
from simstop.vocabulary.series import Series
from simstop_estimators.arrays import Floats

NAME = "the frames"
Metrics = dict[str, Series | float]


class Tap(Recording):
    def __init__(self, plan: Plan, request: Request) -> None:
        with Spool() as never_used:  # pools are merged where the values go
            super().__init__(plan, request, Notes(), never_used)
        self._caught: dict[str, dict[str, list[Series]]] = {}
        self._any_track = Track(Measure(NAME), False, False)
        """A table asks only whether a metric has one."""
        self._runs: dict[Setting, list[Run]] = {}

    def add(
        self, run: Run, measure: Measure, values: Floats, times: Floats | None, locate: Locate
    ) -> None:
        if not run.tracks:
            self._runs.setdefault(self.settings.of(run.source, run.parameters), []).append(run)
            if len(self._runs) > 1:
                raise several_settings(self.settings.conclude(list(self._runs)))
        run.tracks.setdefault(measure.name, self._any_track)
        if times is not None and len(times) and may_be_a_level(measure, values):
            run.time_averages.setdefault(measure.name, TimeAverage(measure.guessed_clock)).add(
                values, times
            )
        series = Series(measure.name, values, unit=measure.unit)
        if measure.timing:
            series = replace(series, times=times, timing=measure.timing)
        self._caught.setdefault(run.source, {}).setdefault(measure.name, []).append(series)

    def mark_time(self, run: Run, measure: Measure, time: float) -> None:
        self.add(run, measure, np.zeros(1), np.array([time]), str)

    def emptied(self) -> dict[str, Metrics]:
        """By run, all that has come since the last call."""
        caught, self._caught = self._caught, {}
        return {
            source: {name: self._without_nans(joined(parts)) for name, parts in metrics.items()}
            for source, metrics in caught.items()
        }

    def annotated(self, report: Report) -> Report:
        self.selection.check()
        for setting, runs in self._runs.items():
            report = self._doubted(report, setting, runs)
        return replace(report, warnings=(*self.notes.warnings(), *report.warnings))

    def _without_nans(self, series: Series) -> Series | float:
        missing = np.isnan(series.values)
        if series.times is not None or not missing.any():
            return series
        if self.terminating and missing.all():
            return math.nan  # a run without a result, which is counted as such
        self.notes.add(NAME, f"{series.metric!r} has NaNs, which were left out.")
        return series[np.flatnonzero(~missing)]
