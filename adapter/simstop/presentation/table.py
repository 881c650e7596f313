"""The table of estimates, in whatever form it is shown."""

from dataclasses import dataclass

from simstop.presentation import phrases
from simstop.presentation.rounding import figures, relative_half_width
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport
from simstop_estimators.analysis import Estimate


@dataclass(frozen=True)
class Row:
    label: str
    estimate: Estimate
    confidence: float
    extrapolated: bool = False

    @property
    def cells(self) -> tuple[str, str, str, str]:
        """The statistic, the estimate, the interval and the half-width."""
        label = self.label + " (extrapolated)" * self.extrapolated
        return label, *figures(self.estimate), relative_half_width(self.estimate)


def rows_of(metric: MetricReport, plan: Plan) -> list[Row]:
    goal = plan.goal_for(metric.name)
    if goal is None:
        return []
    beyond = metric.extrapolation.estimates if metric.extrapolation else ()
    return [
        *(Row(phrases.label(e, goal, plan), e, goal.confidence) for e in metric.estimates),
        *(Row(e.label, e, goal.confidence, extrapolated=True) for e in beyond),
    ]
