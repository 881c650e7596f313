"""Keeps an axis's ticks short, and huge or tiny values drawable."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from simstop.presentation.units import Scale
from simstop_estimators.analysis import Estimate
from simstop_estimators.arrays import Floats

_CROWDED = 1e-4
"""Values that differ by a smaller share of their size are drawn as distances from an origin."""


@dataclass(frozen=True)
class Ruler:
    power: int = 0
    origin: float = 0
    scale: Scale = field(default_factory=Scale)

    @classmethod
    def fitting(cls, values: Iterable[float | None], unit: str | None) -> Self:
        known = [x for x in values if x is not None and math.isfinite(x)] or [0]
        scale = Scale.fitting(unit, [max(map(abs, known))])
        low, high, origin = scale.number(min(known)), scale.number(max(known)), 0.0
        if 0 < high - low < _CROWDED * abs(high):
            origin = round(low, -math.ceil(math.log10(high - low)))
        power = math.floor(math.log10(max(abs(low - origin), abs(high - origin)) or 1))
        return cls(0 if -3 < power < 4 else max(3 * (power // 3), -306), origin, scale)

    def __call__(self, values: Iterable[float | None]) -> Floats:
        """NaN stands for what cannot be drawn."""
        with np.errstate(over="ignore"):
            in_unit = np.array(list(values), dtype=float) / 10.0**self.scale.power
            scaled: Floats = (in_unit - self.origin) / 10.0**self.power
        return np.where(np.abs(scaled) < 1e100, scaled, np.nan)

    def one(self, value: float) -> float:
        return float(self([value])[0])

    def of(self, estimates: Sequence[Estimate]) -> Floats:
        """Three rows: the values, the low ends and the high ends."""
        return self(numbers_of(estimates)).reshape(-1, 3).T

    def label(self, name: str) -> str:
        if self.origin:
            sign = "\N{MINUS SIGN}" if self.origin > 0 else "+"
            name = f"{name} {sign} {abs(self.origin):.15g}"
            name = f"({name})" if self.power else name
        name = f"{name} / 1e{self.power}" if self.power else name
        return f"{name} ({self.scale.symbol})" if self.scale.symbol else name


def numbers_of(estimates: Sequence[Estimate]) -> list[float | None]:
    return [x for each in estimates for x in (each.estimate, each.low, each.high)]
