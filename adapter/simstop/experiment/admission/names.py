"""The metrics that an experiment has heard of, with a goal or not."""

from collections.abc import Container, Sequence
from typing import NamedTuple, Self

from simstop.experiment import schema
from simstop.experiment.metrics.methods import Kind, goal_served, method_for
from simstop.vocabulary import limits
from simstop.vocabulary.plan import EVERY_METRIC, Plan, matches
from simstop.vocabulary.series import Series
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult
from simstop_estimators.stored_values import restore_goal, store_goal

_NO_GOAL = Goal.of()
_IN_WORDS = {
    Kind.PLAIN: "plain values",
    Kind.LEVELS: "values with times",
    Kind.SPANS: "spans",
    Kind.AMOUNTS: "amounts",
    Kind.WEIGHTED: "values with weights",
    Kind.LOCAL: "local estimates",
}


class Mention(NamedTuple):
    name: str
    kind: Kind | None
    """None only announces the metric."""
    goal: Goal | None = None
    """The model's own."""
    unit: str = ""
    wildcard: str = ""

    @classmethod
    def of(cls, series: Series) -> Self:
        kind = Kind.of(series) if len(series) else None
        return cls(series.metric, kind, series.goal, series.unit, series.wildcard)


class Names:
    def __init__(self, plan: Plan) -> None:
        self._asked_for = [pattern for pattern in plan.goals if pattern != EVERY_METRIC]
        self.missing = list(self._asked_for)
        """The patterns that no metric with data has matched yet."""
        self.unheard = list(self.missing)
        """Those that no announced one has matched either."""
        self.has_end_times = False
        """Some run was given one."""
        self._plan = plan
        self._kinds: dict[str, Kind | None] = {}
        self._own_goals: dict[str, Goal] = {}
        self._units: dict[str, str] = {}
        self._wildcards: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._kinds

    @property
    def arrived(self) -> list[str]:
        return sorted(name for name, kind in self._kinds.items() if kind)

    @property
    def own_goals(self) -> dict[str, Goal]:
        """The goals in force for the metrics that brought one."""
        goals = {name: self.goal_for(name) for name in sorted(self._own_goals)}
        return {name: goal for name, goal in goals.items() if goal}

    @property
    def has_a_use_for_end_times(self) -> bool:
        """A metric that the plan ignores counts, since the model cannot know of that."""
        timed = [name for name, kind in self._kinds.items() if kind in (Kind.LEVELS, Kind.AMOUNTS)]
        results = {
            goal and self._plan.terminating and goal.result for goal in map(self.goal_for, timed)
        }
        return bool(results - {RunResult.MAX, RunResult.LAST})

    def goal_for(self, name: str, own: Goal | None = None) -> Goal | None:
        planned, own = self._plan.goal_for(name), self._own_goals.get(name, own)
        return planned.over(own) if planned and own else planned

    def unit_of(self, name: str) -> str | None:
        planned = self._plan.unit_for(name)
        return self._units.get(name) if planned is None else planned or None

    def wildcard_of(self, name: str) -> str | None:
        """The pattern by which the model picked it."""
        return self._wildcards.get(name)

    def is_asked_for(self, name: str) -> bool:
        return any(matches(pattern, name) for pattern in self._asked_for)

    def insists_on(self, name: str) -> bool:
        """Whether the plan names it, or has a pattern for it that nothing else has satisfied."""
        return name in self._plan.goals or any(matches(each, name) for each in self.missing)

    def check(self, mentions: Sequence[Mention], named_before: Container[str]) -> None:
        """`named_before` are the metrics that this replication has mentioned already."""
        names = {mention.name for mention in mentions}
        if len(names) < len(mentions):
            raise InputError("a message may hold only one entry for each metric")
        limits.check_metrics(len(self._kinds) + sum(name not in self for name in names))
        for name, kind, goal, unit, wildcard in mentions:
            if unit:
                self._check_unit(name, unit)
            if wildcard:
                limits.check_name("a wildcard", wildcard, limits.METRIC_NAME_BYTES)
            if name in self and (goal or name not in named_before):
                self._check_same_goal(name, goal)
            known = self._kinds.get(name)
            if known is None:
                self._check_first(name, kind, goal)
            elif kind and kind is not known:
                raise InputError(
                    f"metric {name!r} has had {_IN_WORDS[known]}, and cannot take {_IN_WORDS[kind]}"
                )

    def note(self, mention: Mention) -> None:
        name, kind, goal, unit, wildcard = mention
        if unit:
            self._units[name] = unit
        if wildcard:
            self._wildcards.setdefault(name, wildcard)
        if goal:
            self._own_goals.setdefault(name, goal)
        if self._kinds.get(name) is None:
            self._kinds[name] = kind
            self.unheard = [pattern for pattern in self.unheard if not matches(pattern, name)]
            if kind:
                self.missing = [pattern for pattern in self.missing if not matches(pattern, name)]

    def state(self) -> schema.Names:
        return {
            "kinds": self._kinds,
            "own_goals": {name: store_goal(goal) for name, goal in self._own_goals.items()},
            "missing": self.missing,
            "unheard": self.unheard,
            "units": self._units,
            "wildcards": self._wildcards,
            "has_end_times": self.has_end_times,
        }

    def restore(self, state: schema.Names) -> None:
        self._kinds = {name: Kind(kind) if kind else None for name, kind in state["kinds"].items()}
        self._own_goals = {name: restore_goal(goal) for name, goal in state["own_goals"].items()}
        self.missing, self.unheard = list(state["missing"]), list(state["unheard"])
        self.has_end_times = state.get("has_end_times", False)
        self._units, self._wildcards = (
            dict(state.get("units", {})),
            dict(state.get("wildcards", {})),
        )

    def _check_unit(self, name: str, unit: str) -> None:
        limits.check_unit(unit)
        if unit != (known := self._units.get(name, unit)):
            raise InputError(f"metric {name!r} has the unit {known!r}, and cannot take {unit!r}")

    def _check_same_goal(self, name: str, goal: Goal | None) -> None:
        if (goal or _NO_GOAL) != self._own_goals.get(name, _NO_GOAL):
            raise InputError(
                f"metric {name!r} already has another goal; "
                "all replications must give the same, when they first name the metric"
            )

    def _check_first(self, name: str, kind: Kind | None, own: Goal | None) -> None:
        limits.check_name("a metric's name", name, limits.METRIC_NAME_BYTES)
        goal = self.goal_for(name, own)
        self._check_pooling(name, kind if goal else None)
        if goal is None or not (kind or own):
            return
        try:
            method_for(self._plan, goal_served(self._plan, goal, kind), kind)
        except InputError as error:
            raise InputError(f"metric {name!r}: {error}") from None
        if kind is Kind.LOCAL and goal.exceeds:
            raise InputError(f"metric {name!r}: a local estimate gives only the mean")

    def _check_pooling(self, name: str, kind: Kind | None) -> None:
        if name in self._plan.pools:
            if kind in (Kind.LEVELS, Kind.SPANS, Kind.LOCAL):
                what = "local estimates" if kind is Kind.LOCAL else "time-weighted metrics"
                raise InputError(
                    f"--pool {name!r} matches {what}, whose values mean nothing once mixed. "
                    "Narrow the pattern to plain values or amounts"
                )
        elif (pool := self._plan.pooled_name(name)) != name:
            raise InputError(
                f"metric {name!r} belongs to --pool {pool!r}, and must be sent under that name. "
                "Upgrade the simulator's simstop client"
            )
