"""When an experiment on a model that ends by itself is over."""

from collections.abc import Sequence, Set
from dataclasses import replace

from simstop.experiment.admission.names import Names
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.metrics.rounds import conclude
from simstop.experiment.replications.replication import PATIENCE
from simstop.experiment.replications.roster import Roster
from simstop.experiment.replications.slots import Slots
from simstop.experiment.verdict import endings
from simstop.experiment.verdict.bycatch import wanted_of_runs
from simstop.vocabulary.report import (
    MetricReport,
    ReplicationReport,
    ReplicationStatus,
    Status,
    Verdict,
)
from simstop.vocabulary.wording import counted, listed
from simstop_estimators.analysis import Decision, MetricStatus
from simstop_estimators.special_cases import without_intervals

CORRELATED = (
    "The values within a run are correlated, so they are not the independent results that --result "
    "each takes them for, and give no interval. For statistics of all values, use --result all."
)
_MOST_FRUITLESS = 20
"""Runs, beyond those that go at a time, that may fail in a row, or give nothing at the start."""
_MOST_COPIES_IN_A_ROW = 100
"""In one slot, beyond twice the runs that it had before them."""
_RUNS_FOR_AN_UNHEARD_NAME = 100
_RUNS_FOR_A_VALUE = 1000
_UNFINISHED = ReplicationStatus.FAILED, ReplicationStatus.LOST
_ENDLESS = (
    "No run has ended yet. If the model runs until it is told to stop, leave out --terminating."
)
_LEFT_OUT = (
    "A run that did not end gave no result. If that happens more to long or extreme runs, the "
    "estimates are biased."
)
_COPIES = (
    "{} exactly repeated earlier ones. Such copies count once. Give each run a seed of its own, "
    "and each file once."
)
_ONLY_COPIES = Verdict(
    Status.INCOMPLETE,
    "The runs only repeat earlier ones. Seed the model once, from SIMSTOP_SEED or {seed} in the "
    "command. If it is right that they repeat, let each observe only its result.",
)
_ONE_SEED = Verdict(
    Status.INCOMPLETE,
    "All runs gave the same numbers, so they may be copies of one. Seed the model from "
    "SIMSTOP_SEED or {seed} in the command. If it draws no random numbers, one run is enough.",
)
_OVERTURNED = Verdict(
    Status.INCOMPLETE, "The runs that failed may be misses enough to pass the bound."
)


class TerminatingRules:
    def __init__(self, roster: Roster, slots: Slots, names: Names, metrics: Metrics) -> None:
        self._roster = roster
        self._slots = slots
        self._names = names
        self._metrics = metrics

    @property
    def awaited(self) -> Set[int]:
        return self._slots.awaited

    def review(self) -> Verdict | None:
        awaited = self.awaited
        runs = min((self._slots[slot].runs for slot in awaited), default=0) * len(self._slots)
        if verdict := self._fruitless_verdict() or self._missing_verdict(runs):
            self.wind_up()
            return self.final_verdict(verdict)
        with_data = [metric for metric in self._metrics if metric.received]
        if self._names.missing or not with_data:
            return None
        if endings.none_can_go_on(wanted_of_runs(self._names, with_data), awaited):
            return self.final_verdict(endings.WENT_SILENT)
        if spent := [m for m in with_data if runs >= m.budget.observations and not m.decided]:
            for metric in spent:  # runs that gave it no result count too
                metric.budget.spent = True
            conclude(spent)
            return self.review()
        return None

    def wind_up(self) -> None:
        """With whole rounds only, since the runs still going are the long ones."""
        conclude(self._metrics)
        self._withdraw_correlated()

    def final_verdict(self, otherwise: Verdict) -> Verdict:
        failed = sum(replication.status in _UNFINISHED for replication in self._roster)
        overturned = [_allow_for(failed, metric) for metric in self._metrics]
        if any(overturned):
            return _OVERTURNED
        if (correlated := self._withdraw_correlated()) and otherwise.status is not Status.FAILED:
            reason = f"The values of {listed(correlated)} are correlated; use --result all."
            otherwise = Verdict(Status.INCOMPLETE, reason)
        met = [metric for metric in self._metrics if metric.analysis.status.met]
        if met and self._slots.variety.suggests_one_seed:
            for metric in met:
                _withdraw(metric, metric.analysis.warnings)
            if otherwise.status is not Status.FAILED and not self._names.missing:
                return _ONE_SEED
        return endings.final(self._names, self._metrics, otherwise, wanted_of_runs)

    def warnings(
        self, replications: Sequence[ReplicationReport], metrics: Sequence[MetricReport]
    ) -> list[str]:
        left_out = any(each.status in _UNFINISHED for each in replications)
        endless = self._metrics.received > PATIENCE and not any(m.observations for m in metrics)
        copies = sum(slot.copies for slot in self._slots)
        on_copies = [_COPIES.format(counted(copies, "run"))] * bool(copies)
        return [_LEFT_OUT] * left_out + [_ENDLESS] * endless + on_copies

    def _withdraw_correlated(self) -> list[str]:
        """Takes back the intervals of such metrics, and returns their names."""
        correlated = [metric for metric in self._metrics if CORRELATED in metric.remarks]
        for metric in correlated:
            _withdraw(metric, warnings=())
        return sorted(metric.name for metric in correlated)

    def _fruitless_verdict(self) -> Verdict | None:
        slots = self._slots
        if slots.failures_in_a_row >= len(slots) + _MOST_FRUITLESS * bool(slots.ended_runs):
            bad_input = any(replication.bad_input for replication in self._roster)
            reason = f"The last {counted(slots.failures_in_a_row, 'replication')} failed."
            return Verdict(Status.FAILED, reason, bad_input)
        if not self._metrics.received and slots.ended_runs >= len(slots) + _MOST_FRUITLESS:
            return Verdict(Status.FAILED, f"The first {slots.ended_runs} runs gave no values.")
        for slot in slots:
            if slot.copies_in_a_row >= _MOST_COPIES_IN_A_ROW + 2 * (
                slot.runs - slot.copies_in_a_row
            ):
                return _ONLY_COPIES
        return None

    def _missing_verdict(self, runs: int) -> Verdict | None:
        patience = _RUNS_FOR_AN_UNHEARD_NAME if self._names.unheard else _RUNS_FOR_A_VALUE
        endless = not self._slots.ended_runs and self._metrics.received > PATIENCE
        if self._names.missing and (runs >= patience or endless):
            return endings.missing_metrics(self._names)
        return None


def _withdraw(metric: Metric, warnings: tuple[str, ...]) -> None:
    metric.analyst.analysis = replace(
        metric.analysis,
        status=MetricStatus.COLLECTING,
        estimates=without_intervals(metric.analysis.estimates),
        warnings=warnings,
        needed=None,
    )


def _allow_for(failed_runs: int, metric: Metric) -> bool:
    """Takes back each yes that would not stand if those runs were misses. Returns if it did."""
    analysis = metric.analysis
    share = failed_runs / (failed_runs + analysis.observations or 1)
    estimates = tuple(
        replace(e, high=min((e.high or 0) + share, 1), decision=Decision.UNDECIDED)
        if e.decision is Decision.BELOW and (e.high or 0) + share >= (metric.goal.below or 0)
        else e
        for e in analysis.estimates
    )
    if changed := estimates != analysis.estimates:
        metric.analyst.analysis = replace(
            analysis, status=MetricStatus.COLLECTING, estimates=estimates, needed=None
        )
    return changed
