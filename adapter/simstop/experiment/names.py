"""The metrics that an experiment has heard of, with a goal or not."""

from collections.abc import Sequence
from enum import Enum

from simstop import limits
from simstop.plan import EVERY_METRIC, Plan, matches
from simstop_estimators import registry
from simstop_estimators.errors import InputError, LimitError


class Kind(Enum):
    """What a metric's data consists of, which is the same in all replications."""

    PLAIN = "plain values"
    TIMED = "values with times"
    LOCAL = "local estimates"


_NEEDS = {Kind.PLAIN: (), Kind.TIMED: (registry.TIMES,), Kind.LOCAL: (registry.LOCAL_ESTIMATES,)}


class Names:
    def __init__(self, plan: Plan) -> None:
        self.missing = [pattern for pattern in plan.goals if pattern != EVERY_METRIC]
        """The patterns that no metric with data has matched yet."""
        self.unheard = list(self.missing)
        """Those that no announced one has matched either."""
        self._plan = plan
        self._kinds: dict[str, Kind | None] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._kinds

    @property
    def arrived(self) -> list[str]:
        return sorted(name for name, kind in self._kinds.items() if kind)

    def check(self, entries: Sequence[tuple[str, Kind | None]]) -> None:
        """A kind of None only announces its metric."""
        names = {name for name, _ in entries}
        if len(names) < len(entries):
            raise InputError("a message may hold only one entry for each metric")
        if len(self._kinds) + sum(name not in self for name in names) > limits.METRICS:
            raise LimitError(f"an experiment takes at most {limits.METRICS:,} metrics")
        for name, kind in entries:
            known = self._kinds.get(name)
            if known is None:
                self._check_first(name, kind)
            elif kind and kind is not known:
                raise InputError(
                    f"metric {name!r} has had {known.value}, and cannot take {kind.value}"
                )

    def note(self, name: str, kind: Kind | None) -> None:
        if self._kinds.get(name) is None:
            self._kinds[name] = kind
            self.unheard = [pattern for pattern in self.unheard if not matches(pattern, name)]
            if kind:
                self.missing = [pattern for pattern in self.missing if not matches(pattern, name)]

    def _check_first(self, name: str, kind: Kind | None) -> None:
        limits.check_name("a metric's name", name, limits.METRIC_NAME_BYTES)
        if kind and (goal := self._plan.goal_for(name)):
            try:
                registry.check_fit(self._plan.method, goal, self._plan.in_lockstep, *_NEEDS[kind])
            except InputError as error:
                raise InputError(f"metric {name!r}: {error}") from None
            if kind is Kind.LOCAL and goal.exceeds:
                raise InputError(f"metric {name!r}: a local estimate gives only the mean")
