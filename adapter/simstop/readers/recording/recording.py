"""Hands the runs that the readers find to the experiments of their settings, as replications."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from simstop.readers.columns.text_watch import TextWatch
from simstop.readers.notes import Notes
from simstop.readers.recording.doubts import about_set_aside, doubts_about
from simstop.readers.recording.pools import Pool
from simstop.readers.recording.settings import Setting, Settings
from simstop.readers.recording.time_averages import TimeAverage, doubt_about, may_be_a_level
from simstop.readers.request import Request
from simstop.readers.rows import Locate
from simstop.readers.selection import Selection
from simstop.readers.spool import Extent, Spool
from simstop.readers.track import SINCE_THE_ONE_BEFORE, UNTIL_THE_END, InfinityError, Measure, Track
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Report
from simstop.vocabulary.series import Series, Timing
from simstop.vocabulary.study import Point, Study
from simstop.vocabulary.wording import listed
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError
from simstop_estimators.goal import RunResult

_UNKNOWN_START = (
    "a run's first amount or span only starts its clock, so that value and the time before it "
    "were left out. To count them, begin each run with a row that has its starting time and a 0."
)
_ONE_RUN = (
    "All rows were taken for one run. If each is the result of a run, add --result each; if a "
    "column tells the runs apart, name it with --run."
)
_UNKNOWN_END = (
    "a run's rates were taken up to its last row, so they are too high if it went on. Give "
    "--end-time, or end each run with a row that has its final time and an amount of 0."
)


@dataclass(eq=False)
class Run:
    source: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    """Runs that differ in these are of different systems, and get a report each."""
    is_a_result: bool = False
    """Its values are what a whole run came to, and so it is terminating, whatever the flags say."""
    number: int | None = None
    """None until its first value, so that a run without any is no replication."""
    tracks: dict[str, Track] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=dict)
    """By the names that the experiment hears, as are all of the following."""
    time_averages: dict[str, TimeAverage] = field(default_factory=dict)
    """Of the plain metrics that could be levels."""
    pools: dict[str, Pool] = field(default_factory=dict)
    waiting: list[tuple[str, Extent, Extent | None]] = field(default_factory=list)
    clocks_start: dict[str, float | None] = field(default_factory=dict)
    """For a rate whose first amount is not 0, the time of that."""
    open_ends: dict[str, float | None] = field(default_factory=dict)
    """For a terminating run's spans and rates; the time of the last amount, unless that is 0."""


class Recording:
    def __init__(self, plan: Plan, request: Request, notes: Notes, for_pools: Spool) -> None:
        self.request = request
        self.selection = Selection(request, plan)
        self.notes = notes
        self.texts = TextWatch()
        self.terminating = plan.terminating
        self.plan = plan
        self.settings = Settings(plan, request, notes)
        self._setting_of: dict[Run, Setting] = {}
        """The replications, in the order of their first values."""
        self._for_pools = for_pools
        self._spool: Spool | None = None
        self._abreast: dict[Setting, list[Run]] = {}
        """Of the runs that come side by side, all but a setting's first have to wait."""

    def add(
        self, run: Run, measure: Measure, values: Floats, times: Floats | None, locate: Locate
    ) -> None:
        """A member of a pool needs times, if only to say in which order the values came."""
        if not len(values):
            return
        track = self._track(run, measure, values)
        try:
            self._route(run, track, *track.clean(values, times, locate))
            if times is not None and measure.name in run.time_averages:
                run.time_averages[measure.name].add(values, times)
        except InfinityError as error:
            if measure.name in self.selection.asked_for:
                raise InputError(f"{error}; --skip-bad-rows leaves such values out") from None
            self.set_aside(run, measure.name, str(error))

    def set_aside(self, run: Run, metric: str, cause: str) -> None:
        """Takes it out of the report, with all that it has had from any run of that setting."""
        self.admit(run)
        self._setting_of[run].set_aside.setdefault(metric, cause)

    def mark_time(self, run: Run, measure: Measure, time: float) -> None:
        """Tells a metric with times that the run had begun by then, or still went on."""
        track = self._track(run, measure, np.empty(0))
        self._route(run, track, *track.mark(time))

    def admit(self, run: Run) -> int:
        """Makes it a replication, if it is none yet. Its first value does that too."""
        if run.number is None:
            setting = self.settings.of(run.source, run.parameters, run.is_a_result)
            run.number, self._setting_of[run] = setting.join(run.source), setting
            if self._spool is not None:
                self._abreast.setdefault(setting, []).append(run)
        return run.number

    @contextmanager
    def side_by_side(self, file: str) -> Iterator[None]:
        """For runs that come mixed. They are analysed in turn, as if each had a file."""
        with Spool() as self._spool:
            yield
            self._refuse_single_values(file)
            for run in (run for runs in self._abreast.values() for run in runs):
                for name, values, times in run.waiting:
                    self._send(run, name, self._spool[values], times and self._spool[times])
                run.waiting = []
        self._spool, self._abreast = None, {}

    def end(self, run: Run) -> None:
        """No more of it will come, so most of its memory can go."""
        if run.number is not None:
            setting = self._setting_of[run]
            self._complete(run)
            if not setting.terminating:
                setting.deliver(run.number, [])
            setting.experiment.finish(run.number)

    def study(self) -> Study:
        """A point for each setting, in the order in which they came."""
        self.selection.check()
        if not any(track.count for run in self._setting_of for track in self._kept(run)):
            warnings = self._warnings(list(self._setting_of))
            raise InputError(" ".join(["there are no values to analyse.", *warnings]))
        runs_of: dict[Setting, list[Run]] = {}
        for run, setting in self._setting_of.items():
            runs_of.setdefault(setting, []).append(run)
            assert run.number is not None
            if not setting.experiment.roster[run.number].status.ended:
                self._complete(run)
                setting.experiment.finish(run.number)
        params = self.settings.conclude(list(runs_of))
        return Study(tuple(map(Point, params, map(self._report, runs_of, runs_of.values()))))

    def _report(self, setting: Setting, runs: Sequence[Run]) -> Report:
        report = setting.report(self._warnings(runs))
        if len(runs) == 1 and self._may_hold_results(runs[0], report.plan):
            report = replace(report, warnings=(*report.warnings, _ONE_RUN))
        return self._doubted(report, setting, runs)

    def _may_hold_results(self, run: Run, plan: Plan) -> bool:
        """Its values came to one mean, but each of them may be the result of a run."""
        plain = (
            each.measure.name
            for each in self._kept(run)
            if each.count > 1 and not each.measure.timing
        )
        return not run.is_a_result and RunResult.MEAN in map(plan.run_result_for, plain)

    def _doubted(self, report: Report, setting: Setting, runs: Sequence[Run]) -> Report:
        """With warnings of groups that differ, and of levels that were averaged by row."""
        mixed, metrics = setting.mixtures.warnings(report.metrics, len(runs)), []
        for metric in report.metrics:
            name, doubts = metric.name, [mixed.get(metric.name)]
            averages = [run.time_averages[name] for run in runs if name in run.time_averages]
            is_averaged = report.plan.run_result_for(name) in (None, RunResult.MEAN, RunResult.ALL)
            if averages and is_averaged and not self.selection.marking(name):
                runs_alike = report.plan.run_result_for(name) is RunResult.MEAN
                doubts.append(doubt_about(metric, averages, runs_alike))
            metrics.append(replace(metric, warnings=(*filter(None, doubts), *metric.warnings)))
        warnings = *report.warnings, *setting.mixtures.omissions()
        return replace(report, metrics=tuple(metrics), warnings=warnings)

    def _track(self, run: Run, measure: Measure, values: Floats) -> Track:
        if measure.name not in run.tracks:
            metric = self.plan.pooled_name(measure.name)
            pooled = metric in self.plan.pools
            self.admit(run)
            self._setting_of[run].agreement.check(metric, run.source, measure, pooled)
            if pooled:
                run.pools.setdefault(metric, Pool(self._for_pools))
            elif may_be_a_level(measure, values):
                run.time_averages[metric] = TimeAverage(measure.guessed_clock)
            if measure.unit or metric not in run.measures:
                run.measures[metric] = measure
            skips = self.request.skip_bad_rows and measure.name in self.selection.asked_for
            run.tracks[measure.name] = Track(measure, pooled, skips)
        return run.tracks[measure.name]

    def _kept(self, run: Run) -> list[Track]:
        set_aside = self._setting_of[run].set_aside
        return [track for name, track in run.tracks.items() if name not in set_aside]

    def _route(self, run: Run, track: Track, values: Floats, times: Floats | None) -> None:
        first = self._abreast.get(self._setting_of[run], [run])[0]
        metric = self.plan.pooled_name(track.measure.name)
        if metric in run.pools:
            assert times is not None
            run.pools[metric].add(track.measure.name, times, values)
        elif self._spool is None or run is first:
            self._send(run, metric, values, times)
        else:
            timed = None if times is None else self._spool.add(times)
            run.waiting.append((metric, self._spool.add(values), timed))

    def _complete(self, run: Run) -> None:
        for track in self._kept(run):
            if track.is_cumulative:
                name = track.measure.name
                raise InputError(
                    f"{run.source}: {name!r} never falls, so it is a running total. --rate takes "
                    "the amount that came at each time; give it the differences"
                )
            if self.request.end_time is not None and track.measure.timing in UNTIL_THE_END:
                self._hold_until(run, track, self.request.end_time)
        for metric, pool in run.pools.items():
            for times, values in pool.merged():
                self._send(run, metric, values, times)
        run.pools = {}
        for metric, time in run.open_ends.items():
            if time is not None:
                self.notes.add(run.source, _UNKNOWN_END)
                self._send(run, metric, np.zeros(1), np.array([time]))

    def _hold_until(self, run: Run, track: Track, end_time: float) -> None:
        """Metric by metric, since each has a clock of its own once it has had a gap."""
        if track.last_time is not None and track.last_time > end_time:
            raise InputError(
                f"{run.source}: {track.measure.name!r} goes on until {track.last_time:.15g}, "
                f"past --end-time {end_time:.15g}; give the end in the unit of the file's times"
            )
        self.mark_time(run, track.measure, end_time)

    def _send(self, run: Run, metric: str, values: Floats, times: Floats | None) -> None:
        measure, setting = run.measures[metric], self._setting_of[run]
        series = Series(metric, values, unit=measure.unit)
        if measure.timing:
            series = replace(series, times=times, timing=measure.timing)
        if measure.timing is Timing.AMOUNT and len(series):
            series = _after_the_start(run, series)
        if setting.terminating and measure.timing in SINCE_THE_ONE_BEFORE and len(series):
            series = self._watch_ends(run, series)
        assert run.number is not None
        setting.deliver(run.number, [series])

    def _watch_ends(self, run: Run, series: Series) -> Series:
        """The experiment would warn of ends that are not 0, but with advice for a running model."""
        assert series.times is not None
        is_first = series.metric not in run.open_ends
        is_open = series.timing is Timing.AMOUNT and series.values[-1]
        run.open_ends[series.metric] = float(series.times[-1]) if is_open else None
        if is_first and series.values[0]:
            self.notes.add(run.source, _UNKNOWN_START)
            series = replace(series, values=np.append(0.0, series.values[1:]))
        return series

    def _refuse_single_values(self, file: str) -> None:
        steady = [runs for setting, runs in self._abreast.items() if not setting.terminating]
        runs = [run for each in steady for run in each]
        single = all(track.count <= 1 for run in runs for track in run.tracks.values())
        single &= all(len(run.tracks) == len(run.measures) for run in runs)
        if single and len(runs) > len(steady):
            raise InputError(
                f"{file}: each run has a single value. Add --terminating if those are the runs' "
                "results, or --run none if they are one series"
            )

    def _warnings(self, runs: Sequence[Run]) -> list[str]:
        settings = dict.fromkeys(self._setting_of[run] for run in runs)
        aside = {name: cause for each in settings for name, cause in each.set_aside.items()}
        found = self.notes.warnings() + about_set_aside(aside)
        found += doubts_about(track for run in runs for track in self._kept(run))
        runs_with = Counter(name for run in runs for name in run.measures if name not in aside)
        if partial := [metric for metric, count in runs_with.items() if count < len(runs)]:
            found.append(f"Only some of the replications have values of {listed(partial)}.")
        return found


def _after_the_start(run: Run, series: Series) -> Series:
    """The first amount only starts the clock. So do those at the same time, unless it is 0."""
    assert series.times is not None
    is_first = series.metric not in run.clocks_start
    start = run.clocks_start.setdefault(
        series.metric, series.times[0] if series.values[0] else None
    )
    at_the_start = series.times == start
    at_the_start[0] &= not is_first
    return replace(series, values=np.where(at_the_start, 0.0, series.values))
