"""Takes many metrics through their rounds in step, so that one pass can analyse them all."""

from collections.abc import Iterable, Set

from simstop.experiment.metrics.metric import Metric


def hold_rounds(metrics: Iterable[Metric], awaited: Set[int]) -> None:
    """Every round that the awaited slots have completed."""
    due = metrics = list(metrics)
    while due := [metric for metric in due if metric.pool_next_round(awaited)]:
        analyse(due)
    if ending := [each for each in metrics if each.decided or not each.expects_any(awaited)]:
        conclude(ending)
        for metric in ending:
            if metric.closed:
                metric.retire()


def conclude(metrics: Iterable[Metric]) -> None:
    """Does what only the last round needs, as this may be their last."""
    metrics = list(metrics)
    analyse(metric for metric in metrics if metric.analyst.is_behind)
    for metric in metrics:
        if metric.goal.extrapolate:
            metric.analyst.extrapolate()


def analyse(metrics: Iterable[Metric]) -> None:
    for metric in metrics:
        metric.analyse()
