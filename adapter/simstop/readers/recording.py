"""Hands the runs that the readers find to an experiment, as its replications."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from simstop.experiment.assembly import open_experiment
from simstop.readers.notes import Notes
from simstop.readers.request import Request
from simstop.readers.rows import Locate
from simstop.readers.selection import Selection
from simstop.readers.spool import Extent, Spool
from simstop.readers.track import Track
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ReplicationReport, Report
from simstop.vocabulary.series import Series
from simstop.vocabulary.wording import counted, listed
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError, LimitError


@dataclass(frozen=True)
class RecordedReplication(ReplicationReport):
    source: str
    """Its file, and its run if the file names that."""


@dataclass(eq=False)
class Run:
    source: str
    number: int | None = None
    """None until its first value, so that a run without any is no replication."""
    tracks: dict[str, Track] = field(default_factory=dict)
    waiting: list[tuple[str, Extent, Extent | None]] = field(default_factory=list)


class Recording:
    def __init__(self, plan: Plan, request: Request, notes: Notes) -> None:
        self.request = request
        self.selection = Selection(request)
        self.notes = notes
        self._experiment = open_experiment(plan)
        self._runs: list[Run] = []
        self._units: dict[str, tuple[str, str]] = {}
        self._spool: Spool | None = None
        self._leader = 0

    def add(
        self,
        run: Run,
        name: str,
        values: Floats,
        times: Floats | None,
        time_weighted: bool,
        locate: Locate,
    ) -> None:
        if not len(values):
            return
        track = run.tracks.get(name) or run.tracks.setdefault(name, Track(name, time_weighted))
        series = track.clean(values, times, locate)
        number = self._admit(run) if run.number is None else run.number
        if self._spool is None or number <= self._leader:
            self._send(run, series)
        else:
            timing = None if series.times is None else self._spool.add(series.times)
            run.waiting.append((name, self._spool.add(series.values), timing))

    @contextmanager
    def side_by_side(self, file: str) -> Iterator[None]:
        """For runs that come mixed. They are analysed in turn, as if each had a file."""
        self._leader = len(self._runs)
        with Spool() as self._spool:
            yield
            runs = self._runs[self._leader :]
            self._refuse_single_values(file, runs)
            for run in runs:
                for name, values, times in run.waiting:
                    self._send(run, Series(name, self._spool[values], times and self._spool[times]))
                run.waiting = []
        self._spool = None

    def check_unit(self, file: str, name: str, unit: str) -> None:
        first_unit, first_file = self._units.setdefault(name, (unit, file))
        if unit != first_unit:
            here, there = (repr(each) if each else "plain numbers" for each in (unit, first_unit))
            raise InputError(f"{file}: {name!r} is in {here} here, and in {there} in {first_file}")

    def end(self, run: Run) -> None:
        """No more of it will come, so most of its memory can go."""
        if run.number is not None:
            if not self._experiment.plan.terminating:
                self._send(run, None)
            self._experiment.finish(run.number)

    def report(self) -> Report:
        self.selection.check()
        if not any(track.count for run in self._runs for track in run.tracks.values()):
            raise InputError(" ".join(["there are no values to analyse.", *self._warnings()]))
        experiment = self._experiment
        for replication in experiment.roster:
            if not replication.status.ended:
                experiment.finish(replication.number)
        experiment.run_out_of_data()
        report = experiment.report(with_figures=experiment.plan.figures)
        replications = tuple(
            RecordedReplication(**vars(each), source=self._runs[each.replication].source)
            for each in report.replications
        )
        warnings = (*self._warnings(), *report.warnings)
        return replace(report, replications=replications, warnings=warnings)

    def _admit(self, run: Run) -> int:
        try:
            run.number = self._experiment.join(len(self._runs), engine_id="").number
        except LimitError as error:
            advice = f"; --terminating takes {limits.TERMINATING_REPLICATIONS:,}"
            advice *= not self._experiment.plan.terminating
            raise LimitError(f"{run.source}: {error}{advice}") from None
        self._runs.append(run)
        return run.number

    def _send(self, run: Run, series: Series | None) -> None:
        assert run.number is not None
        sequence = self._experiment.roster[run.number].last_sequence + 1
        parcel = [] if series is None else [series]
        try:
            self._experiment.receive(run.number, sequence, parcel, ends_run=not parcel)
        except InputError as error:
            raise type(error)(f"{run.source}: {error}") from None

    def _refuse_single_values(self, file: str, runs: list[Run]) -> None:
        single = all(track.count <= 1 for run in runs for track in run.tracks.values())
        if single and len(runs) > 1 and not self._experiment.plan.terminating:
            raise InputError(
                f"{file}: each run has a single value. Add --terminating if those are the runs' "
                "results, or --run none if they are one series"
            )

    def _warnings(self) -> list[str]:
        found = self.notes.warnings()
        tracks: dict[str, list[Track]] = {}
        for run in self._runs:
            for name, track in run.tracks.items():
                tracks.setdefault(name, []).append(track)
        for name, (first, *others) in tracks.items():
            if place := next((track.sum_at for track in (first, *others) if track.sum_at), ""):
                found.append(
                    f"{place}: the last value of {name!r} is the sum of those above it, but was "
                    "counted. If it is a total, start its line with #."
                )
            if skipping := [track for track in (first, *others) if track.skipped]:
                count = counted(sum(track.skipped for track in skipping), "NaN")
                place = skipping[0].first_skipped
                gaps = ", with the time until the next number" * first.time_weighted
                found.append(f"{place}: {name!r} has {count} from here on, left out{gaps}.")
        if partial := [name for name in tracks if len(tracks[name]) < len(self._runs)]:
            found.append(f"Only some of the replications have values of {listed(partial)}.")
        return found
