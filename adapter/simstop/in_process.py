"""`simstop.estimate`: an experiment fed from Python iterables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

from simstop.experiment.experiment import Experiment
from simstop.plan import EVERY_METRIC, Plan
from simstop.report import Report, Status, Verdict
from simstop.series import Cursor
from simstop.sources import Source, open_sources
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal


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
    joint: bool = False,
) -> Report:
    """Reads the sources until the goal is met, and returns the report.

    Each source is one independent replication: an iterable, possibly endless, that is read only
    as far as needed. Its items are numbers, arrays or `TimeWeighted`, or dicts of those by metric
    name. One array, `TimeWeighted` or dict may also stand for a whole source.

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
    )
    opened = open_sources(sources)
    options = {key: str(value) for key, value in (method_options or {}).items()}
    return run_plan(Plan({EVERY_METRIC: goal}, method, options, len(opened), joint=joint), opened)


def run_plan(plan: Plan, sources: Sequence[Source]) -> Report:
    experiment = Experiment(plan)
    numbers = range(len(sources))
    for number in numbers:
        experiment.roster.join(number, engine_id="")
    for number in cycle(numbers):
        if experiment.verdict.stop:
            break
        try:
            _feed(experiment, number, sources[number])
        except InputError as error:
            raise _with_report(error, experiment, number) from None
    for number in numbers:
        experiment.finish(number)
    return experiment.report()


def _feed(experiment: Experiment, number: int, source: Source) -> None:
    """Gives a replication what the next round needs from it."""
    wanted = experiment.shortfall(number)
    if not wanted:
        return
    batch = source.read(wanted)
    if batch is None:
        experiment.finish(number)
        return
    replication = experiment.roster[number]
    refusals = [replication.cursors.get(series.metric, Cursor()).check(series) for series in batch]
    good = [
        series[: refusal.index] if refusal else series
        for series, refusal in zip(batch, refusals, strict=True)
    ]
    experiment.receive(number, replication.last_sequence + 1, good)
    # A bad value past the deciding round was not needed, and is only seen in long arrays.
    if (refusal := next(filter(None, refusals), None)) and not experiment.verdict.stop:
        raise refusal.error


def _with_report(error: InputError, experiment: Experiment, number: int) -> InputError:
    experiment.finish(number, str(error), bad_input=True)
    experiment.cancel()
    refusal = type(error)(f"replication {number}: {error}")
    verdict = Verdict(Status.FAILED, f"A value was refused in {refusal}.", bad_input=True)
    refusal.report = replace(experiment.report(), verdict=verdict)
    return refusal
