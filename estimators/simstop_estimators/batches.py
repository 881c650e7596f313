"""What a batch of values keeps, and how batches are made and merged."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, cast

import numpy as np
from numpy.typing import NDArray

from simstop_estimators import _batches, schema
from simstop_estimators.arrays import Floats
from simstop_estimators.goal import Goal
from simstop_estimators.sketch import cell_edges

FRACTION_RESOLUTION = 1e-9
"""As `resolution_of`, for the share of a batch that lies beyond some value."""

OCTAVES = 4
SWING = np.dtype([(name, np.float64) for name in ("size", "cross", "imbalance")])
"""How neighbouring parts of a batch differ in their shares of its weight (w), and in their shares
times their distances from its mean (t). Over all pairs: the root of the sum of t squared, the sum
of t times w, and that of w squared. So the size can be had about any other mean."""

Batches = NDArray[np.void]
"""Records with the fields of `Layout.dtype`. An array of them is never changed once made.

`rise` and `fall` are the largest steps from one value to the next or, with weights, the largest
unbroken climbs. `swings` are between a batch's halves, between the quarters within those, and
so on."""


class BatchMaker(Protocol):
    @property
    def dtype(self) -> np.dtype[np.void]: ...

    def condense(self, values: Floats, weights: Floats | None, seed: str) -> Batches: ...

    def merge(self, pairs: Batches, seed: str) -> Batches: ...

    def state(self) -> Any: ...

    def restore(self, state: Any) -> None: ...


class Layout:
    def __init__(
        self, quantiles: Sequence[float], thresholds: Sequence[float], with_tail: bool = False
    ) -> None:
        edges = cell_edges((*quantiles, *[1.0] * with_tail))
        self._lay_out(quantiles, np.array(thresholds, np.float64), edges)

    def state(self) -> schema.Layout:
        return {"quantiles": self.quantiles, "thresholds": self.thresholds, "edges": self.edges}

    def restore(self, state: schema.Layout) -> None:
        self._lay_out(state["quantiles"], state["thresholds"], state["edges"])

    def _lay_out(self, quantiles: Sequence[float], thresholds: Floats, edges: Floats) -> None:
        self.quantiles, self.thresholds, self.edges = quantiles, thresholds, edges
        self.dtype = np.dtype(
            [
                ("count", np.int64),
                ("weight", np.float64),
                ("minimum", np.float64),
                ("maximum", np.float64),
                ("mean", np.float64),
                ("deviation", np.float64),
                ("rise", np.float64),
                ("fall", np.float64),
                ("swings", SWING, (OCTAVES,)),
                ("exceedance", np.float64, (len(thresholds),)),
                ("sketch", np.float64, (len(self.edges[1:]),)),
            ]
        )

    @classmethod
    def for_goal(cls, goal: Goal, correlated: bool, drawn: bool) -> Self:
        """The far tail is sketched too where its bursts must be sized, or where it is all that
        could be `drawn`. Being drawn must not change a quantile's sketch, and so its estimate."""
        bursts = correlated and bool(goal.exceeds or goal.extrapolate)
        return cls(goal.all_quantiles, goal.exceeds, bursts or (drawn and not goal.all_quantiles))

    def cell_of(self, p: float) -> int:
        return int(np.searchsorted(self.edges, p, side="right")) - 1

    def condense(self, values: Floats, weights: Floats | None, seed: str) -> Batches:
        """One batch for each row of values."""
        values = np.ascontiguousarray(values)
        unsorted = values, weights
        if len(self.edges) and weights is not None:
            order = np.argsort(values)
            values, weights = (np.take_along_axis(each, order, 1) for each in (values, weights))
        elif len(self.edges):
            values = values.copy()
            values.sort()
        batches, bits = np.empty(len(values), self.dtype), random_bits(seed, len(values))
        _batches.condense(self.thresholds, self.edges, *unsorted, values, weights, bits, batches)
        return batches

    def merge(self, pairs: Batches, seed: str) -> Batches:
        """One batch for every two neighbours. Their sketch is drawn anew from both of theirs."""
        batches = np.empty(len(pairs) // 2, self.dtype)
        _batches.merge(self.thresholds, self.edges, pairs, random_bits(seed, len(batches)), batches)
        return batches

    def fractions_up_to(self, batches: Batches, limit: float) -> tuple[Floats, float]:
        """Each sketch's CDF at the limit, and the nearest value above it."""
        fractions = np.empty(len(batches))
        above = _batches.fractions_up_to(self.thresholds, self.edges, batches, limit, fractions)
        return fractions, above

    def quantile(self, batches: Batches, shares: Floats, p: float) -> float:
        """The smallest value at which the pooled CDF reaches p."""
        level = p - FRACTION_RESOLUTION / 1000
        return _batches.quantile(self.thresholds, self.edges, batches, shares, level)


@dataclass(frozen=True)
class Batched:
    """A method's lanes as batches."""

    lanes: Sequence[Batches]
    cuts: Sequence[int]
    layout: Layout


def joined(parts: Sequence[Batches]) -> Batches:
    # As bytes, since numpy joins records field by field, at many times the cost.
    if len(parts) == 1:
        return parts[0]
    return np.frombuffer(b"".join(cast("Sequence[bytes]", parts)), parts[0].dtype)


def conformed(batches: Batches, dtype: np.dtype[np.void]) -> Batches:
    """Stored batches in today's layout, with 0 for each field that they lack."""
    if batches.dtype == dtype:
        return batches
    from numpy.lib.recfunctions import require_fields  # slow to load, and rarely needed

    return require_fields(batches, dtype)


def resolution_of(batches: Batches) -> float:
    """The difference between batch means that rounding alone can explain."""
    late = batches[len(batches) // 2 :]
    low, high = float(late["minimum"].min()), float(late["maximum"].max())
    # A duration is the difference of two large times, and so has far fewer digits than they do.
    return 1e-9 * high - 1e-9 * low + 4 * math.ulp(max(-low, high))


def random_bits(seed: str, rows: int) -> bytes:
    """Four bytes for each."""
    return hashlib.shake_128(seed.encode()).digest(4 * rows)
