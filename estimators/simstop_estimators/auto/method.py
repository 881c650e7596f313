"""One round's analysis: warm-up, then intervals, then whether to trust them."""

from collections.abc import Sequence
from dataclasses import replace

from simstop_estimators import schema, special_cases
from simstop_estimators.analysis import Analysis, Decision, Extrapolation, MetricStatus
from simstop_estimators.auto import advice
from simstop_estimators.auto.confirmation import Confirmation
from simstop_estimators.auto.extremes import Peaks
from simstop_estimators.auto.misses import find_exceedance
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Batched, Batches, Layout
from simstop_estimators.goal import Goal
from simstop_estimators.method import Method
from simstop_estimators.options import Options
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.margins import Evidence
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import (
    Finding,
    find_mean,
    find_quantile,
    mean_average,
    without_thin_tails,
)
from simstop_estimators.warmup import find_warm_up

_ERROR_RATE_WHEN_BARELY_CONFIRMED = 2 / 3
_CORRELATION_TIMES_DROPPED = 2
_DRIFTING_CORRELATION = 0.6


class Auto(Method[Batches]):
    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._goal = goal
        self._layout = Layout.for_goal(goal, correlated=True, drawn=options.drawn)
        self._burst = options.whole("burst", 100, 1, 10**12)
        # All lanes together need about 128 batches, and each enough to show its warm-up.
        self.form = BatchForm(self._layout, {1: 128, 2: 64, 3: 64, None: 64}.get(replications, 32))
        self._confirmation = Confirmation()

    def state(self) -> schema.Auto:
        return {"confirmation": self._confirmation.state()}

    def restore(self, state: schema.Auto) -> None:
        self._confirmation.restore(state["confirmation"])

    def analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        return self._analyse(summaries, error_rate).skipping_far_rounds()

    def batched(self, summaries: Sequence[Batches]) -> Batched:
        return Batched(summaries, self._after_warm_up(summaries)[0].cuts, self._layout)

    def extrapolate(self, summaries: Sequence[Batches], error_rate: float) -> Extrapolation:
        pool, _, steady = self._after_warm_up(summaries)
        if not steady:
            return Extrapolation(pool.maximum, withheld="The values still drift.")
        return self._peaks(pool).extrapolate(self._goal.extrapolate, error_rate)

    def _analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        lengths = [int(batches["count"].sum()) for batches in summaries]
        total, longest = sum(lengths), max(lengths)
        pool, mean, steady = self._after_warm_up(summaries)
        findings = self._findings(pool, mean, error_rate)
        estimates = tuple(finding.estimate for finding in findings)
        analysis = Analysis(MetricStatus.COLLECTING, total, total - pool.count, estimates)
        extremes = pool.minimum, pool.maximum
        if special := special_cases.of_batches(analysis, summaries, extremes, steady, self._goal):
            self._confirmation.reset()
            return self._unchanging(special, findings, pool)
        findings = self._confirmation.applied(findings, total, longest)
        shortfall = max(self._goal.shortfalls(estimates))
        analysis = replace(analysis, needed=self._confirmation.needed(total, shortfall))
        if shortfall > 1 or any(finding.evidence is not Evidence.SOUND for finding in findings):
            findings = [without_thin_tails(pool, finding) for finding in findings]
            return replace(
                analysis,
                estimates=tuple(finding.estimate for finding in findings),
                warnings=tuple(advice.warnings_for(findings, self._goal, pool)),
            )
        if self._goal.extrapolate and not self._peaks(pool).are_enough():
            return analysis
        if self._confirmation.is_recent(total):
            # Such a run ended because it looked calm, and often has precision to spare for that.
            stricter = self._findings(pool, mean, error_rate * _ERROR_RATE_WHEN_BARELY_CONFIRMED)
            wider = tuple(finding.estimate for finding in stricter)
            estimates = wider if max(self._goal.shortfalls(wider)) <= 1 else estimates
        warnings = tuple(advice.assumptions(findings, pool))
        return replace(
            analysis, status=MetricStatus.CONVERGED, estimates=estimates, warnings=warnings
        )

    def _after_warm_up(self, summaries: Sequence[Batches]) -> tuple[Pool, Average, bool]:
        longest = max(int(batches["count"].sum()) for batches in summaries)
        warm_up = find_warm_up(summaries, self._layout)
        cuts = [min(cut, longest // 2) for cut in warm_up.cuts]
        pool = Pool(summaries, cuts)
        mean = mean_average(pool)
        # Short lanes share a bias that is too faint for a test, but does not average out.
        memory = min(
            int(_CORRELATION_TIMES_DROPPED * pool.count / mean.effective_count), longest // 2
        )
        if memory > max(min(cuts), _CORRELATION_TIMES_DROPPED):
            pool = Pool(summaries, [max(cut, memory) for cut in cuts])
            mean = mean_average(pool)
        drifting = mean.drifts or mean.batch_correlation > _DRIFTING_CORRELATION
        return pool, mean, warm_up.over and not drifting

    def _findings(self, pool: Pool, mean: Average, error_rate: float) -> list[Finding]:
        goal, distribution = self._goal, Distribution(pool, self._layout)
        error_rate /= goal.mean + len(self._layout.quantiles) + len(goal.exceeds)
        findings = [find_mean(pool, mean, error_rate)] if goal.mean else []
        findings += [
            find_quantile(pool, distribution, p, error_rate) for p in self._layout.quantiles
        ]
        for x, fractions in zip(goal.exceeds, pool.batches["exceedance"].T, strict=True):
            findings.append(
                find_exceedance(distribution, fractions, x, error_rate, goal, self._burst)
            )
        return findings

    def _peaks(self, pool: Pool) -> Peaks:
        return Peaks(Distribution(pool, self._layout), independent=False)

    def _unchanging(self, special: Analysis, findings: list[Finding], pool: Pool) -> Analysis:
        """Values that do not change still bound a probability, and may yet decide it."""
        bounded = [finding for finding in findings if finding.assumed_burst]
        if special.status is MetricStatus.NOT_STEADY or not bounded:
            return special
        undecided = any(f.estimate.decision is Decision.UNDECIDED for f in bounded)
        return replace(
            special,
            status=MetricStatus.COLLECTING if undecided else special.status,
            estimates=(*special.estimates[: -len(bounded)], *(f.estimate for f in bounded)),
            warnings=(*special.warnings, *advice.assumptions(bounded, pool)),
        )
