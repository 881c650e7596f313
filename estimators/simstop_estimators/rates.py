"""Amounts at times, as a stream takes them: the rate over each gap, weighted by its length."""

from simstop_estimators.arrays import Floats

_SHARED = 1e-3


def evened(rates: Floats, gaps: Floats | None) -> tuple[Floats, Floats | None]:
    """A block with a little of its time shared out equally. Its amounts and its length stay.

    The rate over a gap near 0 has no bound, and its rounding error would drown all the others.
    """
    if gaps is None or not len(gaps):
        return rates, gaps
    lengths = gaps + _SHARED * (gaps.mean() - gaps)
    return rates * (gaps / lengths), lengths
