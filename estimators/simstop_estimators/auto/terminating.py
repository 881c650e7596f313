"""When `auto` has enough runs of a terminating simulation, whatever it takes from each."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstop_estimators import special_cases
from simstop_estimators.analysis import Analysis, Decision, Estimate, MetricStatus, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.auto.spread import Look, RunSpread
from simstop_estimators.batches import Batched, Batches, Layout
from simstop_estimators.goal import Goal
from simstop_estimators.method import Method
from simstop_estimators.pooling.pool import Pool

FEWEST_FOR_AN_INTERVAL = 5
FEWEST_FOR_A_STOP = 10
_CONSTANT_AFTER = 1000
_ROUNDING = 1e-9
_FELT_BY_THE_GOAL = 1e-3
_TOO_FEW = "There are too few runs for an interval on {}."
_TOO_EARLY = "The precision is met, but a stop takes at least {} runs."
_MOSTLY_EQUAL = (
    "Most runs gave the same result, and too few another for the interval on the mean to be "
    "trusted. That takes {} such runs, or {:,} in all."
)
_SAME = (
    "Every run has given the same result: others are rare, or the model ignores its seed. "
    "A different one may still have a chance of {:.2g}."
)
_ALIKE = (
    "All replications gave identical results, which are counted once. The model seems to ignore "
    "its seed, which comes in SIMSTOP_SEED or as {seed} in the command."
)
_NO_MISS = (
    "No miss was seen for {}. Its bound assumes only that the runs are independent. No relative "
    "precision can be met until one comes; --below or --abs-precision can."
)


@dataclass(frozen=True)
class Finding:
    estimate: Estimate
    fewest: float = 0
    """The runs without which it does not meet the goal, however precise."""
    doubt: str = ""
    """Why, if it has fewer and that is not just their number."""
    within: Callable[[float], Estimate] | None = None
    """Its final form, given the half-width wanted: precision to spare is spent on safety."""

    def final(self, wanted: float) -> Estimate:
        return self.within(wanted) if self.within else self.estimate


class Terminating(Method[Batches]):
    """There is no warm-up. A batch's count is of runs."""

    def __init__(self, goal: Goal, layout: Layout, recorded: bool) -> None:
        self._goal = goal
        self._layout = layout
        self._stops = not recorded
        self._fewest = FEWEST_FOR_A_STOP if self._stops else FEWEST_FOR_AN_INTERVAL
        self._look, self._last_look = (Look.INTERIM, Look.LAST) if self._stops else (Look.ONLY,) * 2

    @abstractmethod
    def _findings(self, pool: Pool, error_rate: float) -> list[Finding]:
        """One for each statistic, at that error rate each."""

    @abstractmethod
    def _runs_agree(self, pool: Pool) -> bool:
        """Whether they all gave the same, but for rounding."""

    def _is_ready(self, pool: Pool) -> bool:
        return True

    def _has_both_signs(self, pool: Pool) -> bool:
        return pool.minimum < 0 < pool.maximum

    def analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        if _are_alike(summaries):
            analysis = self.analyse(summaries[:1], error_rate)
            return replace(analysis, warnings=(_ALIKE, *analysis.warnings))
        goal, pool = self._goal, Pool.whole(summaries)
        error_rate /= goal.mean + len(self._layout.quantiles) + len(goal.exceeds)
        findings = self._findings(pool, error_rate)
        estimates = tuple(finding.estimate for finding in findings)
        agree = self._runs_agree(pool)
        analysis = Analysis(MetricStatus.COLLECTING, pool.count, 0, estimates, runs_agree=agree)
        if agree and len(estimates) > len(goal.exceeds):
            return _constant(analysis, round(pool.maximum, 9))
        shortfall = max(goal.shortfalls(estimates))
        fewest = max(finding.fewest for finding in findings)
        if shortfall <= 1 and pool.count >= fewest and self._is_ready(pool):
            final = map(Finding.final, findings, goal.half_widths_wanted(estimates))
            return replace(analysis, status=MetricStatus.CONVERGED, estimates=tuple(final))
        warnings = self._warnings(findings, pool)
        if shortfall <= 1 and pool.count < fewest and not warnings:
            warnings = (_TOO_EARLY.format(f"{math.ceil(fewest):,}"),)
        needed = max(pool.count * shortfall**2, fewest) if shortfall < 1e100 else None
        return replace(analysis, warnings=warnings, needed=needed)

    def batched(self, summaries: Sequence[Batches]) -> Batched:
        return Batched(summaries, [0] * len(summaries), self._layout)

    def _mean(self, pool: Pool, spread_about: Callable[[float], RunSpread], rate: float) -> Finding:
        means = pool.batches["mean"]
        value = float(np.clip(pool.shares @ means, means.min(), means.max()))
        bare = Estimate(Statistic.MEAN, None, value)
        if pool.count < FEWEST_FOR_AN_INTERVAL:
            return Finding(bare)
        finding = self._around(bare, spread_about(value), rate)
        # A few odd runs among equal ones say as little about their kind as a few runs do.
        if (odd := self._odd_runs(means)) < self._fewest:
            fewest = min(pool.count * self._fewest / max(odd, 1), _CONSTANT_AFTER)
            doubt = _MOSTLY_EQUAL.format(self._fewest, _CONSTANT_AFTER)
            return replace(finding, fewest=fewest, doubt=doubt)
        return finding

    def _around(self, bare: Estimate, spread: RunSpread, error_rate: float) -> Finding:
        if (self._goal.precision or 0) * abs(bare.estimate) > (self._goal.abs_precision or 0):
            spread = spread.relative_to(bare.estimate)
        cushion = spread.cushion(self._last_look)

        def between(below: float, above: float) -> Estimate:
            return replace(bare, low=bare.estimate - below, high=bare.estimate + above)

        def within(wanted: float) -> Estimate:
            below, above = spread.margins(error_rate, self._last_look)
            # Just short of the goal, so that rounding cannot take it beyond.
            spare = (1 - 1e-6) * wanted / (below / 2 + above / 2 or math.inf)
            scale = min(max(spare, 1), cushion)
            return between(scale * below, scale * above)

        below, above = spread.margins(error_rate, self._look)
        if not math.isfinite(abs(bare.estimate) + cushion * (below + above)):
            return Finding(bare)
        return Finding(between(below, above), self._fewest, within=within)

    def _odd_runs(self, results: Floats) -> float:
        """The batches that differ from the result of most; infinite if there is no such result."""
        usual = float(np.partition(results, len(results) // 2)[len(results) // 2])
        odd = int(np.count_nonzero(np.abs(results / 2 - usual / 2) > self._rounding(usual) / 2))
        return odd if 2 * odd < len(results) else math.inf

    def _rounding(self, value: float) -> float:
        """The difference from it that the last digits of a sum can explain, and no goal feels."""
        (wanted,) = self._goal.half_widths_wanted([Estimate(Statistic.MEAN, None, value)])
        return min(_ROUNDING * max(abs(value), wanted), _FELT_BY_THE_GOAL * wanted)

    def _warnings(self, findings: Sequence[Finding], pool: Pool) -> tuple[str, ...]:
        estimates = [finding.estimate for finding in findings]
        if bare := [e.label for e in estimates if e.low is None]:
            return (_TOO_FEW.format(", ".join(bare)),)
        unseen = [
            e.label for e in estimates if e.statistic is Statistic.EXCEEDANCE and not e.estimate
        ]
        if unseen and not self._goal.below:
            return (_NO_MISS.format(", ".join(unseen)),)
        if doubts := {f.doubt: None for f in findings if f.doubt and pool.count < f.fewest}:
            return tuple(doubts)
        near = [e.label for e in estimates if self._goal.is_lost_near_zero(e)]
        if near and self._has_both_signs(pool) and pool.count >= 3 * FEWEST_FOR_A_STOP:
            return (special_cases.near_zero(", ".join(near)),)
        return ()


def batches_in_a_lane(replications: int | None) -> int:
    return max(256 // (replications or 1), 16)


def _are_alike(lanes: Sequence[Batches]) -> bool:
    """Whether several all have the same results, and those are not just one value.

    Lanes that are copies are found before they get here, but only once they are long.
    """
    first, *others = lanes
    same = all(np.array_equal(first["mean"], other["mean"]) for other in others)
    return bool(others) and same and first["minimum"].min() < first["maximum"].max()


def _constant(analysis: Analysis, value: float) -> Analysis:
    """Equal results give a mean or a quantile no interval, since another may yet come."""
    estimates = tuple(
        e if e.statistic is Statistic.EXCEEDANCE else replace(e, low=None, high=None)
        for e in analysis.estimates
    )
    runs = analysis.observations
    warnings = (_SAME.format(1 - 0.05 ** (1 / runs)),) * (runs > 1)
    analysis = replace(analysis, estimates=estimates, warnings=warnings)
    # A 0 or a 1 is most likely the flag of a rare event.
    enough = special_cases.CONSTANT_AFTER if value in (0, 1) else _CONSTANT_AFTER
    if runs < enough or any(e.decision is Decision.UNDECIDED for e in estimates):
        return analysis
    return replace(analysis, status=MetricStatus.CONSTANT)
