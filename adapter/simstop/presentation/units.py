"""Spells a metric's unit, and picks the multiple of it in which the numbers read best."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple, Self

from simstop.vocabulary.report import MetricReport
from simstop.vocabulary.wording import printable
from simstop_estimators.analysis import Estimate, Statistic

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_POWERS = {prefix: power for power, prefix in _PREFIXES.items()} | {"u": -6, "\u03bc": -6}


class _Base(NamedTuple):
    symbol: str
    lowest: int
    highest: int
    """Of the powers of ten whose prefixes people use with it."""


_BASES = {
    spelling: _Base(spellings[0], lowest, highest)
    for spellings, lowest, highest in [
        (("s", "sec"), -12, 0),
        (("bit/s", "bps", "b/s", "bits/s"), 0, 12),
        (("B/s", "Bps", "bytes/s"), 0, 12),
        (("bit", "b", "bits"), 0, 12),
        (("B", "bytes"), 0, 12),
        (("Hz",), 0, 12),
        (("m",), -9, 3),
        *(((symbol,), -12, 9) for symbol in "WJVA"),
    ]
    for spelling in spellings
}


@dataclass(frozen=True)
class Scale:
    """How one metric's numbers are shown. The default leaves them bare."""

    symbol: str = ""
    power: int = 0
    """They are divided by ten to this."""

    @classmethod
    def fitting(cls, unit: str | None, values: Iterable[float]) -> Self:
        """A unit that is not known stays as it was given."""
        if not unit or not (known := _parsed(unit)):
            return cls(printable(unit or ""))
        base, given = known
        sizes = sorted(abs(x) for x in values if x and math.isfinite(x))
        typical = Decimal(repr(float(sizes[len(sizes) // 2]))) if sizes else Decimal(1)
        wanted = 3 * ((typical.adjusted() + given) // 3)
        power = min(max(wanted, base.lowest), base.highest)
        return cls(_PREFIXES[power] + base.symbol, power - given)

    @classmethod
    def of(cls, metric: MetricReport) -> Self:
        """The same for all its statistics, so that they can be compared at a glance."""
        sizes = [e.estimate for e in metric.estimates if e.statistic is not Statistic.EXCEEDANCE]
        return cls.fitting(metric.unit, sizes)

    def number(self, value: float) -> float:
        # In decimal, so that 0.07 s is 70 ms and not a hair more.
        return float(Decimal(repr(float(value))).scaleb(-self.power))

    def for_statistic(self, estimate: Estimate) -> "Scale":
        return Scale() if estimate.statistic is Statistic.EXCEEDANCE else self

    def applied(self, estimate: Estimate) -> Estimate:
        if not self.power:
            return estimate
        low, high = (x if x is None else self.number(x) for x in (estimate.low, estimate.high))
        return replace(estimate, estimate=self.number(estimate.estimate), low=low, high=high)

    def after(self, text: str) -> str:
        return f"{text} {self.symbol}" if self.symbol else text


def quantity(value: float, unit: str | None, digits: int = 12) -> str:
    """One number by itself, such as `300 ms`."""
    scale = Scale.fitting(unit, [value])
    return scale.after(f"{scale.number(value):.{digits}g}")


def quantities_apart(values: Sequence[float], unit: str | None) -> list[str]:
    """With four digits, or as many more as show how far the extremes lie apart."""
    spread = (max(values) - min(values)) / (max(map(abs, values)) or 1)
    digits = min(math.ceil(1 - math.log10(spread)), 12) if 0 < spread < 1e-3 else 4
    return [quantity(float(f"{value:.{digits}g}"), unit) for value in values]


def _parsed(unit: str) -> tuple[_Base, int] | None:
    if unit in _BASES:
        return _BASES[unit], 0
    base, power = _BASES.get(unit[1:]), _POWERS.get(unit[0])
    if base and power is not None and base.lowest <= power <= base.highest:
        return base, power
    return None
