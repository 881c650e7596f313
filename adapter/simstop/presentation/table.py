"""The table of estimates, in whatever form it is shown."""

from dataclasses import dataclass

from simstop.presentation import phrases
from simstop.presentation.rounding import figures, relative_half_width
from simstop.presentation.units import Scale
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport
from simstop_estimators.analysis import Estimate


@dataclass(frozen=True)
class Row:
    label: str
    estimate: Estimate
    confidence: float
    scale: Scale
    extrapolated: bool = False

    @property
    def cells(self) -> tuple[str, str, str, str]:
        """The statistic, the estimate, the interval and the half-width."""
        label = self.label + " (extrapolated)" * self.extrapolated
        return label, *figures(self.estimate, self.scale), relative_half_width(self.estimate)

    @property
    def unit(self) -> str:
        return self.scale.for_statistic(self.estimate).symbol

    def beside(self, value: float) -> str:
        """Another value of the same statistic, such as the true one."""
        scale = self.scale.for_statistic(self.estimate)
        return scale.after(f"{scale.number(value):.4g}")


def rows_of(metric: MetricReport, plan: Plan) -> list[Row]:
    goal, scale = plan.goal_for(metric.name), Scale.of(metric)
    if goal is None:
        return []
    beyond = metric.extrapolation.estimates if metric.extrapolation else ()
    labelled = [(phrases.label(e, goal, plan, metric.unit), e) for e in metric.estimates]
    return [
        *(Row(label, estimate, goal.confidence, scale) for label, estimate in labelled),
        *(Row(e.label, e, goal.confidence, scale, extrapolated=True) for e in beyond),
    ]
