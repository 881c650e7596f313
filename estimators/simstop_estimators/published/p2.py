"""Several percentiles at once, by the extended P-square algorithm and segment spectra.

K. Raatikainen, "Sequential procedure for simultaneous estimation of several percentiles".
Equation numbers are the paper's.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import digamma, fdtrc, polygamma, stdtr

from simstop_estimators import special_cases
from simstop_estimators.analysis import Analysis, Estimate, MetricStatus, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate, pooled
from simstop_estimators.method import Method
from simstop_estimators.options import Options
from simstop_estimators.published.intervals import judged, t_interval
from simstop_estimators.published.p2_markers import MarkerForm, Segments, Settings

_FEWEST_SEGMENTS = 2
_CORRELATION_TIMES_IN_A_SEGMENT = 16
_SEGMENTS_TOO_SHORT = (
    "The correlation in the data outlasts the segments of p2, so its intervals can be far too "
    "narrow. Use --method auto, or a longer --method-option segment=N."
)


class PSquare(Method[Segments]):
    def __init__(self, goal: Goal, replications: int | None, options: Options) -> None:
        self._goal = goal
        self._settings = settings = Settings(
            goal.quantiles,
            segment=options.whole("segment", 512, 16, 1 << 20),
            averaging=options.whole("averaging", 2, 1, 64),
            frequencies=options.whole("frequencies", 31, 4, 1000),
            warm_up=options.whole("warm_up", 2048, 0, 10**12),
        )
        self.form = MarkerForm(settings)
        self._doubling = options.choice("checks", ["predicted", "doubling"]) == "doubling"
        shortest = max(
            2 * settings.averaging * settings.frequencies + 1, 2 * len(goal.quantiles) + 3
        )
        if settings.segment < shortest:
            raise InputError(
                f"with these frequencies and quantiles, a segment of p2 needs at least "
                f"{shortest} values"
            )
        frequencies = np.arange(settings.frequencies) + 0.5 + 0.5 / settings.averaging
        self._intercept: Floats = np.linalg.pinv(np.vander(frequencies, 3, increasing=True))[0]

    def analyse(self, summaries: Sequence[Segments], error_rate: float) -> Analysis:
        total = sum(summary.count for summary in summaries)
        begun = [summary for summary in summaries if summary.segments]
        if not begun:
            return judged(Analysis(observations=total, discarded=total), self._goal)
        at_zero = [self._spectrum_at_zero(summary) for summary in begun]
        local = [
            self._local(summary, *found) for summary, found in zip(begun, at_zero, strict=True)
        ]
        found = [pooled(each) for each in zip(*local, strict=True)]
        estimates = tuple(
            t_interval(Statistic.QUANTILE, p, each, error_rate / len(found))
            if each.count * min(p, 1 - p) >= special_cases.FEWEST_EVENTS
            else Estimate(Statistic.QUANTILE, p, each.value)
            for p, each in zip(self._goal.quantiles, found, strict=True)
        )
        analysis = Analysis(MetricStatus.COLLECTING, total, total - found[0].count, estimates)
        low, high = min(s.extremes[0] for s in begun), max(s.extremes[1] for s in begun)
        if low == high:
            return special_cases.constant(analysis, max(s.count for s in begun), low, high)
        if self._outlasts_segments(begun, [spectrum for spectrum, _ in at_zero]):
            analysis = replace(analysis, warnings=(_SEGMENTS_TOO_SHORT,))
        analysis = judged(analysis, self._goal, may_stop=False)
        segments = max(summary.segments for summary in begun)
        if segments < _FEWEST_SEGMENTS or any(estimate.low is None for estimate in estimates):
            return analysis
        return self._stop_or_predict(analysis, found, segments, error_rate)

    def _spectrum_at_zero(self, summary: Segments) -> tuple[Floats, float]:
        """Appendix III, with its degrees of freedom. The moments are derived, not transcribed."""
        half_freedom = summary.segments * self._settings.averaging
        logs = (
            np.log(summary.spectra.clip(min=1e-30)) + math.log(half_freedom) - digamma(half_freedom)
        )
        # The cumulants of a log chi-square are polygammas, and add up over the regression.
        second, third, fourth = (
            float(polygamma(order - 1, half_freedom) * (self._intercept**order).sum())
            for order in (2, 3, 4)
        )
        fourth += 3 * second**2
        bias = 1 + second / 2 + third / 6 + fourth / 24
        variance = second + third + 7 * fourth / 12 - second**2 / 4
        spectrum = np.exp(logs @ self._intercept) / bias * summary.spectra.any(axis=1)
        return spectrum, 2 * bias**2 / variance

    def _local(self, summary: Segments, spectrum: Floats, freedom: float) -> list[LocalEstimate]:
        count = summary.segments * self._settings.segment
        errors = np.sqrt(spectrum / count) * summary.sparsities  # equation 3
        return [
            LocalEstimate(count, float(value), float(error), freedom)
            for value, error in zip(summary.values, errors, strict=True)
        ]

    def _stop_or_predict(
        self, analysis: Analysis, found: list[LocalEstimate], segments: int, error_rate: float
    ) -> Analysis:
        widths = self._goal.half_widths_wanted(analysis.estimates)
        risk = sum(  # equation 10
            2 * float(stdtr(each.degrees_of_freedom, -width / each.standard_error))
            for each, width in zip(found, widths, strict=True)
        )
        if risk <= error_rate:
            # Equation 8 vouches for exactly the widths asked for; a hair less, against rounding.
            estimates = tuple(
                replace(
                    e, low=e.estimate - width * (1 - 1e-12), high=e.estimate + width * (1 - 1e-12)
                )
                for e, width in zip(analysis.estimates, widths, strict=True)
            )
            return replace(analysis, status=MetricStatus.CONVERGED, estimates=estimates)
        predicted = segments * math.sqrt(risk / error_rate)  # equation 11
        upcoming = min(2 * segments, max(segments + 2, round(predicted)))  # equation 12
        growth = 2 if self._doubling else upcoming / segments
        return replace(analysis, next_look=analysis.discarded + found[0].count * growth)

    def _outlasts_segments(self, summaries: list[Segments], spectra: list[Floats]) -> bool:
        """The paper has no such check. It looks at the fit, and at what the fit cannot see."""
        at_zero = np.mean(spectra, axis=0)
        quantiles = np.array(self._goal.quantiles)
        correlation_times = at_zero / (quantiles * (1 - quantiles))
        if correlation_times.max() * _CORRELATION_TIMES_IN_A_SEGMENT > self._settings.segment:
            return True
        freedom = sum(summary.segments - 1 for summary in summaries)
        if not freedom or not at_zero.all():
            return False
        between = sum((summary.segments - 1) * summary.between for summary in summaries) / freedom
        excess = float((between / at_zero).max())
        return bool(fdtrc(freedom, 4 * freedom, excess / 1.5) < 0.05)
