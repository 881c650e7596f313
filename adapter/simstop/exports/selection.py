"""What a page keeps when there is too much for it."""

from collections.abc import Sequence

from simstop.presentation.many import with_values
from simstop.vocabulary.report import (
    MetricReport,
    ReplicationReport,
    ReplicationStatus,
    Report,
    misses_a_bound,
)

MOST_DRAWN = 50
MOST_LISTED = 500
"""Replications anywhere; metrics in a notebook or the live view; warnings."""


def most_telling(report: Report, most: int) -> list[MetricReport]:
    """In their own order. Those that are in doubt, or miss a bound, are kept first."""
    metrics, _ = with_values(report)
    kept = {metric.name for metric in sorted(metrics, key=_is_in_order)[:most]}
    return [metric for metric in metrics if metric.name in kept]


def pictures_for_each(settings: int) -> list[int]:
    """Shares out the metrics that may be drawn."""
    return [len(range(index, MOST_DRAWN, settings)) for index in range(settings)]


def listed_replications(replications: Sequence[ReplicationReport]) -> list[ReplicationReport]:
    mishaps = ReplicationStatus.FAILED, ReplicationStatus.LOST
    kept = sorted(replications, key=lambda each: each.status not in mishaps)[:MOST_LISTED]
    return sorted(kept, key=lambda each: each.replication)


def _is_in_order(metric: MetricReport) -> bool:
    return metric.status.met and not metric.warnings and not misses_a_bound(metric)
