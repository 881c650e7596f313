"""Distribution-free intervals between ranks, which count from 1 (sections 2.1 and 2.2)."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

from scipy.special import betaincc

from simstop_estimators.published.across import PlottingPosition


@dataclass(frozen=True)
class Ranks:
    low: int
    centre: int
    high: int


def balanced(size: int, centre: int, p: float, error_rate: float) -> Ranks | None:
    """Equation 4: the nearest ranks that put (1 - error rate) / 2 on each side of the centre."""

    def above_quantile(rank: int) -> float:
        return float(betaincc(rank, size - rank + 1, p))  # equation 1

    if not 1 < centre < size:
        return None
    half, middle = (1 - error_rate) / 2, above_quantile(centre)
    lower, upper = range(centre - 1, 0, -1), range(centre + 1, size + 1)
    down = bisect_left(lower, half, key=lambda rank: middle - above_quantile(rank))
    up = bisect_left(upper, half, key=lambda rank: above_quantile(rank) - middle)
    return Ranks(lower[down], centre, upper[up]) if down < len(lower) and up < len(upper) else None


def disjoint(size: int, position: PlottingPosition, error_rate: float) -> list[Ranks]:
    """As many balanced intervals as fit without overlap, from the median outwards."""
    centre = (size + 1) // 2
    median = balanced(size, centre, position.probability(centre, size), error_rate)
    if median is None:
        return []
    from_the_top = _upwards(size, size + 1 - median.low, position.mirrored(), error_rate)
    lower = [Ranks(size + 1 - r.high, size + 1 - r.centre, size + 1 - r.low) for r in from_the_top]
    return [*reversed(lower), median, *_upwards(size, median.high, position, error_rate)]


def _upwards(
    size: int, floor: int, position: PlottingPosition, error_rate: float
) -> Iterator[Ranks]:
    def around(centre: int) -> Ranks | None:
        return balanced(size, centre, position.probability(centre, size), error_rate)

    def clears_floor(centre: int) -> bool:
        return (ranks := around(centre)) is None or ranks.low >= floor

    while ranks := around(floor + bisect_left(range(floor, size + 1), True, key=clears_floor)):
        yield ranks
        floor = ranks.high
