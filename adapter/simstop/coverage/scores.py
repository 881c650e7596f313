"""Sums up how the runs of a study did."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from statistics import fmean, stdev
from typing import Any, Self

from scipy import special, stats

from simstop.coverage.catalogue import PROCESSES
from simstop.coverage.process import Process
from simstop.vocabulary.plan import EVERY_METRIC, Plan
from simstop.vocabulary.report import MetricReport
from simstop_estimators.analysis import Decision, Estimate, Statistic
from simstop_estimators.goal import Goal


@dataclass(frozen=True)
class Coverage:
    """How often intervals held, with a 95% interval of its own."""

    coverage: float
    low: float
    high: float

    @classmethod
    def of_outcomes(cls, held: Sequence[bool]) -> Self:
        low, high = stats.binomtest(sum(held), len(held)).proportion_ci()
        return cls(fmean(held), float(low), float(high))

    @classmethod
    def of_shares(cls, shares: Sequence[float]) -> Self:
        """One share for each run, since a run's intervals hold or miss together."""
        share, count = fmean(shares), len(shares)
        margin = (
            float(special.stdtrit(count - 1, 0.975)) * stdev(shares) / count**0.5
            if count > 1
            else 1
        )
        return cls(share, max(share - margin, 0), min(share + margin, 1))

    def __str__(self) -> str:
        return f"{self.coverage:.1%} ({100 * self.low:.1f} to {100 * self.high:.1f})"


@dataclass(frozen=True)
class Score:
    """One statistic."""

    held: Coverage
    bias: float | None
    """The mean error as a fraction of the truth or, for a CDF's point, of p99 - p1."""


@dataclass(frozen=True)
class Cell:
    """One plan on one process. All after `converged` is over the runs that did."""

    process: str
    replications: int
    runs: int
    converged: int
    warned: int
    silent_misses: int
    """The runs that converged without a warning, and yet missed."""
    pointwise: bool
    held: Coverage | None
    """The runs in which every interval held or, if they are pointwise, the intervals that did."""
    scores: dict[str, Score]
    observations: float | None
    discarded: float | None
    ideal: float | None
    """The length that the goal needs if the variances are known, and there is no warm-up."""
    held_at_the_end: Coverage | None
    """Over all runs that have intervals, so also those that the budget cut short."""
    wrong: int
    """The runs that put a probability on the wrong side of `below`."""
    extrapolations: int
    """The runs in which one was not withheld."""
    extrapolations_held: Coverage | None

    @property
    def times_ideal(self) -> float | None:
        return self.observations / self.ideal if self.observations and self.ideal else None

    def to_dict(self) -> dict[str, Any]:
        plain = asdict(self)
        held = plain.pop("held") or dict.fromkeys(["coverage", "low", "high"])
        statistics = [
            {"label": label, "bias": score["bias"]} | score["held"]
            for label, score in plain.pop("scores").items()
        ]
        return plain | held | {"statistics": statistics}


def sum_up(name: str, plan: Plan, results: Sequence[MetricReport]) -> Cell:
    process, goal = PROCESSES[name], plan.goals[EVERY_METRIC]
    converged = [result for result in results if result.status.met]
    pointwise = any(result.pointwise for result in converged)
    held, scores = None, dict[str, Score]()
    if converged and process.law is not None:
        held, scores = _judge(converged, process, goal, pointwise)
    bounded = [r for r in results if r.estimates and all(e.low is not None for e in r.estimates)]
    extrapolated = [
        r.extrapolation.estimates for r in results if r.extrapolation and r.extrapolation.estimates
    ]
    return Cell(
        process=name,
        replications=plan.replications or 1,
        runs=len(results),
        converged=len(converged),
        warned=sum(bool(result.warnings) for result in converged),
        silent_misses=_misses([r.estimates for r in converged if not r.warnings], process),
        pointwise=pointwise,
        held=held,
        scores=scores,
        observations=fmean(result.observations for result in converged) if converged else None,
        discarded=fmean(result.discarded for result in converged) if converged else None,
        ideal=ideal_length(process, goal),
        held_at_the_end=_held([result.estimates for result in bounded], process),
        wrong=sum(any(_is_wrong(e, process, goal) for e in r.estimates) for r in results),
        extrapolations=len(extrapolated),
        extrapolations_held=_held(extrapolated, process),
    )


def _truth_of(process: Process) -> Callable[[Statistic, float | None], float]:
    return cache(lambda statistic, parameter: process.truth(Estimate(statistic, parameter, 0)))


def _held(runs: Sequence[Sequence[Estimate]], process: Process) -> Coverage | None:
    if not runs or process.law is None:
        return None
    truth = _truth_of(process)
    return Coverage.of_outcomes(
        [all(e.holds(truth(e.statistic, e.parameter)) for e in run) for run in runs]
    )


def _misses(runs: Sequence[Sequence[Estimate]], process: Process) -> int:
    """Without a steady state, every run that converges is one."""
    held = _held(runs, process)
    return len(runs) - round(held.coverage * len(runs) if held else 0)


def _is_wrong(estimate: Estimate, process: Process, goal: Goal) -> bool:
    if estimate.decision in (None, Decision.UNDECIDED) or process.law is None:
        return False
    return (estimate.decision is Decision.BELOW) != (process.truth(estimate) < (goal.below or 0))


def _judge(
    results: Sequence[MetricReport], process: Process, goal: Goal, pointwise: bool
) -> tuple[Coverage, dict[str, Score]]:
    truth = _truth_of(process)
    by_run = []
    hits, errors = defaultdict[str, list[bool]](list), defaultdict[str, list[float]](list)
    for result in results:
        by_run.append(run := list[bool]())
        labelled = set()
        for e in result.estimates:
            label, true = e.label, truth(e.statistic, e.parameter)
            scale = abs(true)
            if goal.is_cdf_point(e):
                # Its probability can differ from run to run, so group by whole percent.
                label = f"p{100 * (e.parameter or 0):.0f}"
                scale = truth(e.statistic, 0.99) - truth(e.statistic, 0.01)
            run.append(e.holds(true))
            if label not in labelled:  # one from each run, so that a group's are independent
                labelled.add(label)
                hits[label].append(run[-1])
                errors[label] += [(e.estimate - true) / scale] if scale else []
    scores = {
        label: Score(
            Coverage.of_outcomes(hits[label]), fmean(errors[label]) if errors[label] else None
        )
        for label in hits
    }
    if pointwise:
        return Coverage.of_shares([fmean(run) for run in by_run]), scores
    return Coverage.of_outcomes([all(run) for run in by_run]), scores


def ideal_length(process: Process, goal: Goal) -> float | None:
    """That of the statistic which needs most, when they share the error rate equally."""
    if process.law is None or goal.cdf or goal.below or goal.extrapolate:
        return None
    z = special.ndtri(1 - (1 - goal.confidence) / 2 / len(goal.statistics))
    lengths = []
    for statistic, parameter in goal.statistics:
        if (variance := process.variance_of(statistic, parameter)) is None:
            return None
        truth = process.truth(Estimate(statistic, parameter, 0))
        (wanted,) = goal.half_widths_wanted([Estimate(statistic, parameter, truth)])
        lengths.append(float((z / wanted) ** 2 * variance) if wanted else 0)
    return max(lengths) or None
