"""One metric, pooled over the replications round by round."""

import logging
from collections.abc import Set
from dataclasses import replace
from itertools import chain
from typing import Any

from simstop.experiment.copies import copies_warning, find_copies
from simstop.experiment.lane import EstimateLane, Lane, RunId, Schedule, ValueLane, value_lane_bytes
from simstop.experiment.methods import Kind, method_for
from simstop.vocabulary.figures import Figures
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport, Progress
from simstop.vocabulary.wording import listed
from simstop_estimators import portrait
from simstop_estimators.analysis import Analysis, Decision, MetricStatus
from simstop_estimators.arrays import Floats
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.method import Drawable, Extrapolator
from simstop_estimators.rounds import next_round
from simstop_estimators.stream import Snapshot, Stream


class Metric:
    """The first round that meets the goal, or the last within the budget, is the result."""

    def __init__(self, name: str, goal: Goal, plan: Plan) -> None:
        self.name = name
        self.goal = goal
        self.analysis = Analysis()
        self.received = 0
        self.kind: Kind | None = None
        self.out_of_budget = False
        self._method, _ = method_for(plan, goal)
        self._joint = plan.joint
        self._schedule = None
        if plan.lockstep and plan.replications and not plan.recorded:
            self._schedule = Schedule(
                max(goal.max_observations // plan.replications, 1), whole_runs=plan.terminating
            )
        self._lanes: dict[RunId, Lane] = {}
        self._latest_runs: dict[int, RunId] = {}
        self._silent: set[int] = set()
        self._at_last_roll_call: dict[int, int] = {}
        self._round = 0
        self._laggard = 0
        """The replication that the next round was last found to wait for."""
        self._pooled: dict[RunId, Snapshot[Any]] = {}
        self._total = self._total_pooled = self._total_analysed = 0
        self._error_rate = 1 - goal.confidence
        self._reading_on = plan.recorded
        """A goal that is met decides nothing while more recorded data is to come."""
        self._figures = Figures() if plan.figures else None

    @property
    def decided(self) -> bool:
        return (self.analysis.status.met and not self._reading_on) or self.out_of_budget

    @property
    def _closed(self) -> bool:
        # Under a joint confidence, a metric that turns up later can reopen this one.
        return self.decided and not self._joint

    @property
    def memory(self) -> int:
        return sum(lane.memory(self._method) for lane in self._lanes.values())

    def memory_for(self, run: RunId) -> int:
        """The bytes that this run's next values would add."""
        return 0 if run in self._lanes or self._closed else value_lane_bytes(self._method)

    def set_kind(self, kind: Kind, plan: Plan) -> None:
        """Before the first data."""
        self.kind = kind
        if kind is Kind.WEIGHTED:
            self._method, _ = method_for(plan, self.goal, kind)

    def extend(self, run: RunId, values: Floats, weights: Floats | None, late: bool) -> None:
        if self._schedule is None:
            room = slice(self.goal.max_observations - self._total)
            values, weights = values[room], None if weights is None else weights[room]
        # Cut at the rounds, so that a file's result does not depend on how it is read.
        while self._reading_on and len(values) > (due := next_round(self._total) - self._total):
            self.extend(run, values[:due], None if weights is None else weights[:due], late)
            self._pool_latest({run.replication})
            values, weights = values[due:], None if weights is None else weights[due:]
        if not len(values) or self._closed:
            return
        lane = self._lanes.get(run)
        if not isinstance(lane, ValueLane):
            stream = Stream(self._method.summariser(int(run)))
            lane = self._lanes[run] = ValueLane(self._position(run.replication), stream)
        self._heard_from(run, late)
        lane.extend(values, weights, self._schedule)
        self._total += len(values)

    def add_local_estimate(self, run: RunId, estimate: LocalEstimate, late: bool) -> None:
        if self._closed:
            return
        self._schedule = self._schedule and replace(self._schedule, every_position=True)
        lane = self._lanes.get(run)
        if not isinstance(lane, EstimateLane):
            lane = self._lanes[run] = EstimateLane(self._position(run.replication))
        self._heard_from(run, late)
        self._total += estimate.count - lane.count
        lane.add(estimate, self._schedule)

    def end_run(self, run: RunId) -> None:
        if run in self._lanes:
            self._lanes[run].end()

    def roll_call(self, replication: int) -> None:
        """Stops waiting for a replication that has given nothing since the last call."""
        if self._position(replication) == self._at_last_roll_call.get(replication):
            self._silent.add(replication)
        self._at_last_roll_call[replication] = self._position(replication)

    def awaits_any(self, active: Set[int]) -> bool:
        return not active <= self._silent

    def shortfall(self, replication: int) -> int:
        """The values that the next round in lockstep still needs from a replication."""
        if self._schedule is None or self.decided or replication in self._silent:
            return 0
        return max(self._schedule.round_after(self._round) - self._position(replication), 0)

    def share_confidence(self, metrics: int) -> None:
        self._error_rate = (1 - self.goal.confidence) / metrics
        if self._pooled:
            self._analyse()

    def advance(self, active: Set[int]) -> None:
        """Analyses every round that the active replications have completed."""
        if self._schedule is None:
            self._pool_latest(active)
        else:
            while not self.decided and self._pool_next_round(self._schedule, active):
                pass
        if self.decided or not self.awaits_any(active):
            self.conclude()
        if self._closed:
            self.release()

    def end_of_data(self) -> None:
        self.advance(active=frozenset())
        self._reading_on = False
        self.conclude()

    def conclude(self) -> None:
        """Does what only the last round needs, as this may be the last."""
        if self._total_pooled > self._total_analysed:
            self._analyse()
        if self.goal.extrapolate and self._pooled and self.analysis.extrapolation is None:
            assert isinstance(self._method, Extrapolator)
            found = self._method.extrapolate(self._summaries()[0], self._error_rate)
            self.analysis = replace(self.analysis, extrapolation=found)

    def allow_for(self, failed_runs: int) -> bool:
        """Takes back each yes that would not stand if those runs were misses. Returns if it did."""
        share = failed_runs / (failed_runs + self.analysis.observations or 1)
        before = self.analysis.estimates
        estimates = tuple(
            replace(e, high=min((e.high or 0) + share, 1), decision=Decision.UNDECIDED)
            if e.decision is Decision.BELOW and (e.high or 0) + share >= (self.goal.below or 0)
            else e
            for e in before
        )
        if estimates != before:
            self.analysis = replace(
                self.analysis, status=MetricStatus.COLLECTING, estimates=estimates, needed=None
            )
        return estimates != before

    def release(self) -> None:
        """Frees all but the result."""
        try:
            self._figures = self.figures()
        except Exception:  # the pictures must never cost the result
            logging.getLogger(__name__).exception("no pictures for the metric %r", self.name)
        self._lanes, self._latest_runs, self._pooled = {}, {}, {}
        self._total = self._total_pooled = self._total_analysed = 0

    def figures(self) -> Figures | None:
        if self._figures is None or not self._pooled or not isinstance(self._method, Drawable):
            return self._figures
        runs = sorted(self._pooled.keys() - find_copies(self._pooled))
        batched = self._method.batched([self._pooled[run].summary for run in runs])
        if batched is None:
            return self._figures
        error_rate = 1 - self.goal.confidence
        distribution = portrait.distribution_of(batched, error_rate)
        if self.analysis.status is MetricStatus.NOT_STEADY:
            distribution = tuple(replace(each, low=None, high=None) for each in distribution)
        return Figures(
            self._figures.history, portrait.traces_of(batched, runs, error_rate), distribution
        )

    def report(self, with_figures: bool = False) -> MetricReport:
        analysis = self.analysis
        warnings = analysis.warnings
        if not self.received:
            warnings += ("The model announced this metric, but has given no value for it.",)
        elif self._silent and not self.decided:
            warnings += (
                f"No values came for a long time from replication {listed(sorted(self._silent))}, "
                "while other metrics went on, so they were no longer waited for.",
            )
        return MetricReport(
            self.name,
            analysis.status,
            analysis.observations,
            analysis.discarded,
            analysis.estimates,
            warnings,
            self.kind is Kind.TIMED,
            analysis.pointwise,
            self.kind is Kind.WEIGHTED,
            analysis.extrapolation,
            round(min(analysis.needed, 1e18))
            if analysis.needed and not analysis.status.met
            else None,
            self.figures() if with_figures else None,
        )

    def progress(self) -> Progress:
        if self.decided:
            return Progress(self.received, 1.0)
        if self.analysis.needed is None:
            return Progress(self.received)
        needed = min(self.analysis.needed, self.goal.max_observations)
        return Progress(self.received, min(self._total_pooled / needed, 0.99))

    def _heard_from(self, run: RunId, late: bool) -> None:
        if late:  # it goes on from the present round, and does not have to catch up
            self._lanes[run].position = max(self._lanes[run].position, self._round)
        self._latest_runs[run.replication] = run
        self._silent.discard(run.replication)

    def _pool_next_round(self, schedule: Schedule, active: Set[int]) -> bool:
        upcoming = schedule.round_after(self._round)
        for number in chain([self._laggard], active):
            if (
                number in active
                and number not in self._silent
                and self._position(number) < upcoming
            ):
                self._laggard = number
                return False
        begun = {run: lane for run, lane in self._lanes.items() if lane.start < upcoming}
        lanes = begun.values()
        total = sum(lane.count_at(upcoming) for lane in lanes)
        if total > self.goal.max_observations:
            self.out_of_budget = True
            return False
        if total > self._total_pooled:
            self._pool({run: lane.snapshot_at(upcoming) for run, lane in begun.items()})
        going_on = sum(lane.position >= upcoming for lane in lanes)
        if not going_on:
            return False  # the data ended between rounds
        self._round = upcoming
        for lane in lanes:
            lane.forget(upcoming)
        self.out_of_budget |= total + going_on > self.goal.max_observations
        return True

    def _pool_latest(self, active: Set[int]) -> None:
        total, pooled = self._total, self._total_pooled
        if self.decided or total == pooled:
            return
        self.out_of_budget = total >= self.goal.max_observations
        if (
            total >= next_round(pooled)
            or self.kind is Kind.LOCAL
            or self.out_of_budget
            or not self.awaits_any(active)
        ):
            self._pool({run: lane.latest() for run, lane in self._lanes.items()})

    def _pool(self, snapshots: dict[RunId, Snapshot[Any]]) -> None:
        self._pooled = snapshots
        self._total_pooled = sum(snapshot.count for snapshot in snapshots.values())
        # Under a joint confidence, which rounds to skip would depend on when the metrics turned up.
        if self._joint or self._total_pooled >= self.analysis.next_look:
            self._analyse()

    def _analyse(self) -> None:
        self._total_analysed = self._total_pooled
        summaries, copies = self._summaries()
        self.analysis = self._method.analyse(summaries, self._error_rate)
        self.out_of_budget |= self.analysis.exhausted
        if self._figures:
            self._figures = self._figures.after(self.analysis)
        if copies:
            warnings = (copies_warning(copies), *self.analysis.warnings)
            self.analysis = replace(self.analysis, warnings=warnings)

    def _summaries(self) -> tuple[list[Any], dict[RunId, RunId]]:
        """Those of the pooled runs, but for the copies, which come second."""
        copies = find_copies(self._pooled)
        return [self._pooled[run].summary for run in sorted(self._pooled.keys() - copies)], copies

    def _position(self, replication: int) -> int:
        run = self._latest_runs.get(replication)
        return 0 if run is None else self._lanes[run].position
