"""The data for a metric's pictures, from its pool."""

from dataclasses import replace

from simstop.experiment.metrics.analyst import Analyst
from simstop.vocabulary.figures import Figures
from simstop_estimators import portrait
from simstop_estimators.analysis import MetricStatus
from simstop_estimators.method import Drawable


def with_portrait(figures: Figures, analyst: Analyst, confidence: float) -> Figures:
    """With the traces and the distribution, if the method can give them."""
    if not analyst.pool or not isinstance(analyst.method, Drawable):
        return figures
    summaries, _ = analyst.summaries()
    batched = analyst.method.batched(list(summaries.values()))
    if batched is None:
        return figures
    distribution = portrait.distribution_of(batched, 1 - confidence)
    if analyst.analysis.status is MetricStatus.NOT_STEADY:
        distribution = tuple(replace(each, low=None, high=None) for each in distribution)
    traces = portrait.traces_of(batched, list(summaries), 1 - confidence)
    return Figures(figures.history, traces, distribution)
