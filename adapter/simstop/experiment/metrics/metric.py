"""One metric: its lanes, their pacing, and its analyst."""

import logging
from collections.abc import Set
from dataclasses import replace
from functools import partial
from typing import Any, Self

from simstop.experiment import schema
from simstop.experiment.metrics.analyst import Analyst
from simstop.experiment.metrics.attendance import Attendance
from simstop.experiment.metrics.confidence import Confidence
from simstop.experiment.metrics.drawing import with_portrait
from simstop.experiment.metrics.lane import EstimateLane, Lane, LaneId, ValueLane, value_lane_bytes
from simstop.experiment.metrics.lanes import Lanes
from simstop.experiment.metrics.methods import ONLY_A_MEAN, Kind, goal_served, method_for
from simstop.experiment.metrics.pacing import Budget, pacing_for
from simstop.experiment.stored_values import restore_figures, store_figures
from simstop.vocabulary.figures import Figures
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import NO_VALUE, MetricReport, Progress
from simstop.vocabulary.wording import listed
from simstop_estimators.analysis import Analysis, MetricStatus
from simstop_estimators.arrays import Floats
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.method import SummaryCodec
from simstop_estimators.rates import evened
from simstop_estimators.special_cases import FEWEST_VALUES
from simstop_estimators.stored_values import LocalEstimateCodec, restore_goal, store_goal
from simstop_estimators.stream import unchanged


class Metric:
    """The first round that meets the goal, or the last within the budget, is the result."""

    def __init__(
        self, name: str, goal: Goal, kind: Kind | None, plan: Plan, confidence: Confidence
    ) -> None:
        self.name = name
        self.goal = goal
        self.received = 0
        self.is_idle = True
        """It has had no value but 0."""
        self.remarks: set[str] = set()
        """Warnings about what it was given."""
        self.budget = Budget(goal.max_observations, goal.min_observations or 0)
        self._confidence = confidence
        self._attendance = Attendance()
        self._figures = Figures() if plan.figures else None
        self._choose_parts(kind, plan, 1 - goal.confidence)

    def learn_kind(self, kind: Kind, plan: Plan) -> None:
        """For one that was only announced, before its first data."""
        self._choose_parts(kind, plan, self.analyst.error_rate)

    def _choose_parts(self, kind: Kind | None, plan: Plan, error_rate: float) -> None:
        self.kind, asked = kind, self.goal
        self._is_a_rate = kind is Kind.AMOUNTS and not plan.terminating
        self.goal = goal_served(plan, asked, kind)
        if self.goal != asked:
            self.remarks.add(ONLY_A_MEAN)
        method, _ = method_for(plan, self.goal, kind)
        self._form = method.form
        if kind is Kind.LOCAL:
            codec: SummaryCodec[Any] = LocalEstimateCodec()
            self._lanes = Lanes(EstimateLane, codec)
        else:
            codec = method.form
            prepared = evened if self._is_a_rate else unchanged
            self._lanes = Lanes(partial(ValueLane, method.form, prepared), codec)
        self._pacing = pacing_for(plan, kind, self._lanes, self._attendance, self.budget)
        self.analyst = Analyst(method, codec, error_rate)

    @property
    def analysis(self) -> Analysis:
        """The method's, but below the minimum no goal is met."""
        found = self.analyst.analysis
        if not self.is_below_its_minimum:
            return found
        minimum = self.goal.min_observations or 0
        if found.status.met:
            return replace(found, status=MetricStatus.COLLECTING, needed=minimum)
        return replace(found, needed=max(found.needed or 0, minimum))

    @property
    def is_below_its_minimum(self) -> bool:
        return self.analyst.analysis.observations < (self.goal.min_observations or 0)

    @property
    def decided(self) -> bool:
        is_met = self.analyst.analysis.status.met and not self.is_below_its_minimum
        return self.budget.spent or (is_met and self._pacing.stops_at_the_goal)

    @property
    def closed(self) -> bool:
        """Decided for good."""
        return self.decided and self._confidence.keeps_decisions

    def extend(self, id: LaneId, values: Floats, weights: Floats | None, late: bool) -> None:
        self.is_idle = self.is_idle and not values.any()
        for portion in self._pacing.portions(len(values), partial(self._catch_up, id.slot)):
            if self.closed:
                return
            part = values[portion], None if weights is None else weights[portion]
            self._lanes.extend(self._open(id, late), *part, self._pacing.next_snapshot)

    def add_local_estimate(self, id: LaneId, estimate: LocalEstimate, late: bool) -> None:
        self.is_idle = False
        if not self.closed:
            self._lanes.add_estimate(self._open(id, late), estimate, self._pacing.next_snapshot)

    def end_lane(self, id: LaneId) -> None:
        self._lanes.end(id)

    def roll_call(self, slot: int) -> None:
        """Stops waiting for a slot that has given nothing since the last call."""
        self._pacing.roll_call(slot)

    def expects_any(self, awaited: Set[int]) -> bool:
        return self._attendance.expects_any(awaited)

    def shortfall(self, slot: int) -> int:
        return 0 if self.decided else self._pacing.shortfall(slot)

    def pool_next_round(self, awaited: Set[int]) -> bool:
        """Passes the rounds that are due, up to one worth analysing. Returns if it found one."""
        analyst = self.analyst
        while not self.decided and (pool := self._pacing.next_pool(awaited, analyst.pooled)):
            analyst.take(self._pacing.fitted(analyst.pool, pool))
            if analyst.pooled >= self._confidence.next_look(self.analysis):
                return True
        return False

    def analyse(self) -> None:
        self.analyst.analyse()
        self.budget.spent |= self.analysis.exhausted
        if self._figures:
            self._figures = self._figures.after(self.analysis)

    def share_confidence(self, shares: int) -> None:
        self.analyst.error_rate = (1 - self.goal.confidence) / shares

    def retire(self) -> None:
        """Frees the lanes. The result stays, with the pool that it rests on."""
        try:
            self._figures = self._drawn()
        except Exception:  # the pictures must never cost the result
            logging.getLogger(__name__).exception("no pictures for the metric %r", self.name)
        self._lanes.clear()

    @property
    def memory(self) -> int:
        in_lanes = sum(lane.memory for lane in self._lanes)
        return in_lanes or len(self.analyst.pool) * self._form.memory(0)

    def memory_for(self, id: LaneId) -> int:
        """The bytes that this lane's next values would add."""
        return 0 if id in self._lanes or self.closed else value_lane_bytes(self._form)

    def report(self, unit: str | None, with_figures: bool) -> MetricReport:
        analysis = self.analysis
        needed = None if analysis.status.met else analysis.needed
        return MetricReport(
            self.name,
            analysis.status,
            analysis.observations,
            analysis.discarded,
            analysis.estimates,
            (*analysis.warnings, *sorted(self.remarks), *self._warnings_on_absence()),
            self.kind in (Kind.LEVELS, Kind.SPANS),
            analysis.pointwise,
            self.kind is Kind.WEIGHTED,
            analysis.extrapolation,
            round(min(needed, 1e18)) if needed else None,
            self._drawn() if with_figures else None,
            unit,
            self.kind.timing if self.kind else None,
        )

    def progress(self) -> Progress:
        if self.decided:
            return Progress(self.received, 1.0)
        if not self.analysis.needed:
            return Progress(self.received)
        needed = min(self.analysis.needed, self.goal.max_observations)
        return Progress(self.received, min(self.analyst.pooled / needed, 0.99))

    def state(self) -> schema.Metric:
        return {
            "name": self.name,
            "goal": store_goal(self.goal),
            "kind": self.kind,
            "received": self.received,
            "out_of_budget": self.budget.spent,
            "form": self._form.state(),
            "lanes": self._lanes.state(),
            "attendance": self._attendance.state(),
            "pacing": self._pacing.state(),
            "analyst": self.analyst.state(),
            "figures": store_figures(self._figures) if self._figures else None,
            "is_idle": self.is_idle,
            "remarks": sorted(self.remarks),
        }

    @classmethod
    def restored(cls, state: schema.Metric, plan: Plan, confidence: Confidence) -> Self:
        kind = Kind(state["kind"]) if state["kind"] else None
        metric = cls(state["name"], restore_goal(state["goal"]), kind, plan, confidence)
        metric.received, metric.budget.spent = state["received"], state["out_of_budget"]
        metric.is_idle = state.get("is_idle", not metric.received)
        metric.remarks = set(state.get("remarks", ()))
        metric._form.restore(state["form"])
        metric._lanes.restore(state["lanes"])
        metric._attendance.restore(state["attendance"])
        metric._pacing.restore(state["pacing"])
        metric.analyst.restore(state["analyst"])
        metric._figures = restore_figures(state["figures"]) if state["figures"] else None
        return metric

    def _catch_up(self, slot: int) -> None:
        while self.pool_next_round({slot}):
            self.analyse()

    def _open(self, id: LaneId, late: bool) -> Lane:
        lane = self._lanes.open(id)
        self._pacing.hear_from(lane, late)
        return lane

    def _drawn(self) -> Figures | None:
        """One that has retired was drawn then."""
        if self._figures is None or not self._lanes:
            return self._figures
        drawn = with_portrait(self._figures, self.analyst, self.goal.confidence)
        return replace(drawn, distribution=()) if self._is_a_rate else drawn

    def _warnings_on_absence(self) -> list[str]:
        if not self.received:
            return [NO_VALUE]
        has_lasted = self._lanes.count or self.analysis.observations
        if self._is_a_rate and self.received >= FEWEST_VALUES and not has_lasted:
            return ["All its amounts have come at the same time, so there is no rate."]
        if (silent := self._attendance.silent) and not self.decided:
            return [
                f"No values came for a long time from replication {listed(sorted(silent))}, "
                "while other metrics went on, so they were no longer waited for."
            ]
        return []
