"""The data behind a metric's pictures."""

from dataclasses import dataclass

from simstop_estimators.analysis import Analysis, Estimate, Trace

_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Round:
    observations: int
    estimates: tuple[Estimate, ...]


@dataclass(frozen=True)
class Figures:
    history: tuple[Round, ...] = ()
    """The estimates as the run grew. The last is the report's."""
    traces: tuple[Trace, ...] = ()
    """Of the first runs. A terminating experiment has one for each slot, with the runs' results."""
    distribution: tuple[Estimate, ...] = ()
    """Quantiles in rising order. Each interval holds by itself, not all at once."""

    def after(self, analysis: Analysis) -> "Figures":
        earlier = [each for each in self.history if each.observations < analysis.observations]
        thinned = earlier[:: 1 + (len(earlier) >= _MOST_ROUNDS)]
        return Figures((*thinned, Round(analysis.observations, analysis.estimates)))
