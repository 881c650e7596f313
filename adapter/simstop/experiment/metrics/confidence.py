"""Whether the confidence holds for each metric by itself, or for all together."""

from typing import Protocol

from simstop_estimators.analysis import Analysis


class Confidence(Protocol):
    keeps_decisions: bool
    """A metric that is decided stays so."""

    def shares(self, metrics: int) -> int:
        """The parts into which the error rate is cut, among so many metrics."""

    def next_look(self, analysis: Analysis) -> float:
        """Rounds with fewer observations than this are not analysed."""


class Separate:
    keeps_decisions = True

    def shares(self, metrics: int) -> int:
        return 1

    def next_look(self, analysis: Analysis) -> float:
        return analysis.next_look


class Joint:
    keeps_decisions = False  # a metric that turns up later can reopen the others

    def shares(self, metrics: int) -> int:
        return metrics

    def next_look(self, analysis: Analysis) -> float:
        return 0  # or which rounds are skipped would depend on when the metrics turned up
