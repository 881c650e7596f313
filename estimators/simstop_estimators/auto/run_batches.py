"""All of a run's values as one batch, and a lane of such runs.

From its end to its lane, a run travels as a weighted value does. The weight is its size, and the
value is its *profile*: a row of its extremes, moments, exceedances and sketch.
"""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from simstop_estimators import schema
from simstop_estimators.arrays import Floats
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Batches, Layout, conformed, joined
from simstop_estimators.stream import Stream

_BLOCK = 4096
_EXACT = "minimum", "maximum", "mean", "deviation"
_PROFILE = *_EXACT, "exceedance", "sketch"


@dataclass
class RunSketch:
    """A run under way. Its values are cut into fixed blocks, so that messages leave no trace."""

    seed: int
    blocks: int = 0
    values: Floats = field(default_factory=lambda: np.empty(0))
    """Those since the last whole block."""
    weights: Floats | None = None
    pieces: list[Batches] = field(default_factory=list)
    """The blocks, merged in falling powers of two."""

    @property
    def memory(self) -> int:
        return 16 * _BLOCK + sum(piece.nbytes for piece in self.pieces)

    def add(self, layout: Layout, values: Floats, weights: Floats | None) -> None:
        """The weights are durations."""
        values = np.append(self.values, values)
        if weights is not None and self.weights is not None:
            weights = np.append(self.weights, weights)
        whole = len(values) - len(values) % _BLOCK
        for start in range(0, whole, _BLOCK):
            span = slice(start, start + _BLOCK)
            self._condense(layout, values[span], None if weights is None else weights[span])
            while len(self.pieces) > self.blocks.bit_count():
                self._merge_last(layout)
        self.values = values[whole:].copy()
        self.weights = None if weights is None else weights[whole:].copy()

    def finish(self, layout: Layout) -> tuple[Floats, Floats] | None:
        """Its profile and its size, each in an array of one; or None if it is empty."""
        if len(self.values):
            self._condense(layout, self.values, self.weights)
        while len(self.pieces) > 1:
            self._merge_last(layout)
        if not self.pieces:
            return None
        (run,) = self.pieces
        return np.column_stack([run[name] for name in _PROFILE]), run["weight"].copy()

    def state(self) -> schema.RunSketch:
        return {
            "seed": self.seed,
            "blocks": self.blocks,
            "held_values": self.values,
            "held_weights": self.weights,
            "pieces": self.pieces,
        }

    @classmethod
    def restored(cls, state: schema.RunSketch) -> Self:
        held = state["held_values"], state["held_weights"]
        return cls(state["seed"], state["blocks"], *held, list(state["pieces"]))

    def _condense(self, layout: Layout, values: Floats, weights: Floats | None) -> None:
        self.blocks += 1
        row = values[None], None if weights is None else weights[None]
        self.pieces.append(layout.condense(*row, self._next_seed()))

    def _merge_last(self, layout: Layout) -> None:
        pair = joined([conformed(piece, layout.dtype) for piece in self.pieces[-2:]])
        self.pieces[-2:] = [layout.merge(pair, f"merge {self._next_seed()}")]

    def _next_seed(self) -> str:
        return f"run {self.seed} {self.blocks} {len(self.pieces)}"


class RunForm(BatchForm):
    """Batches whose count is of runs, and whose weight is those runs' size."""

    def __init__(self, layout: Layout, fewest: int) -> None:
        super().__init__(_RunLayout(layout), fewest)
        self.of_values = layout


class RunStream(Stream[Batches]):
    """Takes profiles, each as a block of its own."""

    def extend(self, values: Floats, weights: Floats | None) -> None:
        assert weights is not None
        for index in range(len(values)):
            self.count += 1
            self._take_block(values[index : index + 1], weights[index : index + 1])

    def _digest(self, values: Floats, weights: Floats | None) -> tuple[int, int]:
        """Without the sketch, whose draws differ even between copies."""
        if not len(values):
            return super()._digest(values, weights)
        checksum, _ = super()._digest(values[0, : len(_EXACT)], weights)
        return checksum, int(values[0, 0] < values[0, 1])


class _RunLayout:
    def __init__(self, of_values: Layout) -> None:
        self._of_values = of_values

    @property
    def dtype(self) -> np.dtype[np.void]:
        return self._of_values.dtype

    def condense(self, values: Floats, weights: Floats | None, seed: str) -> Batches:
        """One run's profile, in any shape."""
        assert weights is not None
        run, profile = np.zeros(1, self.dtype), values.ravel()
        run["count"], run["weight"] = 1, weights.item()
        for name in _PROFILE:
            width = run[name].size
            run[name], profile = profile[:width], profile[width:]
        return run

    def merge(self, pairs: Batches, seed: str) -> Batches:
        return self._of_values.merge(pairs, seed)

    def state(self) -> Any:
        return self._of_values.state()

    def restore(self, state: Any) -> None:
        self._of_values.restore(state)
