"""Arrays of observations that are more than plain values."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from simstop.vocabulary.series import Series, Timing


@dataclass(frozen=True)
class TimeWeighted:
    """Levels, such as a queue's length: each value holds from its time until the next one."""

    times: ArrayLike
    values: ArrayLike


@dataclass(frozen=True)
class Spans:
    """Each value describes the span since the time before. The first only starts the clock."""

    times: ArrayLike
    values: ArrayLike


@dataclass(frozen=True)
class Amounts:
    """What came at each time, such as bytes. The mean is the amount per unit of time.

    The first only starts the clock, and an amount of 0 only moves it on.
    """

    times: ArrayLike
    amounts: ArrayLike


@dataclass(frozen=True)
class Weighted:
    """Values from importance sampling or splitting, each with its likelihood ratio."""

    values: ArrayLike
    weights: ArrayLike


Observations = TimeWeighted | Spans | Amounts | Weighted


def series_of(metric: str, given: ArrayLike | Observations | Series) -> Series:
    match given:
        case Series():
            return replace(given, metric=metric)
        case TimeWeighted(times, values):
            return Series.of(metric, values, times)
        case Spans(times, values):
            return Series.of(metric, values, times, timing=Timing.SPAN)
        case Amounts(times, amounts):
            return Series.of(metric, amounts, times, timing=Timing.AMOUNT)
        case Weighted(values, weights):
            return Series.of(metric, values, weights=weights)
    return Series.of(metric, given)
