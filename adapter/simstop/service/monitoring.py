"""The server's state as Prometheus metrics."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from simstop.service.catalogue import Catalogue
from simstop.vocabulary.report import Status


def registry_for(catalogue: Catalogue) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Experiments(catalogue))
    return registry


class _Experiments(Collector):
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    def collect(self) -> Iterator[Metric]:
        hosts, memory = list(self._catalogue), self._catalogue.resources.memory
        counts = Counter(host.verdict.status for host in hosts)
        experiments = GaugeMetricFamily("simstop_experiments", "Experiments.", labels=["status"])
        for status in Status:
            experiments.add_metric([status], counts[status])
        yield experiments
        # Only running ones have a series of their own, so that the number stays small.
        values = CounterMetricFamily("simstop_values", "Values received.", labels=["experiment"])
        done = GaugeMetricFamily("simstop_progress_ratio", "Share done.", labels=["experiment"])
        for host in hosts:
            if not host.verdict.stop:
                values.add_metric([host.name], host.progress.received)
                done.add_metric([host.name], host.progress.fraction or 0)
        yield from (values, done)
        for name, meaning, value in [
            ("connected_replications", "Open streams.", sum(host.connected for host in hosts)),
            ("store_failing", "1 if a save fails.", any(host.cannot_save for host in hosts)),
            ("estimator_memory_bytes", "Set aside for running experiments.", memory.total),
            ("estimator_memory_limit_bytes", "The limit on that.", memory.limit),
        ]:
            yield GaugeMetricFamily(f"simstop_{name}", meaning, float(value))
