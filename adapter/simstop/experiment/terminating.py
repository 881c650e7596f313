"""An experiment on a model that ends by itself."""

import dataclasses
from collections.abc import Iterable, Sequence, Set

from simstop.experiment import verdicts
from simstop.experiment.experiment import Experiment
from simstop.experiment.lane import RunId
from simstop.experiment.replication import PATIENCE, Replication
from simstop.experiment.tally import Tally
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ReplicationStatus, Report, Status, Verdict
from simstop.vocabulary.series import Series
from simstop.vocabulary.wording import counted
from simstop_estimators.errors import InputError
from simstop_estimators.goal import RunResult

_MOST_FRUITLESS = 20
"""Runs, beyond those that go at a time, that may fail in a row, or give nothing at the start."""
_RUNS_FOR_AN_UNHEARD_NAME = 100
_RUNS_FOR_A_VALUE = 1000
_ROLL_CALLS = {25 * 8**step for step in range(12)}
_UNFINISHED = ReplicationStatus.FAILED, ReplicationStatus.LOST
_BYTES_FOR_A_TALLY = 1000
_ENDLESS = (
    "No run has ended yet. If the model runs until it is told to stop, leave out --terminating."
)
_LEFT_OUT = (
    "A run that did not end gave no result. If that happens more to long or extreme runs, the "
    "estimates are biased."
)


def open_experiment(plan: Plan) -> Experiment:
    return TerminatingExperiment(plan) if plan.terminating else Experiment(plan)


class TerminatingExperiment(Experiment):
    """With N at a time, replications k, k + N, k + 2N... form *slot* k, and count in that order.

    A round takes equally many results from every slot. So it waits for a long run, and those that
    end quickly cannot stand in for it.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._turns = list(range(plan.replications or 1))
        """For each slot, the replication whose results come next."""
        self._tallies: dict[int, dict[str, Tally]] = {}
        self._out_of_turn: dict[int, list[Series | None]] = {}
        self._patient = True
        """False once no engine has come or gone for long: empty slots are not waited for."""
        self._passed_by: set[int] = set()
        self._failures_in_a_row = 0
        self._runs = [0] * len(self._turns)
        """Those that have ended, in each slot."""
        self._exiting: set[int] = set()

    def join(self, number: int | None, engine_id: str, vacated: bool = False) -> Replication:
        replication = super().join(number, engine_id, vacated)
        self._patient = True
        return replication

    def finish(self, number: int, error: str = "", bad_input: bool = False) -> None:
        replication = self.roster[number]
        if self.plan.supervised and replication.status is ReplicationStatus.RUNNING and not error:
            self._exiting.add(number)  # a model that throws may still say a clean goodbye
        elif number in self._exiting or not replication.status.ended:
            self._settle(replication, failed=bool(error))
        super().finish(number, error, bad_input)

    def _settle(self, replication: Replication, failed: bool) -> None:
        number = replication.number
        self._exiting.discard(number)
        already_reported = replication.repetition and number not in self._tallies
        if not (failed or already_reported or self.verdict.stop):
            self._end_repetition(replication)
        self._failures_in_a_row = self._failures_in_a_row + 1 if failed else 0
        self._patient = True
        self._tallies.pop(number, None)
        replication.cursors = {}

    def replace(self, number: int, error: str) -> Replication | None:
        self.finish(number, error)
        if number in self._exiting:  # this call is the news of its exit
            self.finish(number, error)
        if number + len(self._turns) >= limits.TERMINATING_REPLICATIONS:
            self._cut_short(verdicts.TOO_MANY_PROCESSES)
        return None if self.verdict.stop else self.roster.successor_of(number)

    def defer(self, numbers: Iterable[int]) -> None:
        self._patient = False
        self._advance_all()

    def run_out_of_data(self) -> None:
        self.defer(())
        super().run_out_of_data()

    def report(self, only: Sequence[int] = (), with_figures: bool = False) -> Report:
        report = super().report(only, with_figures)
        warnings = [_LEFT_OUT] * any(each.status in _UNFINISHED for each in report.replications)
        warnings += [_ENDLESS] * (
            self._received > PATIENCE and not any(m.observations for m in report.metrics)
        )
        return dataclasses.replace(report, warnings=(*report.warnings, *warnings))

    def release(self) -> None:
        super().release()
        self._tallies, self._out_of_turn = {}, {}

    @property
    def memory(self) -> int:
        waiting = [series for queue in self._out_of_turn.values() for series in queue if series]
        tallies = len(waiting) + sum(map(len, self._tallies.values()))
        return super().memory + _BYTES_FOR_A_TALLY * tallies + 16 * sum(map(len, waiting))

    @property
    def _awaited(self) -> Set[int]:
        slots = range(len(self._turns))
        return {slot for slot in slots if self._patient or self._is_running(self._turns[slot])}

    def _lane_of(self, replication: Replication) -> RunId:
        return RunId(replication.number % len(self._turns), 0)

    def _check(self, replication: Replication, batch: Sequence[Series], ends_run: bool) -> None:
        super()._check(replication, batch, ends_run=False)  # runs take no memory here
        for series in batch:
            goal, cursor = self._goal_for(series), replication.cursors.get(series.metric)
            result = goal and (goal.result or RunResult.MEAN)
            several = len(series) + (cursor.count if cursor else 0) > 1
            if series.weights is not None and several and result in (RunResult.MEAN, RunResult.MAX):
                raise InputError(
                    f"metric {series.metric!r}: a run has one likelihood ratio, so give its result "
                    "as one weighted value; or use --result last, or each"
                )
            if series.times is not None and result is RunResult.EACH:
                raise InputError(f"metric {series.metric!r}: --result each takes no times")

    def _feed(self, replication: Replication, series: Series) -> None:
        if self.metrics[series.metric].goal.result is RunResult.EACH:
            self._deliver(replication.number, series)
        else:
            tallies = self._tallies.setdefault(replication.number, {})
            tallies.setdefault(series.metric, Tally()).add(
                series, replication.cursors[series.metric]
            )

    def _end_repetition(self, replication: Replication) -> None:
        tallies = self._tallies.pop(replication.number, {})
        for name, tally in tallies.items():
            self._deliver(replication.number, tally.result(name, self.metrics[name].goal.result))
        self._deliver(replication.number, None)
        self._repetitions += 1
        replication.end_repetition()
        self._advance_all()

    def _deliver(self, number: int, results: Series | None) -> None:
        """None stands for the end of a run."""
        slot = number % len(self._turns)
        if number > self._turns[slot]:
            self._out_of_turn.setdefault(number, []).append(results)
        elif results is None:
            self._runs[slot] += 1
            if self._runs[slot] in _ROLL_CALLS and not self.plan.recorded:
                for metric in self.metrics.values():
                    metric.roll_call(slot)
        else:
            metric, late = self.metrics[results.metric], slot in self._passed_by
            metric.extend(RunId(slot, 0), results.values, results.weights, late)

    def _advance_all(self) -> None:
        if self.verdict.stop:
            return
        for slot in range(len(self._turns)):
            while self._has_had_its_turn(self._turns[slot]):
                self._turns[slot] += len(self._turns)
                for results in self._out_of_turn.pop(self._turns[slot], []):
                    self._deliver(self._turns[slot], results)
        self._passed_by |= set(range(len(self._turns))) - set(self._awaited)
        super()._advance_all()

    def _has_had_its_turn(self, number: int) -> bool:
        if number in self.roster and self.roster[number].status is not ReplicationStatus.WAITING:
            return not self._is_running(number)
        later = range(number + len(self._turns), self.roster.highest + 1, len(self._turns))
        return not self._patient and any(
            n in self._out_of_turn or self._is_running(n) for n in later
        )

    def _is_running(self, number: int) -> bool:
        joined = number in self.roster and self.roster[number].status is ReplicationStatus.RUNNING
        return joined or number in self._exiting

    def _call_roll(self, replication: Replication, underway: int) -> bool:
        return False

    def _review(self) -> None:
        with_data = [metric for metric in self.metrics.values() if metric.received]
        awaited = self._awaited
        runs = min((self._runs[slot] for slot in awaited), default=0) * len(self._turns)
        if verdict := self._fruitless_verdict():
            self._cut_short(verdict)
        elif self._names.missing:
            patience = _RUNS_FOR_AN_UNHEARD_NAME if self._names.unheard else _RUNS_FOR_A_VALUE
            if runs >= patience or (not self._repetitions and self._received > PATIENCE):
                self._cut_short(self._missing_metrics())
        elif with_data and all(
            m.decided or (awaited and not m.awaits_any(awaited)) for m in with_data
        ):
            self.verdict = self._final_verdict(verdicts.WENT_SILENT)
        elif spent := [m for m in with_data if not m.decided and runs >= m.goal.max_observations]:
            for metric in spent:  # runs that gave it no result count too
                metric.out_of_budget = True
                metric.conclude()
            self._review()

    def _fruitless_verdict(self) -> Verdict | None:
        slots = len(self._turns)
        if self._failures_in_a_row >= slots + _MOST_FRUITLESS * bool(self._repetitions):
            bad_input = any(replication.bad_input for replication in self.roster)
            reason = f"The last {counted(self._failures_in_a_row, 'replication')} failed."
            return Verdict(Status.FAILED, reason, bad_input)
        if not self._received and self._repetitions >= slots + _MOST_FRUITLESS:
            return Verdict(Status.FAILED, f"The first {self._repetitions} runs gave no values.")
        return None

    def _final_verdict(self, otherwise: Verdict) -> Verdict:
        failed = sum(replication.status in _UNFINISHED for replication in self.roster)
        overturned = [metric.allow_for(failed) for metric in self.metrics.values()]
        if any(overturned):
            return Verdict(
                Status.INCOMPLETE, "The runs that failed may be misses enough to pass the bound."
            )
        return super()._final_verdict(otherwise)

    def _conclude(self) -> None:
        """With whole rounds only, since the runs still going are the long ones."""
        if self.plan.recorded:
            super()._conclude()
        for metric in self.metrics.values():
            metric.conclude()
