"""Chooses a metric's plots, and says what each shows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import matplotlib.style
from matplotlib.axes import Axes

from simstop.exports import plots
from simstop.presentation import phrases
from simstop.presentation.rounding import figures, percent
from simstop.presentation.text import Exact
from simstop.presentation.units import Scale
from simstop.vocabulary.figures import Figures
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import MetricReport
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import counted
from simstop_estimators.analysis import Estimate, MetricStatus, Statistic, Trace
from simstop_estimators.goal import Goal, RunResult

_T = TypeVar("_T")
_MOST_HISTORIES = 12
_HISTORIES_OF_A_CDF = 4
_END_OF_THE_BODY = 0.99
_NO_BAND = "The data supports no interval."
_STYLE = {
    "font.size": 8.5,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#b6bec8",
    "axes.labelcolor": "#4a5563",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9edf1",
    "lines.linewidth": 1.4,
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    **{f"{axis}tick.labelcolor": "#4a5563" for axis in "xy"},
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.borderaxespad": 0,
    "legend.borderpad": 0.2,
    "legend.columnspacing": 0.8,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.3,
    "legend.labelspacing": 0.1,
    "svg.fonttype": "none",
    "svg.hashsalt": "simstop",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    draw: Callable[[Axes], None]


def house_style() -> AbstractContextManager[None]:
    """In place of the user's own settings, which may ask for TeX or a dark background."""
    return matplotlib.style.context(["default", _STYLE])


def panels_of(
    metric: MetricReport, plan: Plan, exact: Exact | None = None
) -> tuple[list[Panel], list[str]]:
    """Also returns a line on each thing that is left out."""
    goal, data = plan.goal_for(metric.name), metric.figures
    if goal is None or not metric.estimates:
        found: list[Panel | str] = ["There are no estimates to draw."]
    elif metric.status is MetricStatus.CONSTANT:
        found = ["The metric is constant, so there is nothing to draw."]
    elif data is None:
        found = ["The data for pictures was not kept for this experiment."]
    else:
        subject = _Subject(metric, data, goal, plan)
        found = [*subject.histories(exact), *subject.traces(), *subject.distribution()]
    return [e for e in found if isinstance(e, Panel)], [e for e in found if isinstance(e, str)]


@dataclass(frozen=True)
class _Subject:
    metric: MetricReport
    data: Figures
    goal: Goal
    plan: Plan

    def histories(self, exact: Exact | None) -> Iterator[Panel | str]:
        estimates = self.metric.estimates
        named = [each for each in estimates if not self.goal.is_cdf_point(each)]
        if self.metric.pointwise and not named:
            yield "This method picks new probabilities in each round, so none has a history."
            return
        means = [each for each in named if each.statistic is Statistic.MEAN]
        others = _spread(named[len(means) :], _MOST_HISTORIES - len(means))
        chosen = [*means, *others] or _spread(estimates, _HISTORIES_OF_A_CDF)
        yield from (self._history(estimate, exact) for estimate in chosen)
        if len(chosen) < len(estimates):
            yield f"{len(chosen)} of the {len(estimates)} estimates are drawn against run length."

    def traces(self) -> Iterator[Panel | str]:
        traces = [trace for trace in self.data.traces if trace.means]
        if not traces:
            yield "No replications are drawn: this method or kind of data keeps no trace."
            return
        if any(trace.count > 1 for trace in traces):
            yield self._course(traces)
        yield self._comparison(traces)

    def distribution(self) -> Iterator[Panel | str]:
        metric, quantiles = self.metric, self.data.distribution
        if metric.timing is Timing.AMOUNT and not self.plan.terminating:
            yield "A rate has no CDF or tail."
            return
        if not quantiles:
            yield "There is no CDF or tail: this method or kind of data keeps no distribution."
            return
        of_values = self.plan.run_result_for(metric.name) in (None, RunResult.ALL)
        quantity = "value" if of_values and metric.timing is not Timing.AMOUNT else "a run's result"
        share = "Shares are of time. " * metric.time_weighted
        bounded = any(each.low is not None for each in quantiles)
        band = f"The band joins pointwise {self._level} intervals." if bounded else _NO_BAND
        body = [each for each in quantiles if (each.parameter or 0) <= _END_OF_THE_BODY + 1e-9]
        yield Panel(
            "Distribution (CDF)",
            share + band,
            partial(plots.cdf, quantiles=body, quantity=quantity, unit=metric.unit),
        )
        upper = [each for each in quantiles if (each.parameter or 0) >= 0.5]
        asked = [each for each in metric.estimates if self._is_near_the_tail(each, upper)]
        guessed = metric.extrapolation and metric.extrapolation.estimates
        ends = " The dotted end has too little data." * (bounded and upper[-1].low is None)
        yield Panel(
            "Tail, on a log scale",
            share + band + ends + " Diamonds are extrapolation, not measurement." * bool(guessed),
            partial(
                plots.tail,
                quantiles=upper,
                asked=_spread(asked, _MOST_HISTORIES),
                extrapolation=metric.extrapolation,
                quantity=quantity,
                unit=metric.unit,
            ),
        )

    @property
    def _level(self) -> str:
        return percent(self.goal.confidence)

    def _history(self, final: Estimate, exact: Exact | None) -> Panel:
        rounds = [
            (past.observations, each)
            for past in self.data.history
            for each in past.estimates
            if (each.statistic, each.parameter) == (final.statistic, final.parameter)
        ] or [(self.metric.observations, final)]
        marks = {"exact": exact(final)} if exact else {}
        if final.decision and self.goal.below:
            marks[f"bound {self.goal.below:g}"] = self.goal.below
        value, interval = figures(final, Scale.of(self.metric))
        if final.low is None:
            caption = f"{value}. {_NO_BAND}"
        elif final.statistic is Statistic.EXCEEDANCE and not final.estimate:
            caption = f"No miss was seen. The {self._level} interval is {interval}."
        else:
            caption = f"{value}; {self._level} interval {interval}."
        amount, growing = "observations", "run length"
        if self.plan.terminating:
            amount, growing = "runs", "run count"
        return Panel(
            f"{phrases.label(final, self.goal, self.plan, self.metric.unit)} against {growing}",
            caption,
            partial(
                plots.history, rounds=rounds, amount=amount, marks=marks, unit=self.metric.unit
            ),
        )

    def _course(self, traces: Sequence[Trace]) -> Panel:
        quantity = "weight \N{MULTIPLICATION SIGN} value" if self.metric.weighted else "batch mean"
        draw = partial(plots.warm_up, traces=traces, quantity=quantity, unit=self.metric.unit)
        some = f"; the first {plots.MOST_LINES} are drawn" * (len(traces) > plots.MOST_LINES)
        if self.plan.terminating:
            caption = f"Each line is a slot, whose runs follow one another{some}. None is dropped."
            return Panel("Results in launch order", caption, partial(draw, amount="runs in a slot"))
        dropped = "The shaded start is" if self.metric.discarded else "Nothing is"
        caption = f"Each line is a replication{some}. {dropped} dropped."
        return Panel("Warm-up", caption, partial(draw, amount="observations in a replication"))

    def _comparison(self, traces: Sequence[Trace]) -> Panel | str:
        single = all(trace.count == 1 for trace in traces)
        noun = "slot" if self.plan.terminating and not single else "replication"
        repeated = any(trace.repetition for trace in traces)
        means = {
            f"{trace.replication}" + f".{trace.repetition}" * repeated: trace.mean
            for trace in traces
            if trace.mean
        }
        if len(means) < 2:
            return f"It takes two {noun}s with enough data to show them side by side."
        if self.metric.status is MetricStatus.NOT_STEADY:
            means = {name: replace(mean, low=None, high=None) for name, mean in means.items()}
        bounded = any(mean.low is not None for mean in means.values())
        own = f", each with its own {self._level} interval" * bounded
        pooled = next((e for e in self.metric.estimates if e.statistic is Statistic.MEAN), None)
        return Panel(
            f"{noun.capitalize()}s side by side",
            f"The {'results' if single else 'means'} of {counted(len(means), noun)}{own}.",
            partial(
                plots.side_by_side, means=means, pooled=pooled, noun=noun, unit=self.metric.unit
            ),
        )

    def _is_near_the_tail(self, estimate: Estimate, tail: Sequence[Estimate]) -> bool:
        if estimate.parameter is None or self.goal.is_cdf_point(estimate):
            return False
        if estimate.statistic is Statistic.QUANTILE:
            return estimate.parameter >= 0.5
        start, end = tail[0].estimate, tail[-1].estimate
        return start <= estimate.parameter <= end + 3 * (end - start)


def _spread(items: Sequence[_T], most: int) -> list[_T]:
    """Evenly, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(index * (len(items) - 1) / (most - 1))] for index in range(most)]
