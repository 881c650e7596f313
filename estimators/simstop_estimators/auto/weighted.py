"""`auto` for values with likelihood ratios.

Sums are divided by the number of observations, not by the total weight. Under a good change of
measure for a rare event, that total is the one thing that the sample cannot estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simstop_estimators import proportion, schema, special_cases
from simstop_estimators.analysis import Analysis, Estimate, MetricStatus, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.auto import advice
from simstop_estimators.auto.confirmation import Confirmation
from simstop_estimators.auto.weighted_batches import Tail, WeightedLayout
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Batched, Batches, resolution_of
from simstop_estimators.goal import Goal
from simstop_estimators.method import Method
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.evidence import Evidence
from simstop_estimators.pooling.margins import margins_of
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import SOUND_EVENTS, TIE_CAUTION, Finding, Obstacle
from simstop_estimators.warmup import find_warm_up

_FEWEST_BATCHES = 64
_LARGEST_SHARE = 0.05
_MOST_SKEWNESS = 0.4
_HEAVIEST_TAIL = 0.5
"""One over the tail index. From here on, the variance is infinite."""
_LONG_ENOUGH_TO_TELL = 1000
_BEYOND_DOUBT = 6
_DOMINATED = (
    "A few weights dominate {}, so the interval may be far too narrow. Unless this passes as the "
    "run grows, sample the region that matters more often, or tilt less."
)
_NO_MISS = (
    "No miss was seen for {}. With weights that gives no bound, since a miss could weigh anything. "
    "Sample the region above the threshold more often."
)
_NOT_RATIOS = (
    "The weights average well above 1, which likelihood ratios never do. They are used as given, "
    "and not scaled to sum to 1."
)


class Weighted(Method[Batches]):
    def __init__(self, goal: Goal, terminating: bool) -> None:
        self._goal = goal
        self._terminating = terminating
        self._layout = WeightedLayout(goal.all_quantiles, goal.exceeds)
        self.form = BatchForm(self._layout, _FEWEST_BATCHES)
        self._confirmation = Confirmation()

    def state(self) -> schema.Weighted:
        return {"confirmation": self._confirmation.state()}

    def restore(self, state: schema.Weighted) -> None:
        self._confirmation.restore(state["confirmation"])

    def analyse(self, summaries: Sequence[Batches], error_rate: float) -> Analysis:
        goal, lengths = self._goal, [int(batches["count"].sum()) for batches in summaries]
        pool, steady = self._after_warm_up(summaries, max(lengths))
        error_rate /= goal.mean + len(goal.all_quantiles) + len(goal.exceeds)
        weights, products, *misses = pool.batches["terms"].T
        judged = [_mean(pool, products, error_rate)] if goal.mean else []
        for index, p in enumerate(goal.all_quantiles):
            judged.append(_quantile(pool, pool.batches["tails"][:, index], weights, p, error_rate))
        for x, terms in zip(goal.exceeds, misses, strict=True):
            judged.append(_exceedance(pool, terms, x, error_rate, goal))
        findings = [finding for finding, _ in judged]
        estimates = tuple(finding.estimate for finding in findings)
        analysis = Analysis(
            MetricStatus.COLLECTING, sum(lengths), sum(lengths) - pool.count, estimates
        )
        if not steady:
            return special_cases.not_steady(analysis).skipping_far_rounds()
        longest = sum(lengths) if self._terminating else max(lengths)
        if pool.minimum == pool.maximum and _average(pool, weights).flat and pool.count > 1:
            return _constant(analysis, longest)
        findings = self._confirmation.applied(findings, sum(lengths), longest)
        shortfall = max(goal.shortfalls(estimates))
        warnings = _on_the_weights(pool, weights, [f for f, dominated in judged if dominated])
        if unseen := [
            f
            for f in findings
            if f.estimate.statistic is Statistic.EXCEEDANCE and not f.estimate.estimate
        ]:
            warnings += (_NO_MISS.format(advice.named(unseen)),)
        if shortfall <= 1 and all(finding.evidence is Evidence.SOUND for finding in findings):
            return replace(analysis, status=MetricStatus.CONVERGED, warnings=warnings)
        return replace(
            analysis,
            warnings=(*warnings, *advice.warnings_for(findings, goal, pool)),
            needed=self._confirmation.needed(sum(lengths), longest, shortfall),
        ).skipping_far_rounds()

    def batched(self, summaries: Sequence[Batches]) -> Batched:
        """Of weight times value, whose plain mean is the mean wanted."""
        longest = max(int(batches["count"].sum()) for batches in summaries)
        products = [np.ascontiguousarray(batches["terms"][:, 1]) for batches in summaries]
        return Batched(
            products, self._after_warm_up(summaries, longest)[0].cuts, self._layout.plain
        )

    def _after_warm_up(self, summaries: Sequence[Batches], longest: int) -> tuple[Pool, bool]:
        if self._terminating:
            return Pool.whole(summaries), True
        warm_up = find_warm_up(summaries, self._layout.plain)
        pool = Pool(summaries, [min(cut, longest // 2) for cut in warm_up.cuts])
        steady = warm_up.over and not _average(pool, pool.batches).drifts
        return pool, steady or pool.count < special_cases.FEWEST_VALUES


def _constant(analysis: Analysis, longest: int) -> Analysis:
    """A different value could weigh anything, so there is no interval even at the end."""
    found = special_cases.constant(analysis, longest, 0, 0)
    return replace(found, estimates=special_cases.without_intervals(found.estimates))


def _average(pool: Pool, terms: Batches) -> Average:
    return Average(pool, terms["mean"], terms["deviation"], resolution_of(terms))


def _mean(pool: Pool, terms: Batches, error_rate: float) -> tuple[Finding, bool]:
    """Each of these also returns whether a few weights dominate."""
    average = _average(pool, terms)
    bare = Estimate(Statistic.MEAN, None, average.value)
    if pool.count < special_cases.FEWEST_VALUES:
        return Finding(bare, obstacle=Obstacle.TOO_FEW_VALUES), False
    largest = max(float(terms["maximum"].max()), -float(terms["minimum"].min()))
    if not largest or average.flat:
        return Finding(bare, obstacle=Obstacle.TOO_FEW_EVENTS), False
    size = max(float(pool.shares @ np.abs(terms["mean"])), 4 * average.across_groups.error)
    dominated = largest / pool.count > _LARGEST_SHARE * size or _is_skewed(average)
    dominated |= _is_heavy(np.maximum(terms["maximum"], -terms["minimum"]))
    margins = margins_of(average, error_rate)
    low, high = average.value - margins.below, average.value + margins.above
    if not math.isfinite(high - low):
        return Finding(bare), True
    evidence = max(margins.evidence, Evidence(dominated))
    return Finding(replace(bare, low=low, high=high), evidence, doubt=margins.doubt), dominated


def _exceedance(
    pool: Pool, terms: Batches, threshold: float, error_rate: float, goal: Goal
) -> tuple[Finding, bool]:
    finding, dominated = _mean(pool, terms, error_rate)
    found = finding.estimate
    value = min(found.estimate, 1)
    estimate = Estimate(Statistic.EXCEEDANCE, threshold, value, decision=goal.no_decision)
    if found.low is None or found.high is None or found.low >= 1:
        return Finding(estimate, obstacle=finding.obstacle), dominated
    estimate = replace(estimate, low=min(max(found.low, 0), value), high=min(found.high, 1))
    error = _average(pool, terms).across_groups.error
    evidence = max(finding.evidence, Evidence(value < math.sqrt(SOUND_EVENTS) * error))
    if goal.below and evidence is Evidence.SOUND and value < 1:
        # As if from plain trials that give the same error.
        trials = (1 - value) / max(error / value, 1e-4) ** 2 / value
        estimate = proportion.exceedance(threshold, value, trials, error_rate, goal.below)
    return Finding(estimate, evidence), dominated


def _quantile(
    pool: Pool, sketches: Floats, weights: Batches, p: float, error_rate: float
) -> tuple[Finding, bool]:
    """As for plain values: the interval of the tail's mass, mapped back to values."""
    tail, sign = Tail(sketches, pool.shares), -1 if p >= 0.5 else 1
    value = tail.value_at(1)
    if math.isinf(value):
        innermost = pool.minimum if p >= 0.5 else pool.maximum
        return Finding(
            Estimate(Statistic.QUANTILE, p, innermost), obstacle=Obstacle.TOO_FEW_EVENTS
        ), False
    bare = Estimate(Statistic.QUANTILE, p, sign * value)
    if pool.count < special_cases.FEWEST_VALUES:
        return Finding(bare, obstacle=Obstacle.TOO_FEW_VALUES), False
    beyond, reached = (
        Average(pool, tail.masses_up_to(value, inclusive), np.zeros(len(sketches)), 0)
        for inclusive in (False, True)
    )
    if reached.value - beyond.value > reached.across_groups.error:
        error_rate /= TIE_CAUTION
    outer, inner = margins_of(beyond, error_rate), margins_of(reached, error_rate)
    dominated = (
        _is_skewed(beyond) or _is_skewed(reached) or _is_heavy(tail.masses_up_to(value, True))
    )
    # With nothing beyond a tie, only the run's length says that no rare value lies there.
    unresolved = not beyond.value and weights["maximum"].max() * SOUND_EVENTS > pool.count * min(
        p, 1 - p
    )
    ends = tail.value_at(1 - outer.above), tail.value_at(1 + inner.below)
    if unresolved or outer.above >= 1 or math.isinf(ends[1]):
        return Finding(bare, obstacle=Obstacle.TOO_FEW_EVENTS), dominated
    low, high = sorted(sign * end for end in ends)
    sound = not dominated and math.sqrt(SOUND_EVENTS) * reached.across_groups.error < reached.value
    sound = sound and reached.group_correlation < 0.3 and not reached.drifts
    return Finding(replace(bare, low=low, high=high), Evidence(not sound)), dominated


def _is_heavy(sizes: Floats) -> bool:
    """By Hill's estimator, on the larger half of one size for each batch."""
    logs = np.log(np.sort(sizes[sizes > 0]))
    larger = logs[len(logs) // 2 :]
    return len(larger) > 1 and bool(np.mean(larger[1:] - larger[0]) > _HEAVIEST_TAIL)


def _is_skewed(average: Average) -> bool:
    return abs(average.across_groups.skewness) >= _MOST_SKEWNESS


def _on_the_weights(pool: Pool, weights: Batches, dominated: list[Finding]) -> tuple[str, ...]:
    if pool.count < _LONG_ENOUGH_TO_TELL:
        return ()
    total = _average(pool, weights)
    excessive = total.value - _BEYOND_DOUBT * total.across_groups.error > 1.01
    return (_DOMINATED.format(advice.named(dominated)),) * bool(dominated) + (
        _NOT_RATIOS,
    ) * excessive
