"""All that defines an experiment, apart from the model."""

import random
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import lru_cache
from numbers import Integral
from typing import Any, TypeVar

from simstop.vocabulary import limits
from simstop_estimators.errors import InputError, LimitError
from simstop_estimators.goal import Goal, RunResult, positive

EVERY_METRIC = "*"
_LARGEST_SEED = 2**31 - 1
_NO_BUDGET = 10**15
_T = TypeVar("_T")


def random_seed() -> int:
    return secrets.randbelow(_LARGEST_SEED) + 1


@dataclass(frozen=True)
class Plan:
    goals: Mapping[str, Goal] = field(default_factory=lambda: {EVERY_METRIC: Goal.of()})
    """By pattern of metric names."""
    method: str = "auto"
    method_options: Mapping[str, str] = field(default_factory=dict)
    replications: int | None = None
    """None lets any number join."""
    lockstep: bool = True
    joint: bool = False
    seed: int | None = None
    """None when simstop does not seed the model."""
    max_time: float | None = None
    terminating: bool = False
    """`replications` is then how many run at a time."""
    figures: bool = False
    """Keeps what the pictures need. It changes no result."""
    supervised: bool = False
    """A launcher reports each engine's exit, and a last run counts only if that was clean."""
    recorded: bool = False
    """For data that already exists: all of it is used, in any order, however soon the goal is met.

    Any number of replications may join; `replications` is only a guess, for the method's sizes.
    """
    pools: tuple[str, ...] = ()
    """Patterns. The metrics that match one come under that as their name."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By pattern, in place of the model's own. An empty one stands for none."""

    def __post_init__(self) -> None:
        if max(len(self.pools), len(self.units)) > limits.GOALS:
            raise LimitError(f"an experiment takes at most {limits.GOALS:,} pools, and units")
        for pattern in (*self.goals, *self.pools, *self.units):
            limits.check_name("a metric's name", pattern, limits.METRIC_NAME_BYTES)
        for unit in self.units.values():
            limits.check_unit(unit)
        if self.terminating and not self.lockstep:
            raise InputError("--no-lockstep would let short runs bias a terminating simulation")
        if self.terminating and self.replications is None:
            object.__setattr__(self, "replications", 1)
        if self.replications is None:
            object.__setattr__(self, "lockstep", False)
        elif self.replications < 1:
            raise InputError(f"an experiment needs at least 1 replication, not {self.replications}")
        elif self.replications > limits.REPLICATIONS:
            raise LimitError(f"an experiment takes at most {limits.REPLICATIONS:,} replications")
        if self.seed is not None and not (
            isinstance(self.seed, Integral) and 0 <= self.seed < 2**64
        ):
            raise InputError(f"the seed must be a whole number from 0 to 2^64 - 1, not {self.seed}")
        if self.max_time is not None:
            positive("the time limit", self.max_time)

    @property
    def in_lockstep(self) -> int | None:
        """The number of replications, if each round takes as much from all of them."""
        return self.replications if self.lockstep or self.replications == 1 else None

    def without_a_budget(self) -> "Plan":
        """But for one that was given."""
        unbounded = Goal.of(max_observations=_NO_BUDGET)
        return replace(self, goals={key: goal.over(unbounded) for key, goal in self.goals.items()})

    def as_recorded(self, files: int) -> "Plan":
        """The number of replications sets a method's sizes, and so is left open where it can be:
        then the result is the same however the runs are spread over files."""
        guess = None if self.method == "auto" else min(files, limits.REPLICATIONS)
        # One terminating run at a time keeps the results in their order.
        expected = 1 if self.terminating else self.replications or guess
        return replace(self, recorded=True, replications=expected)

    def goal_for(self, metric: str) -> Goal | None:
        return _entry_for(self.goals, metric)

    def run_result_for(self, metric: str) -> RunResult | None:
        """None in a steady state."""
        goal = self.goal_for(metric) if self.terminating else None
        return (goal.result or RunResult.MEAN) if goal else None

    def unit_for(self, metric: str) -> str | None:
        return _entry_for(self.units, metric)

    def pooled_name(self, metric: str) -> str:
        return pooled_name(self.pools, metric)

    def to_dict(self) -> dict[str, Any]:
        return {
            "goals": [
                {"metric": pattern} | {key: _plain(value) for key, value in goal.settings.items()}
                for pattern, goal in self.goals.items()
            ],
            "method": self.method,
            "method_options": dict(self.method_options),
            "seed": self.seed,
            "lockstep": self.lockstep,
            "joint": self.joint,
            "max_time": self.max_time,
            "terminating": self.terminating,
            "pools": list(self.pools),
        }

    def seeds(self, count: int) -> Sequence[int | None]:
        """The first replications' seeds. They are scattered, so that close seeds share none."""
        if self.seed is None:
            return [None] * count
        # Of all its methods, only `random()` is promised to stay the same in every Python.
        generator = random.Random(self.seed)
        distinct: dict[int, None] = {}
        while len(distinct) < count:
            distinct[int(generator.random() * _LARGEST_SEED) + 1] = None
        return list(distinct)


def pooled_name(pools: Iterable[str], metric: str) -> str:
    return next((pattern for pattern in pools if matches(pattern, metric)), metric)


def _entry_for(by_pattern: Mapping[str, _T], metric: str) -> _T | None:
    """The one of its exact name, or else the first that matches."""
    if metric in by_pattern:
        return by_pattern[metric]
    return next((each for pattern, each in by_pattern.items() if matches(pattern, metric)), None)


def _plain(setting: object) -> object:
    if isinstance(setting, tuple):
        return list(setting)
    return setting.value if isinstance(setting, Enum) else setting


def matches(pattern: str, name: str) -> bool:
    """Only * and ? are special, since brackets are common in names such as `host[0].delay`."""
    return _compiled(pattern).fullmatch(name) is not None


@lru_cache(4 * limits.GOALS)
def _compiled(pattern: str) -> re.Pattern[str]:
    first, *others = (re.escape(part).replace(r"\?", ".") for part in pattern.split("*"))
    # Atomic groups keep a pattern with many stars from backtracking for ever.
    middle = "".join(f"(?>.*?{part})" for part in others[:-1])
    last = f".*{others[-1]}" if others else ""
    return re.compile(first + middle + last, re.DOTALL)
