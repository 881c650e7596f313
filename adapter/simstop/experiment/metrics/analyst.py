"""One metric's latest pool, and what its method concludes from that."""

from dataclasses import replace
from typing import Any

from simstop.experiment import schema
from simstop.experiment.metrics.copies import copies_warning, find_copies
from simstop.experiment.metrics.lane import LaneId, Snapshots
from simstop_estimators.analysis import Analysis
from simstop_estimators.method import Extrapolator, Method, SummaryCodec
from simstop_estimators.stored_values import restore_analysis, store_analysis
from simstop_estimators.stream import Snapshot


class Analyst:
    def __init__(self, method: Method[Any], codec: SummaryCodec[Any], error_rate: float) -> None:
        self.method = method
        self.error_rate = error_rate
        self.analysis = Analysis()
        self.pool: Snapshots = {}
        self.pooled = 0
        """The observations in the pool."""
        self._analysed = 0
        self._codec = codec

    @property
    def is_behind(self) -> bool:
        return self.pooled > self._analysed

    def take(self, pool: Snapshots) -> None:
        self.pool, self.pooled = pool, sum(snapshot.count for snapshot in pool.values())

    def summaries(self) -> tuple[dict[LaneId, Any], dict[LaneId, LaneId]]:
        """Those of the pooled lanes, in order, but for the copies, which come second."""
        copies = find_copies(self.pool)
        return {id: self.pool[id].summary for id in sorted(self.pool.keys() - copies)}, copies

    def analyse(self) -> None:
        self._analysed = self.pooled
        summaries, copies = self.summaries()
        self.analysis = self.method.analyse(list(summaries.values()), self.error_rate)
        if copies:
            warnings = (copies_warning(copies), *self.analysis.warnings)
            self.analysis = replace(self.analysis, warnings=warnings)

    def extrapolate(self) -> None:
        if self.pool and self.analysis.extrapolation is None:
            assert isinstance(self.method, Extrapolator)
            found = self.method.extrapolate(list(self.summaries()[0].values()), self.error_rate)
            self.analysis = replace(self.analysis, extrapolation=found)

    def state(self) -> schema.Analyst:
        return {
            "method": self.method.state(),
            "pool": [
                {"id": id.state(), "snapshot": snapshot.state(self._codec)}
                for id, snapshot in self.pool.items()
            ],
            "analysed": self._analysed,
            "error_rate": self.error_rate,
            "analysis": store_analysis(self.analysis),
        }

    def restore(self, state: schema.Analyst) -> None:
        self.method.restore(state["method"])
        self.take(
            {
                LaneId.restored(each["id"]): Snapshot.restored(each["snapshot"], self._codec)
                for each in state["pool"]
            }
        )
        self._analysed, self.error_rate = state["analysed"], state["error_rate"]
        self.analysis = restore_analysis(state["analysis"])
