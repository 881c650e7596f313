"""The checks that an average must pass before its interval may end a run."""

from enum import Enum, IntEnum, auto

from simstop_estimators.pooling.average import Average, Spread

FEWEST_EFFECTIVE = 110
CHEAP = 16_384
"""Below so many values, more caution costs little. It gives a slow drift the time to show."""
_FEWEST_EFFECTIVE_WHEN_CHEAP = 200
MANY_LANES = 20
"""So many lanes give a sound interval by their differences alone."""
MOST_SKEWNESS = 0.45
_FEWEST_EFFECTIVE_IN_A_LANE = 2.5
_MOST_CORRELATION = 0.4
_MOST_TREND, _MOST_TREND_WHEN_YOUNG, _YOUNG = 9.0, 4.0, 400
_SUSPICIOUS = 0.01
_BEYOND_DOUBT = 1e-4
_SETTLED_CORRELATION = 0.3


class Doubt(Enum):
    """The check that failed."""

    FEW_VALUES = auto()
    SHORT_LANES = auto()
    FEW_EVENTS = auto()
    TREND = auto()
    CORRELATION = auto()
    SLOW_SWING = auto()
    LONG_SWING = auto()
    UNEVEN_LANES = auto()
    SKEW = auto()
    DISAGREEMENT = auto()
    SHORTEST_RUN = auto()
    UNCONFIRMED = auto()


class Evidence(IntEnum):
    """From best to worst."""

    SOUND = 0
    THIN = 1
    DISAGREEING = 2

    @staticmethod
    def given(doubt: Doubt | None) -> "Evidence":
        if doubt is None:
            return Evidence.SOUND
        return Evidence.DISAGREEING if doubt is Doubt.DISAGREEMENT else Evidence.THIN


def doubt_about_length(average: Average) -> Doubt | None:
    worth = average.effective_count
    fewest = _FEWEST_EFFECTIVE_WHEN_CHEAP if average.count < CHEAP else FEWEST_EFFECTIVE
    if average.lanes < MANY_LANES and worth < fewest:
        return Doubt.FEW_VALUES
    if worth < _FEWEST_EFFECTIVE_IN_A_LANE * average.lanes:
        return Doubt.SHORT_LANES
    most_trend = _MOST_TREND_WHEN_YOUNG if worth < _YOUNG else _MOST_TREND
    return Doubt.TREND if average.trend >= most_trend else None


def doubt_about_correlation(average: Average, long_memory: float | None) -> Doubt | None:
    if long_memory is None and average.group_correlation >= _MOST_CORRELATION:
        return Doubt.CORRELATION
    if long_memory is None and average.slow_swing_chance <= _SUSPICIOUS:
        return Doubt.SLOW_SWING
    return Doubt.UNEVEN_LANES if average.agreement_chance(long_memory) <= _SUSPICIOUS else None


def doubt_about_skew(spread: Spread) -> Doubt | None:
    return Doubt.SKEW if abs(spread.skewness) >= MOST_SKEWNESS else None


def lanes_disagree(average: Average, long_memory: float | None) -> bool:
    return (
        average.agreement_chance(long_memory) < _BEYOND_DOUBT
        and average.batch_correlation < _SETTLED_CORRELATION
    )
