"""How far the truth may lie from an average, and whether the data is enough to say so."""

from dataclasses import dataclass
from enum import IntEnum

from scipy.special import ndtri, stdtrit

from simstop_estimators.pooling.average import Average

FEWEST_EFFECTIVE = 200
_MOST_CORRELATION = 0.3
MOST_SKEWNESS = 0.4
_MOST_TREND = 9.0
_SUSPICIOUS = 0.01
_BEYOND_DOUBT = 1e-4
_SKEW_WIDENING = 1.7
"""The runs that miss are those that have yet to see the long tail, so they understate it."""
_FREEDOM_KEPT = 0.5
"""A run tends to stop when its variance looks small. Claiming less freedom makes up for that."""


class Evidence(IntEnum):
    """From best to worst."""

    SOUND = 0
    THIN = 1
    DISAGREEING = 2


@dataclass(frozen=True)
class Margins:
    below: float
    above: float
    evidence: Evidence


def margins_of(average: Average, error_rate: float) -> Margins:
    evidence = _evidence(average)
    freedom: float
    if evidence is Evidence.DISAGREEING:
        error, freedom = average.standard_error_between_lanes
    elif evidence is Evidence.THIN:
        error, freedom = average.slowest_standard_error
    else:
        error, freedom = average.standard_error, average.degrees_of_freedom * _FREEDOM_KEPT
    below, above = skewed(-float(stdtrit(freedom, error_rate / 2)), average.skewness, error_rate)
    return Margins(error * below, error * above, evidence)


def skewed(critical: float, skewness: float, error_rate: float) -> tuple[float, float]:
    """A t statistic's critical values, with the Cornish-Fisher shift on the long tail's side."""
    normal = -float(ndtri(error_rate / 2))
    shift = _SKEW_WIDENING * skewness * (2 * normal**2 + 1) / 6
    return critical - min(shift, 0), critical + max(shift, 0)


def _evidence(average: Average) -> Evidence:
    if average.agreement_chance < _BEYOND_DOUBT and average.batch_correlation < _MOST_CORRELATION:
        return Evidence.DISAGREEING
    sound = (
        average.effective_count >= FEWEST_EFFECTIVE
        and average.group_correlation < _MOST_CORRELATION
        and abs(average.skewness) < MOST_SKEWNESS
        and average.trend < _MOST_TREND
        and min(average.slow_swing_chance, average.agreement_chance) > _SUSPICIOUS
    )
    return Evidence.SOUND if sound else Evidence.THIN
