"""The matches of a wildcard that have nothing to say, and so do not hold up the stop."""

from collections.abc import Callable, Iterable, Iterator

from simstop.experiment.admission.names import Names
from simstop.experiment.metrics.metric import Metric


def wanted(
    names: Names, metrics: Iterable[Metric], long_underway: Callable[[], bool] = lambda: False
) -> Iterator[Metric]:
    """All but the bycatch. Busy ones come first, since the first that is undecided settles it.

    The plan's own wildcards get time first, as the model announced those metrics by name.
    """
    live, idle = set[str | None](), []
    for metric in metrics:
        if metric.is_idle and not metric.decided:
            idle.append(metric)
        else:
            live.add(names.wildcard_of(metric.name))
            yield metric
    live.discard(None)
    for metric in idle:
        picked_by_the_plan = not metric.received and names.is_asked_for(metric.name)
        may_go = names.wildcard_of(metric.name) in live or (picked_by_the_plan and long_underway())
        must_stay = names.insists_on(metric.name) or (metric.received and metric.goal.below)
        if must_stay or not may_go:
            yield metric
