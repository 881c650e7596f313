"""The methods by name, and what each can do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from simstop_estimators.auto.all_values import AllValues
from simstop_estimators.auto.independent import Independent
from simstop_estimators.auto.method import Auto
from simstop_estimators.auto.rate import Rate
from simstop_estimators.auto.weighted import Weighted
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult
from simstop_estimators.method import Method
from simstop_estimators.options import Options

MEAN, QUANTILES, EXCEEDS, CDF = "a mean", "quantiles", "exceedance probabilities", "a CDF"
TIMES, LOCAL_ESTIMATES = "a time-weighted metric", "local estimates"
SPANS, AMOUNTS = "spans", "amounts"
WEIGHTS, TERMINATING = "weights", "a terminating simulation"
BELOW, EXTRAPOLATION = "--below", "--extrapolate"
ONE, ANY_NUMBER = (
    "a single replication",
    "replications that are not in lockstep (no -n, or --no-lockstep)",
)
_TIME_WEIGHTED = {TIMES, SPANS}
_ALONE_OR_TOGETHER = {ONE, ANY_NUMBER}
_Create = Callable[[Goal, int | None, Options], Method[Any]]


@dataclass(frozen=True)
class _Entry:
    create: _Create
    takes: set[str]


def _published(name: str) -> _Create:
    """It is loaded on first use, since most runs need none of them."""
    return lambda *arguments: resolve_name(f"simstop_estimators.published.{name}")(*arguments)


_METHODS = {
    "auto": _Entry(
        Auto,
        {MEAN, QUANTILES, EXCEEDS, CDF, AMOUNTS, WEIGHTS, TERMINATING, BELOW, EXTRAPOLATION}
        | _TIME_WEIGHTED
        | _ALONE_OR_TOGETHER,
    ),
    "p2": _Entry(_published("p2:PSquare"), {QUANTILES} | _ALONE_OR_TOGETHER),
    "spectral": _Entry(
        _published("spectral:Spectral"),
        {MEAN, EXCEEDS, LOCAL_ESTIMATES} | _TIME_WEIGHTED | _ALONE_OR_TOGETHER,
    ),
    "pooled-spaced": _Entry(_published("pooled_spaced:PooledSpaced"), {QUANTILES, CDF}),
    "order-means": _Entry(_published("order_means:OrderMeans"), {QUANTILES, CDF}),
    "batch-means": _Entry(
        _published("batch_means:BatchMeans"), {MEAN, EXCEEDS} | _TIME_WEIGHTED | _ALONE_OR_TOGETHER
    ),
    "replications": _Entry(
        _published("replications:Replications"), {MEAN, EXCEEDS, ANY_NUMBER} | _TIME_WEIGHTED
    ),
}


def create_method(
    name: str,
    goal: Goal,
    replications: int | None,
    given: Mapping[str, str],
    *more: str,
    drawn: bool = False,
    recorded: bool = False,
) -> tuple[Method[Any], dict[str, str]]:
    """The method, and its options with the defaults filled in.

    `replications` is None unless they are in lockstep. `more` says what else it must take.
    `recorded` data is all used, however soon the goal is met.
    """
    check_fit(name, goal, replications, *more)
    options = Options(name, given, drawn, recorded)
    method = _METHODS[name].create(goal, replications, options)
    options.refuse_others()
    if WEIGHTS in more:
        method = Weighted(goal, TERMINATING in more)
    elif goal.result is RunResult.ALL:
        method = AllValues(goal, replications, drawn and AMOUNTS not in more, recorded)
    elif TERMINATING in more:
        method = Independent(goal, replications, drawn, recorded)
    elif isinstance(method, Auto) and (SPANS in more or AMOUNTS in more):
        method = Rate(goal, replications, options)
    return method, dict(sorted(options.used.items()))


def check_fit(name: str, goal: Goal, replications: int | None, *more: str) -> None:
    """Refuses what the method cannot do, and names those that can do all that is asked."""
    if name not in _METHODS:
        raise InputError(f"there is no method {name!r}; choose from: {', '.join(_METHODS)}")
    if goal.result and TERMINATING not in more:
        raise InputError("--result is for a model that ends by itself; add --terminating")
    if goal.extrapolate and WEIGHTS in more:
        raise InputError("weighted values reach the tail by themselves; leave out --extrapolate")
    if goal.result is RunResult.ALL and WEIGHTS in more:
        raise InputError(
            "--result all takes no weights, since a run has one likelihood ratio; give each run's "
            "result as one weighted value"
        )
    if goal.result is RunResult.ALL and goal.extrapolate:
        raise InputError("--result all cannot --extrapolate; for a run's peak, use --result max")
    asked = {
        MEAN: goal.mean,
        QUANTILES: goal.quantiles,
        EXCEEDS: goal.exceeds,
        CDF: goal.cdf,
        BELOW: goal.below,
        EXTRAPOLATION: goal.extrapolate,
        ONE: replications == 1,
        ANY_NUMBER: replications is None,
    }
    needs = [need for need, wanted in asked.items() if wanted] + list(more)
    if misfits := [need for need in needs if need not in _METHODS[name].takes]:
        fitting = [other for other, entry in _METHODS.items() if entry.takes.issuperset(needs)]
        remedy = f"use {' or '.join(fitting)}" if fitting else "no method takes all that is asked"
        if misfits[0] == MEAN:
            remedy += ", or ask only for quantiles" + " or a CDF" * (CDF in _METHODS[name].takes)
        raise InputError(f"the method {name} does not take {misfits[0]}; {remedy}")
