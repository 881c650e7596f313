"""`simstop.estimate`: an experiment fed from Python iterables."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import cycle
from typing import Any

from simstop.experiment.assembly import open_experiment
from simstop.experiment.experiment import Experiment
from simstop.exports.shown import Report, shown
from simstop.in_process.gaps import Gaps
from simstop.in_process.iterables import Source, open_runs, open_sources
from simstop.vocabulary.cursor import Cursor, check_end_time
from simstop.vocabulary.plan import EVERY_METRIC, Plan
from simstop.vocabulary.report import Status, Verdict
from simstop.vocabulary.series import Series
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult


def estimate(
    sources: Iterable[Any],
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
) -> Report:
    """Reads the sources until the goal is met, and returns the report.

    Each source is one independent replication: an iterable, possibly endless, that is read only
    as far as needed. Its items are numbers, arrays, `TimeWeighted`, `Spans`, `Amounts` or
    `Weighted`, or dicts of those by metric name. One such item, but for a number, may also stand
    for a whole source. `unit` is that of all metrics, or a dict of them by name or pattern.

    With `terminating`, each source is one run, which must end, and there may be no end of sources.
    A run's labelled row, such as a pandas Series, gives one metric for each label, and a result
    that is NaN is left out. Each run's last level holds until `end_time`, and its rates are taken
    up to then.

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
    gaps = Gaps()
    if plan.terminating and goal.result is not RunResult.EACH:
        return run_in_turn(plan, open_runs(sources, plan.pools, gaps), end_time, gaps)
    opened = open_sources(sources, plan.pools, gaps if plan.terminating else None)
    return run_plan(replace(plan, replications=len(opened), lockstep=True), opened, end_time, gaps)


def run_plan(
    plan: Plan, sources: Sequence[Source], end_time: float | None = None, gaps: Gaps | None = None
) -> Report:
    experiment = _opened(plan, end_time)
    numbers = range(len(sources))
    for number in numbers:
        experiment.join(number, engine_id="")
    for number in cycle(numbers):
        if experiment.verdict.stop or not experiment.roster.awaited:
            break
        if not (wanted := experiment.shortfall(number)):
            continue
        with _reporting(experiment, number):
            if (parcel := sources[number].read(wanted)) is None:
                if end_time is not None:
                    check_end_time(end_time, experiment.roster[number].cursors)
                experiment.finish(number, end_time=end_time)
                experiment.defer(())  # no other will take its slot
            else:
                _send(experiment, number, parcel)
    return _final_report(experiment, gaps)


def run_in_turn(
    plan: Plan, runs: Iterable[Source], end_time: float | None = None, gaps: Gaps | None = None
) -> Report:
    """As one engine that reports many runs of a terminating simulation."""
    experiment = _opened(plan, end_time)
    experiment.join(0, engine_id="")
    for run in runs:
        with _reporting(experiment, 0):
            while not experiment.verdict.stop and (parcel := run.read(sys.maxsize)) is not None:
                _send(experiment, 0, parcel)
            sequence = experiment.roster[0].last_sequence + 1
            experiment.receive(0, sequence, [], ends_run=True, end_time=end_time)
        if experiment.verdict.stop:
            break
    return _final_report(experiment, gaps)


def _opened(plan: Plan, end_time: float | None) -> Experiment:
    experiment = open_experiment(plan)
    if end_time is not None:
        experiment.expect_end_times()
    return experiment


def _final_report(experiment: Experiment, gaps: Gaps | None) -> Report:
    for name, warning in gaps.warnings() if gaps else ():
        if metric := experiment.metrics.get(name):
            metric.remarks.add(warning)
    for replication in experiment.roster:
        experiment.finish(replication.number)
    experiment.run_out_of_data()
    return shown(experiment.report())


def _send(experiment: Experiment, number: int, parcel: Sequence[Series]) -> None:
    replication = experiment.roster[number]
    with suppress(InputError):  # then again below, with the values that come before the bad one
        return experiment.receive(number, replication.last_sequence + 1, parcel)
    refusals = [replication.cursors.get(series.metric, Cursor()).check(series) for series in parcel]
    good = [
        series[: refusal.index] if refusal else series
        for series, refusal in zip(parcel, refusals, strict=True)
    ]
    experiment.receive(number, replication.last_sequence + 1, good)
    # A bad value past the deciding round was not needed, and is only seen in long arrays.
    if (refusal := next(filter(None, refusals), None)) and not experiment.verdict.stop:
        raise refusal.error


@contextmanager
def _reporting(experiment: Experiment, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise _with_report(error, experiment, number) from None


def _with_report(error: InputError, experiment: Experiment, number: int) -> InputError:
    experiment.finish(number, str(error), bad_input=True)
    experiment.cancel()
    refusal = type(error)(f"replication {number}: {error}")
    verdict = Verdict(Status.FAILED, f"A value was refused in {refusal}.", bad_input=True)
    refusal.report = shown(replace(experiment.report(), verdict=verdict))
    return refusal
