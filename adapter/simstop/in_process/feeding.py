"""Feeds an experiment from sources: side by side, run after run, or each to its end."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import cycle

from simstop.experiment.assembly import open_experiment
from simstop.experiment.experiment import Experiment
from simstop.exports.shown import Report, shown
from simstop.in_process.gaps import Gaps
from simstop.in_process.iterables import Source
from simstop.vocabulary.cursor import Cursor, check_end_time
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Status, Verdict
from simstop.vocabulary.series import Series
from simstop_estimators.errors import InputError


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
                _finish(experiment, number, end_time)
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


def run_to_the_end(plan: Plan, sources: Sequence[Source], end_time: float | None) -> Report:
    """For steady replications, under a plan for recorded data."""
    experiment = _opened(plan, end_time)
    for number, source in enumerate(sources):
        experiment.join(number, engine_id="")
        with _reporting(experiment, number):
            while (parcel := source.read(sys.maxsize)) is not None:
                _send(experiment, number, parcel)
            _finish(experiment, number, end_time)
    return _final_report(experiment, None)


def _finish(experiment: Experiment, number: int, end_time: float | None) -> None:
    if end_time is not None:
        check_end_time(end_time, experiment.roster[number].cursors)
    experiment.finish(number, end_time=end_time)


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
