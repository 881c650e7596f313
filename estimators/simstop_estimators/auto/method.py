"""One round's analysis: warm-up, then intervals, then whether to trust them."""

from collections.abc import Sequence
from dataclasses import replace

from simstop_estimators import schema, special_cases
from simstop_estimators.analysis import Analysis, Decision, Estimate, Extrapolation, MetricStatus
from simstop_estimators.auto import advice
from simstop_estimators.auto.confirmation import Confirmation
from simstop_estimators.auto.extremes import Peaks
from simstop_estimators.auto.lookout import Lookout
from simstop_estimators.auto.misses import find_exceedance
from simstop_estimators.auto.settling import Settled
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Batched, Batches, Layout
from simstop_estimators.goal import Goal
from simstop_estimators.method import Method
from simstop_estimators.options import Options
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.evidence import MANY_LANES, Doubt, Evidence
from simstop_estimators.pooling.margins import Allowances
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import (
    Finding,
    find_mean,
    find_quantile,
    without_thin_tails,
)

_SHORTFALL_THAT_COVERS_A_SUSPICION = 0.6
_STRICTEST = 100
"""With precision to spare, the error rate is divided by up to this."""
_WORTH_THAT_HALVES_IT = 2000
"""In its exponent: a long run has had the time to show what a short one may hide."""


class Auto(Method[Batches]):
    _is_a_rate = False

    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._goal = goal
        self._layout = Layout.for_goal(goal, correlated=True, drawn=options.drawn)
        self._burst = options.whole("burst", 100, 1, 10**12)
        # All lanes together need about 128 batches, and each enough to show its warm-up.
        self.form = BatchForm(self._layout, {1: 128, 2: 64, 3: 64, None: 64}.get(replications, 32))
        self._recorded = options.recorded
        self._confirmation = Confirmation()
        self._lookout = Lookout(goal.mean, self._is_a_rate)

    def state(self) -> schema.Auto:
        return {"confirmation": self._confirmation.state(), "lookout": self._lookout.state()}

    def restore(self, state: schema.Auto) -> None:
        self._confirmation.restore(state["confirmation"])
        if "lookout" in state:
            self._lookout.restore(state["lookout"])

    def analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        return self._analyse(summaries, error_rate).skipping_far_rounds()

    def batched(self, summaries: Sequence[Batches]) -> Batched:
        return Batched(summaries, Settled.of(summaries, self._layout).pool.cuts, self._layout)

    def extrapolate(self, summaries: Sequence[Batches], error_rate: float) -> Extrapolation:
        settled = Settled.of(summaries, self._layout)
        if settled.unsettled:
            return Extrapolation(settled.pool.maximum, withheld="The values have not settled.")
        return self._peaks(settled.pool).extrapolate(self._goal.extrapolate, error_rate)

    def _analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        lengths = [int(batches["count"].sum()) for batches in summaries]
        total, longest = sum(lengths), max(lengths)
        settled = Settled.of(summaries, self._layout)
        pool, mean = settled.pool, settled.mean
        sighting = self._lookout.look(pool, mean, total)
        allowances, hazards = sighting.allowances, sighting.findings
        findings = self._findings(settled, allowances, error_rate)
        estimates = tuple(finding.estimate for finding in findings)
        analysis = Analysis(MetricStatus.COLLECTING, total, total - pool.count, estimates)
        if special := self._special_case(analysis, summaries, settled, findings):
            self._confirmation.reset()
            # A drift looks like the longest of memories, and needs no second explanation.
            explained = settled.unsettled and not allowances.is_boundless
            return replace(special, warnings=(*special.warnings, *(hazards if explained else ())))
        if settled.may_be_warming_up:
            findings = [finding.doubted(Doubt.SHORT_LANES) for finding in findings]
        # Many recorded runs vouch for one another, and nobody chose their length for its calm.
        if not (self._recorded and mean.lanes >= MANY_LANES):
            findings = self._confirmation.applied(findings, total, longest)
        shortfall = max(self._goal.shortfalls(estimates))
        analysis = replace(analysis, needed=self._confirmation.needed(total, longest, shortfall))
        if shortfall > 1 or any(finding.evidence is not Evidence.SOUND for finding in findings):
            findings = [without_thin_tails(pool, finding) for finding in findings]
            warnings = advice.warnings_for(findings, self._goal, pool)
            return replace(
                analysis,
                estimates=tuple(finding.estimate for finding in findings),
                warnings=(*hazards, *sighting.suspicions, *warnings),
            )
        if self._goal.extrapolate and not self._peaks(pool).are_enough():
            return analysis
        if shortfall > _SHORTFALL_THAT_COVERS_A_SUSPICION:
            hazards += sighting.suspicions
        return replace(
            analysis,
            status=MetricStatus.CONVERGED,
            estimates=self._safest(settled, allowances, error_rate) or estimates,
            warnings=(*hazards, *advice.assumptions(findings, pool)),
        )

    def _findings(
        self, settled: Settled, allowances: Allowances, error_rate: float
    ) -> list[Finding]:
        goal, pool = self._goal, settled.pool
        distribution = Distribution(pool, self._layout)
        error_rate /= goal.mean + len(self._layout.quantiles) + len(goal.exceeds)
        findings = [find_mean(pool, settled.mean, error_rate, allowances)] if goal.mean else []
        findings += [
            find_quantile(pool, distribution, p, error_rate, allowances)
            for p in self._layout.quantiles
        ]
        findings += [
            find_exceedance(distribution, fractions, x, error_rate, goal, self._burst, allowances)
            for x, fractions in zip(goal.exceeds, pool.batches["exceedance"].T, strict=True)
        ]
        return findings

    def _safest(
        self, settled: Settled, allowances: Allowances, error_rate: float
    ) -> tuple[Estimate, ...] | None:
        """Wider intervals that still meet the goal, if a short run has precision to spare."""
        shortness = 1 / (1 + settled.mean.effective_count / _WORTH_THAT_HALVES_IT)
        for step in (1, 1 / 2, 1 / 4):
            rate = error_rate / _STRICTEST ** (shortness * step)
            wider = tuple(each.estimate for each in self._findings(settled, allowances, rate))
            if max(self._goal.shortfalls(wider)) <= 1:
                return wider
        return None

    def _special_case(
        self,
        analysis: Analysis,
        summaries: Sequence[Batches],
        settled: Settled,
        findings: list[Finding],
    ) -> Analysis | None:
        pool, unsettled = settled.pool, settled.unsettled
        extremes = pool.minimum, pool.maximum
        special = special_cases.of_batches(analysis, summaries, extremes, not unsettled, self._goal)
        if unsettled and special and special.status is MetricStatus.NOT_STEADY:
            return special_cases.unfinished(analysis, unsettled.status, unsettled.warning)
        return special and self._unchanging(special, findings, pool)

    def _peaks(self, pool: Pool) -> Peaks:
        return Peaks(Distribution(pool, self._layout), independent=False)

    def _unchanging(self, special: Analysis, findings: list[Finding], pool: Pool) -> Analysis:
        """Values that do not change still bound a probability, and may yet decide it."""
        bounded = [finding for finding in findings if finding.assumed_burst]
        if not bounded:
            return special
        undecided = any(f.estimate.decision is Decision.UNDECIDED for f in bounded)
        return replace(
            special,
            status=MetricStatus.COLLECTING if undecided else special.status,
            estimates=(*special.estimates[: -len(bounded)], *(f.estimate for f in bounded)),
            warnings=(*special.warnings, *advice.assumptions(bounded, pool)),
        )
