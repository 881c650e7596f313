"""One round's analysis: warm-up, then intervals, then whether to trust them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from simstop_estimators.analysis import Analysis, Estimate, MetricStatus
from simstop_estimators.auto import advice
from simstop_estimators.auto.average import Average
from simstop_estimators.auto.batches import Batches, BatchSeries, Layout
from simstop_estimators.auto.margins import Evidence
from simstop_estimators.auto.pool import Pool
from simstop_estimators.auto.statistics import (
    FEWEST_VALUES,
    Distribution,
    Finding,
    find_exceedance,
    find_mean,
    mean_average,
)
from simstop_estimators.auto.warmup import find_warm_up, traces_of
from simstop_estimators.goal import Goal

CONSTANT_AFTER = 100_000
_FEWEST_IN_ALL = 4096
_FEWEST_IN_LONGEST = 2048
_CONFIRMATION = 2
"""The evidence must be sound now, and have been so in a run this many times shorter."""
_NEAR_THE_GOAL = 3
_LONGEST_SKIP = 1.5
_CORRELATION_TIMES_DROPPED = 2
_DRIFTING_TREND = 20.0
_DRIFTING_CORRELATION = 0.6


class Auto:
    def __init__(self, goal: Goal, replications: int | None) -> None:
        self._goal = goal
        self._layout = Layout(goal)
        # All replications together need about 128 batches, and each enough to show its warm-up.
        self._fewest_batches = {1: 128, 2: 64, 3: 64, None: 64}.get(replications, 32)
        self._sound_since: int | None = None

    def summariser(self, replication: int) -> BatchSeries:
        return BatchSeries(self._layout, self._fewest_batches, replication)

    def analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        analysis = self._analyse(summaries, error_rate)
        # Far from the goal, most rounds would only cost time.
        near = math.inf if analysis.needed is None else analysis.needed / _NEAR_THE_GOAL
        return replace(analysis, next_look=min(near, _LONGEST_SKIP * analysis.observations))

    def _analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        lengths = [int(batches["count"].sum()) for batches in summaries]
        total, longest = sum(lengths), max(lengths)
        pool, mean, steady = self._after_warm_up(summaries, longest)
        findings = self._findings(pool, mean, error_rate / len(self._goal.statistics))
        estimates = tuple(finding.estimate for finding in findings)
        analysis = Analysis(MetricStatus.COLLECTING, total, total - pool.count, estimates)
        if not steady:
            self._sound_since = None
            bare = tuple(replace(estimate, low=None, high=None) for estimate in estimates)
            return replace(
                analysis,
                status=MetricStatus.NOT_STEADY,
                estimates=bare,
                warnings=(advice.NOT_STEADY,),
            )
        if pool.minimum == pool.maximum and pool.count >= FEWEST_VALUES:
            return _constant(analysis, longest)
        findings = self._confirmed(findings, total, longest)
        warnings = advice.warnings_for(findings, self._goal, long_run=total >= CONSTANT_AFTER)
        shortfall = max(self._shortfall(estimate) for estimate in estimates)
        met = shortfall <= 1 and all(finding.evidence is Evidence.SOUND for finding in findings)
        return replace(
            analysis,
            status=MetricStatus.CONVERGED if met else MetricStatus.COLLECTING,
            warnings=() if met else tuple(warnings),
            needed=self._needed(total, shortfall),
        )

    def _after_warm_up(
        self, summaries: Sequence[Batches], longest: int
    ) -> tuple[Pool, Average, bool]:
        traces = [traces_of(batches, self._layout, self._goal.quantiles) for batches in summaries]
        warm_up = find_warm_up(summaries, traces)
        cuts = [min(cut, longest // 2) for cut in warm_up.cuts]
        pool = Pool(summaries, cuts)
        mean = mean_average(pool)
        # Short replications share a bias that is too faint for a test, but does not average out.
        memory = min(
            int(_CORRELATION_TIMES_DROPPED * pool.count / mean.effective_count), longest // 2
        )
        if memory > max(min(cuts), _CORRELATION_TIMES_DROPPED):
            pool = Pool(summaries, [max(cut, memory) for cut in cuts])
            mean = mean_average(pool)
        drifting = mean.trend > _DRIFTING_TREND or mean.batch_correlation > _DRIFTING_CORRELATION
        return pool, mean, pool.count < FEWEST_VALUES or (warm_up.over and not drifting)

    def _findings(self, pool: Pool, mean: Average, error_rate: float) -> list[Finding]:
        findings = [find_mean(pool, mean, error_rate)] if self._goal.mean else []
        if self._layout.cells:
            distribution = Distribution(pool, self._layout.cells)
            findings += [distribution.find_quantile(p, error_rate) for p in self._goal.quantiles]
        for threshold, fractions in zip(
            self._goal.exceeds, pool.batches["exceedance"].T, strict=True
        ):
            findings.append(find_exceedance(pool, fractions, threshold, error_rate))
        return findings

    def _confirmed(self, findings: list[Finding], total: int, longest: int) -> list[Finding]:
        """A quiet spell looks sound by itself, so the first sound round only starts the count."""
        if self._sound_since is None and all(f.evidence is Evidence.SOUND for f in findings):
            self._sound_since = total
        confirmed = total >= _CONFIRMATION * (self._sound_since or total)
        if confirmed and total >= _FEWEST_IN_ALL and longest >= _FEWEST_IN_LONGEST:
            return findings
        if any(finding.evidence is not Evidence.SOUND for finding in findings):
            return findings
        return [replace(finding, evidence=Evidence.THIN) for finding in findings]

    def _shortfall(self, estimate: Estimate) -> float:
        """The half-width as a multiple of the one wanted."""
        wanted = self._goal.half_width_wanted(estimate.estimate)
        if estimate.half_width is None or (estimate.half_width and not wanted):
            return math.inf
        return estimate.half_width and estimate.half_width / wanted

    def _needed(self, total: int, shortfall: float) -> float | None:
        if math.isinf(shortfall):
            return None
        return max(
            total * shortfall * shortfall, _CONFIRMATION * (self._sound_since or total), total
        )


def _constant(analysis: Analysis, longest: int) -> Analysis:
    # In one replication, since each could begin with the same long, quiet spell.
    if longest < CONSTANT_AFTER:
        needed = analysis.observations * CONSTANT_AFTER / longest
        return replace(analysis, warnings=(advice.CONSTANT_SO_FAR,), needed=needed)
    exact = tuple(replace(e, low=e.estimate, high=e.estimate) for e in analysis.estimates)
    return replace(
        analysis, status=MetricStatus.CONSTANT, estimates=exact, warnings=(advice.CONSTANT,)
    )
