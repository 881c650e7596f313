"""`simstop.estimate`: an experiment fed from Python iterables and data frames."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np

from simstop.exports.shown import Report, shown
from simstop.in_process.feeding import run_in_turn, run_plan, run_to_the_end
from simstop.in_process.frames.keywords import Names, as_conditions, as_names
from simstop.in_process.frames.recognition import Recogniser
from simstop.in_process.frames.screen import Screen
from simstop.in_process.frames.whole import report_on
from simstop.in_process.gaps import Gaps
from simstop.in_process.iterables import Source, open_results, open_run, peeked
from simstop.in_process.rows import without_its_key
from simstop.readers.request import Request
from simstop.vocabulary import limits
from simstop.vocabulary.arrays import Observations
from simstop.vocabulary.cursor import check_end_time
from simstop.vocabulary.plan import EVERY_METRIC, Plan
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult

_LIST_OF_SOURCES = "estimate takes a list with one source for each replication, as in [values]"
_LIST_OF_RUNS = "with terminating=True, estimate takes an iterable of runs"
_RUNS_AHEAD = 32
"""How many runs may be simulated only to see whether an iterator of them ends."""


def estimate(
    sources: Any,
    *,
    mean: bool = False,
    quantiles: Iterable[float] | None = None,
    exceeds: Iterable[float] | None = None,
    cdf: bool = False,
    precision: float | None = None,
    quantile_precisions: Iterable[float] | None = None,
    abs_precision: float | None = None,
    confidence: float = 0.95,
    method: str = "auto",
    method_options: Mapping[str, object] | None = None,
    max_observations: int | None = None,
    min_observations: int | None = None,
    joint: bool = False,
    below: float | None = None,
    extrapolate: Iterable[float] | None = None,
    terminating: bool = False,
    result: str | None = None,
    end_time: float | None = None,
    pool: Iterable[str] | str = (),
    unit: Mapping[str, str] | str | None = None,
    all_data: bool = False,
    metric: Names = (),
    where: Mapping[str, Any] | None = None,
    run: str | None = None,
    by: str | None = None,
    scenario: Names = (),
    time: str | None = None,
    time_weighted: Names = (),
    not_time_weighted: Names = (),
    span: Names = (),
    rate: Names = (),
) -> Report:
    """Reads the sources until the goal is met, and returns the report.

    Each source is one independent replication: an iterable, possibly endless, that is read only
    as far as needed. Its items are numbers, arrays, `TimeWeighted`, `Spans`, `Amounts` or
    `Weighted`, or dicts of those by metric name. One such item, but for a number, may also stand
    for a whole source. `unit` is that of all metrics, or a dict of them by name or pattern.
    `all_data` reads every source to its end. Numbers in place of the sources are one replication.

    A data frame or a Series of pandas or Polars, or a list of frames, is used whole. It is read as
    `simstop analyze` reads a table, and the keywords from `metric` on are that command's flags.

    With `terminating`, each source is one run, which must end, and there may be no end of sources.
    A run's labelled row, such as a pandas Series, gives one metric for each label, and a result
    that is NaN is left out. A frame without a run column has a run in each row.
    Each run's last level holds until `end_time`, and its rates are taken up to then.

    With no statistic named, it estimates the mean; with no precision, to 5%. The options are
    those of `simstop run`. A bad one raises `InputError`. So does a bad value, and that error's
    `report` attribute then holds the results of the data before it.
    """
    goal = Goal.of(
        mean=mean,
        quantiles=quantiles,
        exceeds=exceeds,
        cdf=cdf,
        precision=precision,
        quantile_precisions=quantile_precisions,
        abs_precision=abs_precision,
        confidence=confidence,
        max_observations=max_observations,
        min_observations=min_observations,
        below=below,
        extrapolate=extrapolate,
        result=result,
    )
    options = {key: str(value) for key, value in (method_options or {}).items()}
    plan = Plan(
        {EVERY_METRIC: goal},
        method,
        options,
        joint=joint,
        terminating=bool(terminating),
        pools=(pool,) if isinstance(pool, str) else tuple(pool),
        units=unit if isinstance(unit, Mapping) else {EVERY_METRIC: unit} if unit else {},
    )
    if end_time is not None:
        check_end_time(end_time, {})
    request = Request(
        metrics=as_names(metric),
        where=as_conditions(where),
        run=run,
        by=by,
        scenarios=as_names(scenario),
        time=time,
        time_weighted=as_names(time_weighted),
        not_time_weighted=as_names(not_time_weighted),
        spans=as_names(span),
        rates=as_names(rate),
    )
    recogniser = Recogniser(has_keywords=any(vars(request).values()))
    request = replace(request, end_time=end_time)
    if isinstance(sources, Mapping):
        raise InputError(
            f"{_LIST_OF_RUNS if plan.terminating else _LIST_OF_SOURCES}, and no dict. Make a data "
            "frame of a dict of columns; pass .values() of a dict of runs; and estimate each of a "
            "dict of scenarios by itself"
        )
    if not plan.terminating:
        sources = _replications(sources, recogniser)
    if (frames := recogniser.in_memory(sources)) is not None:
        return shown(report_on(frames, plan, request))
    screen = Screen(plan, request, recogniser)
    feed = _on_runs if plan.terminating else _on_a_steady_state
    return shown(screen.annotated(feed(sources, plan, screen, end_time, all_data)))


def _replications(sources: Any, recogniser: Recogniser) -> Any:
    """As a list, unless they are a table. Values in their place are one."""
    if isinstance(sources, Observations):
        return [sources]
    if recogniser.is_a_table(sources):
        return sources
    if not isinstance(sources, Iterable):
        raise InputError(_LIST_OF_SOURCES)
    first, items = peeked(sources)
    if isinstance(first, Real | np.bool_) or recogniser.row(first) is not None:
        if isinstance(sources, Sequence) and recogniser.row(first) is not None:
            return sources
        return [sources if isinstance(sources, Sized) else items]
    return [without_its_key(each) for each in islice(items, limits.REPLICATIONS + 1)]


def _on_a_steady_state(
    sources: Any, plan: Plan, screen: Screen, end_time: float | None, all_data: bool
) -> Report:
    if any(isinstance(each, Real | str) for each in sources):
        raise InputError(_LIST_OF_SOURCES)
    opened = [Source(screen.source(each), plan.pools) for each in sources]
    in_lockstep = replace(plan, replications=len(opened), lockstep=True)
    if all_data:
        return run_to_the_end(plan.without_a_budget().as_recorded(len(opened)), opened, end_time)
    return run_plan(in_lockstep, opened, end_time)


def _on_runs(
    sources: Any, plan: Plan, screen: Screen, end_time: float | None, all_data: bool
) -> Report:
    if not isinstance(sources, Iterable) or isinstance(sources, str):
        raise InputError(_LIST_OF_RUNS)
    gaps = Gaps()
    runs: Iterator[Any] = map(without_its_key, sources)
    is_each = plan.goals[EVERY_METRIC].result is RunResult.EACH
    if all_data:
        plan = plan.without_a_budget().as_recorded(1)
    elif is_each:
        few, runs = _if_few(runs, isinstance(sources, Sized))
        if few:
            opened = [open_results(screen.source(each), plan.pools, gaps) for each in few]
            return run_plan(replace(plan, replications=len(opened)), opened, end_time, gaps)
    opening = open_results if is_each else open_run
    in_turn = (opening(run, plan.pools, gaps) for run in screen.runs(runs))
    return run_in_turn(plan, in_turn, end_time, gaps)


def _if_few(sources: Iterable[Any], exist: bool) -> tuple[list[Any], Iterator[Any]]:
    """The sources of results, if they can go side by side; and all of them, to go in turn."""
    first, rest = peeked(sources)
    if isinstance(first, Real):
        return [], rest
    most = limits.REPLICATIONS if exist or isinstance(first, Iterator) else _RUNS_AHEAD
    taken = list(islice(rest, most + 1))
    return taken if len(taken) <= most else [], chain(taken, rest)
