"""What a batch of values with likelihood ratios keeps."""

from collections.abc import Sequence

import numpy as np

from simstop_estimators import schema
from simstop_estimators.arrays import Floats
from simstop_estimators.batches import Batches, Layout, random_bits

# A cell's distance from the tail probability asked for, in logarithms: fine there, coarse far off.
_LADDER = np.cumsum(np.minimum(2e-3 * 1.2 ** np.arange(48), 1.5))
_EDGES: Floats = np.concatenate([[0], np.exp(-_LADDER[35::-1]), [1], np.exp(_LADDER)])
_WIDTHS = np.diff(_EDGES)


class WeightedLayout:
    """Beside the plain values, a batch has *terms*: numbers whose plain means are what is wanted.
    They are the weight, the weight times the value, and the weight of a value above each threshold.

    For each quantile it has a sketch of that tail. Its cells cut the weight per observation that
    lies beyond a value, so they reach a probability of 1e-30 as well as one of a half. Values count
    from the tail inwards, and are infinite where the batch's weight has run out.
    """

    def __init__(self, quantiles: Sequence[float], thresholds: Sequence[float]) -> None:
        self.plain = Layout((), ())
        self._lay_out(quantiles, thresholds)

    def state(self) -> schema.WeightedLayout:
        return {"quantiles": self.quantiles, "thresholds": self.thresholds}

    def restore(self, state: schema.WeightedLayout) -> None:
        self._lay_out(state["quantiles"], state["thresholds"])

    def _lay_out(self, quantiles: Sequence[float], thresholds: Sequence[float]) -> None:
        self.quantiles, self.thresholds = quantiles, thresholds
        self.dtype = np.dtype(
            [
                *self.plain.dtype.descr[:6],
                ("terms", self.plain.dtype, (2 + len(thresholds),)),
                ("tails", np.float64, (len(quantiles), len(_WIDTHS))),
            ]
        )

    def condense(self, values: Floats, weights: Floats | None, seed: str) -> Batches:
        assert weights is not None
        terms = [
            values,
            weights,
            weights * values,
            *(weights * (values > x) for x in self.thresholds),
        ]
        batches = self._assembled([self.plain.condense(each, None, seed) for each in terms])
        if self.quantiles:
            order = np.argsort(values)
            values, weights = (np.take_along_axis(each, order, 1) for each in (values, weights))
        for index, p in enumerate(self.quantiles):
            inwards = (-values[:, ::-1], weights[:, ::-1]) if p >= 0.5 else (values, weights)
            masses = inwards[1] / (values.shape[1] * min(p, 1 - p))
            batches["tails"][:, index] = _sketched(inwards[0], masses, seed)
        return batches

    def merge(self, pairs: Batches, seed: str) -> Batches:
        plain = np.empty(len(pairs), self.plain.dtype)
        for name in _shared_fields(self.plain):
            plain[name] = pairs[name]
        terms = [plain, *map(np.ascontiguousarray, pairs["terms"].T)]
        batches = self._assembled([self.plain.merge(each, seed) for each in terms])
        shares = pairs["count"].reshape(-1, 2) / batches["count"][:, None]
        masses = (shares[:, :, None] * _WIDTHS).reshape(len(batches), -1)
        for index in range(len(self.quantiles)):
            values = pairs["tails"][:, index].reshape(len(batches), -1)
            order = np.argsort(values, kind="stable")
            values, ordered = (np.take_along_axis(each, order, 1) for each in (values, masses))
            batches["tails"][:, index] = _sketched(values, ordered, seed)
        return batches

    def _assembled(self, plain: list[Batches]) -> Batches:
        batches = np.empty(len(plain[0]), self.dtype)
        for name in _shared_fields(self.plain):
            batches[name] = plain[0][name]
        for index, term in enumerate(plain[1:]):
            batches["terms"][:, index] = term
        return batches


class Tail:
    """One quantile's sketches, pooled. Its masses are multiples of the tail probability wanted."""

    def __init__(self, sketches: Floats, shares: Floats) -> None:
        self._sketches = sketches
        order = np.argsort(sketches, axis=None)
        self._values = sketches.ravel()[order]
        self._masses = np.cumsum(np.outer(shares, _WIDTHS).ravel()[order])

    def value_at(self, mass: float) -> float:
        """Infinite if there is not so much."""
        index = int(np.searchsorted(self._masses, mass, side="right"))
        return float(self._values[index]) if index < len(self._values) else np.inf

    def masses_up_to(self, value: float, inclusive: bool) -> Floats:
        """One for each batch."""
        beyond = self._sketches <= value if inclusive else self._sketches < value
        return np.asarray(_EDGES[np.count_nonzero(beyond, axis=1)])


def _shared_fields(plain: Layout) -> tuple[str, ...]:
    return (plain.dtype.names or ())[:6]


def _sketched(values: Floats, masses: Floats, seed: str) -> Floats:
    """For each sorted row, the value at a random place in each cell. That is right on average."""
    draws = (np.frombuffer(random_bits(seed, len(values)), "<u4") + 0.5) / 2**32
    targets = _EDGES[:-1] + draws[:, None] * _WIDTHS
    with np.errstate(over="ignore"):
        reached = np.cumsum(masses, axis=1)
    places = np.array(
        [np.searchsorted(*row, side="right") for row in zip(reached, targets, strict=True)]
    )
    padded: Floats = np.pad(values, ((0, 0), (0, 1)), constant_values=np.inf)
    return np.take_along_axis(padded, places, 1)
