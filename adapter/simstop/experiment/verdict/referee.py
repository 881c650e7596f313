"""Holds the rounds that are due, and keeps the verdict."""

from collections.abc import Iterable, Sequence, Set
from typing import Protocol

from simstop.experiment.metrics.metric import Metric
from simstop.experiment.metrics.rounds import hold_rounds
from simstop.vocabulary.report import MetricReport, ReplicationReport, Verdict


class Rules(Protocol):
    """When one kind of experiment is over."""

    @property
    def awaited(self) -> Set[int]:
        """The slots that a round needs. It is empty only if no more values can come."""

    def review(self) -> Verdict | None:
        """The verdict, if the time has come for one."""

    def wind_up(self) -> None:
        """Brings the results up to date with all the data that may count, for an early end."""

    def final_verdict(self, otherwise: Verdict) -> Verdict:
        """What the metrics say if they decide it, or else `otherwise`."""

    def warnings(
        self, replications: Sequence[ReplicationReport], metrics: Sequence[MetricReport]
    ) -> list[str]: ...


class Referee:
    """Once there is a verdict, nothing changes it."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.verdict = Verdict()

    def advance(self, metrics: Iterable[Metric]) -> None:
        if not self.verdict.stop:
            hold_rounds(metrics, self.rules.awaited)
            self.verdict = self.rules.review() or self.verdict

    def cut_short(self, otherwise: Verdict) -> None:
        """Ends the experiment now. The data so far may still meet the goal."""
        if not self.verdict.stop:
            self.rules.wind_up()
            self.verdict = self.rules.final_verdict(otherwise)

    def cancel(self, verdict: Verdict) -> None:
        if not self.verdict.stop:
            self.rules.wind_up()
            self.verdict = verdict

    def fail(self, verdict: Verdict) -> None:
        """Without another analysis, since that may be what failed."""
        if not self.verdict.stop:
            self.verdict = verdict
