"""When an experiment on a steady state is over."""

from collections.abc import Sequence, Set

from simstop.experiment.admission.names import Names
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.rounds import hold_rounds
from simstop.experiment.replications.roster import Roster
from simstop.experiment.verdict import endings
from simstop.experiment.verdict.bycatch import wanted
from simstop.vocabulary.report import MetricReport, ReplicationReport, ReplicationStatus, Verdict


class SteadyRules:
    def __init__(self, roster: Roster, names: Names, metrics: Metrics) -> None:
        self._roster = roster
        self._names = names
        self._metrics = metrics

    @property
    def awaited(self) -> Set[int]:
        return self._roster.awaited

    def review(self) -> Verdict | None:
        awaited, roster = self.awaited, self._roster
        if not awaited and not roster.is_open:
            if self._is_an_outage():
                return None
            return self.final_verdict(endings.after_last_replication(roster))
        if self._names.unheard:
            if self._long_underway():
                self.wind_up()
                return endings.missing_metrics(self._names)
        elif self._metrics.received:
            metrics = wanted(self._names, self._metrics, self._long_underway)
            if endings.none_can_go_on(metrics, awaited):
                return self.final_verdict(endings.WENT_SILENT)
        return None

    def wind_up(self) -> None:
        hold_rounds(self._metrics, awaited=frozenset())

    def final_verdict(self, otherwise: Verdict) -> Verdict:
        return endings.final(self._names, self._metrics, otherwise)

    def warnings(
        self, replications: Sequence[ReplicationReport], metrics: Sequence[MetricReport]
    ) -> list[str]:
        return []

    def _long_underway(self) -> bool:
        awaited = self.awaited
        return bool(awaited) and all(self._roster[number].long_underway for number in awaited)

    def _is_an_outage(self) -> bool:
        """With engines lost and none finished, as after a reboot, they may all be started again."""
        statuses = {replication.status for replication in self._roster}
        return ReplicationStatus.LOST in statuses and ReplicationStatus.FINISHED not in statuses
