"""`auto` for all values of all runs of a terminating simulation.

Each statistic is a ratio of two sums over the runs, such as the late patients to all patients. The
values within a run may depend on each other, and on their number, in any way.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from simstop_estimators import proportion
from simstop_estimators.analysis import Estimate, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.auto.run_batches import RunForm
from simstop_estimators.auto.spread import Look, RunSpread, effective_runs
from simstop_estimators.auto.terminating import (
    FEWEST_FOR_A_STOP,
    FEWEST_FOR_AN_INTERVAL,
    Finding,
    Terminating,
    batches_in_a_lane,
)
from simstop_estimators.batches import FRACTION_RESOLUTION, Layout
from simstop_estimators.goal import Goal
from simstop_estimators.pooling.distribution import Distribution
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import TIE_CAUTION

_FEWEST_FOR_A_STOP = 30
"""Each run is precise by itself, so a few alike would end the study before a rarer kind came."""
_CUSHIONS_TRIED = 6
_FEWEST_FOR_AN_EXTREME = 30
_THIN_TAIL = "Too few runs have values beyond {} for its interval to be trusted. That takes {}."


class AllValues(Terminating):
    def __init__(self, goal: Goal, replications: int | None, drawn: bool, recorded: bool) -> None:
        super().__init__(goal, Layout.for_goal(goal, correlated=False, drawn=drawn), recorded)
        self.form = RunForm(self._layout, batches_in_a_lane(replications))
        if self._stops:
            self._fewest = _FEWEST_FOR_A_STOP

    def _has_both_signs(self, pool: Pool) -> bool:
        means = pool.batches["mean"]
        return bool(means.min() < 0 < means.max())

    def _findings(self, pool: Pool, error_rate: float) -> list[Finding]:
        goal, batches, findings = self._goal, pool.batches, []
        if goal.mean:
            spread = RunSpread.of_ratio(pool, batches["mean"])
            findings.append(self._mean(pool, lambda _: spread, error_rate))
        findings += [self._quantile(pool, p, error_rate) for p in self._layout.quantiles]
        for x, fractions in zip(goal.exceeds, batches["exceedance"].T, strict=True):
            findings.append(self._exceedance(pool, x, fractions, error_rate))
        return findings

    def _runs_agree(self, pool: Pool) -> bool:
        rounding = self._rounding(max(-pool.minimum, pool.maximum))
        fields = (pool.batches[name] / 2 for name in ("mean", "minimum", "maximum"))
        return all(np.ptp(halved) <= rounding / 2 for halved in fields)

    def _quantile(self, pool: Pool, p: float, error_rate: float) -> Finding:
        """Woodruff's: the interval of the fraction below it, mapped back through the CDF."""
        distribution = Distribution(pool, self._layout)
        value = distribution.quantile(p)
        bare = Estimate(Statistic.QUANTILE, p, value)
        sides = pool.batches["maximum"] >= value, pool.batches["minimum"] <= value
        reaching = min(map(np.count_nonzero, sides))
        if reaching < FEWEST_FOR_AN_INTERVAL:
            return Finding(bare)
        # With ties, too much below the estimate and too little up to it are different things.
        below = RunSpread.of_ratio(pool, distribution.fractions_below(value))
        up_to = RunSpread.of_ratio(pool, distribution.fractions_up_to(value))

        def fractions(rate: float, look: Look, scale: float = 1) -> tuple[float, float]:
            return p - scale * below.margins(rate, look)[1], p + scale * up_to.margins(rate, look)[
                0
            ]

        def interval(p_low: float, p_high: float) -> Estimate:
            low = distribution.quantile(p_low) if p_low > 0 else pool.minimum
            high = distribution.quantile(p_high) if p_high < 1 else pool.maximum
            return replace(bare, low=low, high=high)

        # One chance crossing can shrink it to a tied value, so that is looked at more strictly.
        if interval(*fractions(error_rate, self._look)).half_width == 0:
            error_rate /= TIE_CAUTION
        p_low, p_high = fractions(error_rate, self._look)
        estimate, fewest = interval(p_low, p_high), float(self._fewest)
        if p_low <= 0 or p_high >= 1:
            # It ends at an extreme, which is sure to lie beyond only once the runs are many.
            fewest = max(math.log(error_rate / 2) / math.log(max(p, 1 - p)), fewest)
            if pool.count < min(fewest, _FEWEST_FOR_AN_EXTREME):
                return Finding(bare)

        def within(wanted: float) -> Estimate:
            for scale in np.geomspace(up_to.cushion(self._last_look), 1, _CUSHIONS_TRIED):
                wider = interval(*fractions(error_rate, self._last_look, scale))
                if wider.half_width is not None and wider.half_width <= wanted:
                    return wider
            return estimate

        if reaching < min(self._fewest, pool.count):
            doubt = _THIN_TAIL.format(bare.label, self._fewest)
            return Finding(estimate, max(pool.count * self._fewest / reaching, fewest), doubt)
        return Finding(estimate, fewest, within=within)

    def _exceedance(self, pool: Pool, x: float, fractions: Floats, error_rate: float) -> Finding:
        """Until enough runs show how misses bunch, each run counts as a single trial."""
        share, bound = float(np.clip(pool.shares @ fractions, 0, 1)), self._goal.below
        trials = effective_runs(pool)
        sides = fractions > FRACTION_RESOLUTION * share, fractions < 1 - FRACTION_RESOLUTION
        showing = min(int(side.sum()) for side in sides)
        if min(showing, self._odd_runs(fractions)) < FEWEST_FOR_A_STOP:
            return Finding(proportion.exceedance(x, share, trials, error_rate, bound))
        spread = RunSpread.of_ratio(pool, fractions)
        if bound is None:
            finding = self._around(Estimate(Statistic.EXCEEDANCE, x, share), spread, error_rate)
            return Finding(
                _clipped(finding.estimate), within=lambda wanted: _clipped(finding.final(wanted))
            )
        margin = max(spread.margins(error_rate, self._last_look))
        error = margin / -float(ndtri(error_rate / 2))
        trials = max(share * (1 - share) / (error**2 or math.inf), trials)
        return Finding(proportion.exceedance(x, share, trials, error_rate, bound))


def _clipped(probability: Estimate) -> Estimate:
    return replace(
        probability, low=max(probability.low or 0, 0), high=min(probability.high or 1, 1)
    )
