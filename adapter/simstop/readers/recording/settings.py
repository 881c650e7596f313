"""Gives each setting an experiment of its own, so that different systems are never pooled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from simstop.experiment.assembly import open_experiment
from simstop.readers.mixtures.watch import MOST_WATCHED, Allowance, MixtureWatch
from simstop.readers.notes import Notes
from simstop.readers.recording.agreement import Agreement
from simstop.readers.request import NONE, Request
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ReplicationReport, Report
from simstop.vocabulary.series import Series
from simstop.vocabulary.study import Value, described, parameter_value
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError, LimitError


@dataclass(frozen=True)
class RecordedReplication(ReplicationReport):
    source: str
    """Its file, and its run if the file names that."""


class Setting:
    """The runs that have the same parameters, as the replications of one experiment."""

    def __init__(
        self, params: Mapping[str, Value], plan: Plan, notes: Notes, allowance: Allowance
    ) -> None:
        self.params = params
        self.mixtures = MixtureWatch(allowance)
        self.terminating = plan.terminating
        self.agreement = Agreement(notes)
        self.experiment = open_experiment(plan)
        self.set_aside: dict[str, str] = {}
        """The metrics that are left out of the report, each with the place and the cause."""
        self._sources: list[str] = []

    def join(self, source: str) -> int:
        try:
            number = self.experiment.join(len(self._sources), engine_id="").number
        except LimitError as error:
            advice = f"; --terminating takes {limits.TERMINATING_REPLICATIONS:,}"
            raise LimitError(f"{source}: {error}{advice * (not self.terminating)}") from None
        self._sources.append(source)
        return number

    def deliver(self, number: int, parcel: list[Series]) -> None:
        """An empty one ends the run."""
        sequence = self.experiment.roster[number].last_sequence + 1
        try:
            self.experiment.receive(number, sequence, parcel, ends_run=not parcel)
        except InputError as error:
            raise type(error)(f"{self._sources[number]}: {error}") from None

    def report(self, warnings: Sequence[str]) -> Report:
        self.experiment.run_out_of_data(without=self.set_aside)
        report = self.experiment.report(with_figures=self.experiment.plan.figures)
        replications = tuple(
            RecordedReplication(**vars(each), source=self._sources[each.replication])
            for each in report.replications
        )
        return replace(report, replications=replications, warnings=(*warnings, *report.warnings))


class Settings:
    def __init__(self, plan: Plan, request: Request, notes: Notes) -> None:
        self._plan, self._request, self._notes = plan, request, notes
        self._found: dict[tuple[frozenset[tuple[str, Value]], bool], Setting] = {}
        self._names: dict[str, None] = {}
        self._allowance = Allowance()

    def of(self, source: str, parameters: Mapping[str, str], is_a_result: bool = False) -> Setting:
        self._names.update(dict.fromkeys(parameters))
        params = {
            name: parameter_value(text)
            for name, text in parameters.items()
            if not self._request.pools_over(name)
        }
        key = frozenset(params.items()), is_a_result or self._plan.terminating
        if key not in self._found:
            if len(self._found) == limits.SETTINGS:
                raise LimitError(
                    f"{source}: there are more than {limits.SETTINGS:,} settings of "
                    f"{listed(list(params))}, which is the most that get a report each. Pick some "
                    "with --where NAME=VALUE, or pool over one with --where 'NAME=*'"
                )
            self._found[key] = setting = Setting(
                params, self._plan_for(is_a_result), self._notes, self._allowance
            )
            if self._request.end_time is not None:
                setting.experiment.expect_end_times()
        return self._found[key]

    def conclude(self, filled: Sequence[Setting]) -> list[dict[str, Value]]:
        """For each of those that had values, the parameters that tell it from the others."""
        given = self._request.scenarios
        for name in given:
            if name not in (NONE, *self._names) and not name.isdecimal():
                there = listed(list(self._names)) or "none"
                raise InputError(f"--scenario names no parameter {name!r}. The runs have {there}")
        shared = set.intersection(*(set(each.params.items()) for each in self._found.values()))
        params = {
            setting: {n: x for n, x in setting.params.items() if (n, x) not in shared or n in given}
            for setting in self._found.values()
        }
        if empty := [described(each) for setting, each in params.items() if setting not in filled]:
            self._notes.add_general(f"There are no values, and so no report, for {listed(empty)}.")
        differing = list(dict.fromkeys(name for each in params.values() for name in each))
        if len(differing) > len(set(given)):
            self._notes.add_general(
                f"Each setting of {listed(differing)} was taken for a system of its own. "
                "--where NAME=VALUE picks one, and --scenario none pools them."
            )
        if self._allowance.was_short:
            self._notes.add_general(
                f"The columns make more than {MOST_WATCHED:,} groups over all metrics, so not all "
                "were checked for rows that differ. --metric and --where pick fewer."
            )
        return [params[setting] for setting in filled]

    def _plan_for(self, results: bool) -> Plan:
        if results:
            return replace(self._plan, terminating=True, lockstep=True, replications=1)
        return self._plan
