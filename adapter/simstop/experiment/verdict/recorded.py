"""An experiment on data that already exists is over only when that has all been read."""

from collections.abc import Sequence

from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.rounds import hold_rounds
from simstop.experiment.verdict.referee import Rules
from simstop.vocabulary.report import MetricReport, ReplicationReport, Verdict


class RecordedRules:
    awaited = frozenset({-1})
    """Stands for the replications that have yet to be read."""

    def __init__(self, live: Rules, metrics: Metrics) -> None:
        self._live = live
        self._metrics = metrics

    def review(self) -> None:
        return None

    def wind_up(self) -> None:
        hold_rounds(self._metrics, awaited=frozenset())

    def final_verdict(self, otherwise: Verdict) -> Verdict:
        return self._live.final_verdict(otherwise)

    def warnings(
        self, replications: Sequence[ReplicationReport], metrics: Sequence[MetricReport]
    ) -> list[str]:
        return self._live.warnings(replications, metrics)
