"""The metrics that have nothing to say, and do not hold up the stop unless they were asked for."""

from collections.abc import Callable, Iterable, Iterator

from simstop.experiment.admission.names import Names
from simstop.experiment.metrics.methods import Kind
from simstop.experiment.metrics.metric import Metric
from simstop_estimators.auto.terminating import FEWEST_FOR_AN_INTERVAL


def wanted(
    names: Names, metrics: Iterable[Metric], long_underway: Callable[[], bool] = lambda: False
) -> Iterator[Metric]:
    """All but the bycatch. Busy ones come first, since the first that is undecided settles it.

    The plan's own wildcards get time first, as the model announced those metrics by name.
    """
    live, idle = set[str | None](), []
    for metric in metrics:
        if metric.is_idle and not (metric.decided and metric.analysis.status.met):
            idle.append(metric)
        else:
            live.add(names.wildcard_of(metric.name))
            yield metric
    live.discard(None)
    for metric in idle:
        picked_by_the_plan = not metric.received and names.is_asked_for(metric.name)
        may_go = names.wildcard_of(metric.name) in live or (picked_by_the_plan and long_underway())
        asks_for_more = metric.goal.below or metric.is_below_its_minimum
        must_stay = names.insists_on(metric.name) or (metric.received and asks_for_more)
        if must_stay or not may_go:
            yield metric


def wanted_of_runs(names: Names, metrics: Iterable[Metric]) -> Iterator[Metric]:
    """Whole runs are too dear to wait for a metric that never changes, beside others that do."""
    metrics, own_goals = list(metrics), None
    any_varied = any(each.analysis.observations and not _is_constant(each) for each in metrics)
    for metric in wanted(names, metrics):
        if any_varied and _is_constant(metric) and not _must_stay(names, metric):
            own_goals = names.own_goals if own_goals is None else own_goals
            if metric.name not in own_goals or names.wildcard_of(metric.name):
                continue
        yield metric


def _is_constant(metric: Metric) -> bool:
    return metric.is_idle or metric.analyst.analysis.runs_agree


def _must_stay(names: Names, metric: Metric) -> bool:
    analysis = metric.analysis
    # One that few runs report may tie by chance.
    is_too_new = analysis.observations < (1 if metric.is_idle else FEWEST_FOR_AN_INTERVAL)
    is_a_probability = bool(metric.goal.exceeds) or metric.kind is Kind.WEIGHTED
    is_asked_for = is_a_probability or metric.is_below_its_minimum or names.insists_on(metric.name)
    return analysis.status.met or is_too_new or is_asked_for
