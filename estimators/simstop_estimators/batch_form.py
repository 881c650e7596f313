"""A lane as a bounded number of batches, which merge in pairs as it grows."""

import numpy as np

from simstop_estimators import schema
from simstop_estimators.arrays import Floats
from simstop_estimators.batches import Batches, BatchMaker, conformed, joined
from simstop_estimators.method import Summariser, SummaryForm

_SUMMARIES_IN_A_ROOM = 3
"""At least, on average: the first rounds have a room each, and the later ones eight to one."""


class BatchForm(SummaryForm[Batches]):
    """It is stored, so that batches keep their meaning when a release changes its defaults."""

    def __init__(self, layout: BatchMaker, fewest: int) -> None:
        self._layout = layout
        self._fewest = fewest

    def summariser(self, seed: int) -> "BatchSummariser":
        return BatchSummariser(self._layout, self._fewest, seed)

    def memory(self, summaries: int) -> int:
        rooms = 1 + min(summaries, 1 + -(-summaries // _SUMMARIES_IN_A_ROOM))
        return rooms * 2 * self._fewest * self._layout.dtype.itemsize

    def restore_summary(self, state: schema.Batches) -> Batches:
        return conformed(state, self._layout.dtype)

    def state(self) -> schema.BatchForm:
        return {"layout": self._layout.state(), "fewest_batches": self._fewest}

    def restore(self, state: schema.BatchForm) -> None:
        self._layout.restore(state["layout"])
        self._fewest = state["fewest_batches"]


class BatchSummariser(Summariser[Batches]):
    """Keeps from `fewest` to twice as many batches, so memory is flat in the lane's length."""

    def __init__(self, layout: BatchMaker, fewest: int, seed: int) -> None:
        self._layout = layout
        self._fewest = fewest
        self._lane_seed = seed
        self._count = 0
        self._batch_size = 1
        self._room: Batches = np.empty(0, layout.dtype)
        """Batches are only ever added at its end, so a summary can be a view of it."""
        self._held = 0
        # The batch being filled, once batches outgrow blocks: pieces in falling powers of two.
        self._pieces: list[Batches] = []

    def add(self, values: Floats, weights: Floats | None) -> None:
        self._count += len(values)
        piece = self._condense(values, weights, min(self._batch_size, len(values)))
        while self._pieces and self._pieces[-1]["count"][0] == piece["count"][0]:
            piece = self._merge(self._pieces.pop(), piece)
        if piece["count"][0] < self._batch_size:
            self._pieces.append(piece)
        elif self._held + len(piece) < 2 * self._fewest:
            self._append(piece)
        else:
            self._room = self._merge(self._batches, piece)
            self._held = len(self._room)
            self._batch_size *= 2

    def summary(self, rest: Floats, rest_weights: Floats | None) -> Batches:
        """Batches of equal count, but for a shorter last one."""
        if not len(rest) and not self._pieces:
            return self._batches
        whole = len(rest) - len(rest) % self._batch_size
        batches, pieces = [self._batches], list(self._pieces)
        for span, size, into in (
            (slice(whole), self._batch_size, batches),
            (slice(whole, None), len(rest) - whole, pieces),
        ):
            if len(rest[span]):
                weights = None if rest_weights is None else rest_weights[span]
                into.append(self._condense(rest[span], weights, size))
        while len(pieces) > 1:
            pieces[-2:] = [self._merge(*pieces[-2:])]
        return joined(batches + pieces)

    def state(self) -> schema.BatchSummariser:
        return {
            "count": self._count,
            "batch_size": self._batch_size,
            "batches": self._batches,
            "pieces": self._pieces,
        }

    def restore(self, state: schema.BatchSummariser) -> None:
        self._count, self._batch_size = state["count"], state["batch_size"]
        self._room = conformed(state["batches"], self._layout.dtype)
        self._held = len(self._room)
        self._pieces = [conformed(piece, self._layout.dtype) for piece in state["pieces"]]

    @property
    def _batches(self) -> Batches:
        return self._room[: self._held]

    def _append(self, batches: Batches) -> None:
        # As bytes, since numpy copies records field by field, at many times the cost.
        if self._held + len(batches) > len(self._room):
            earlier, self._room = self._batches, np.zeros(2 * self._fewest, self._layout.dtype)
            self._room[: self._held].view(np.uint8)[:] = earlier.view(np.uint8)
        self._room[self._held : self._held + len(batches)].view(np.uint8)[:] = batches.view(
            np.uint8
        )
        self._held += len(batches)

    def _condense(self, values: Floats, weights: Floats | None, size: int) -> Batches:
        return self._layout.condense(
            values.reshape(-1, size),
            None if weights is None else weights.reshape(-1, size),
            self._seed(size),
        )

    def _merge(self, earlier: Batches, later: Batches) -> Batches:
        pairs = joined([earlier, later])  # there are no earlier ones if the first block fills it
        return self._layout.merge(pairs, self._seed(int(pairs["count"][0] + later["count"][0])))

    def _seed(self, size: int) -> str:
        """Draws follow from a batch's position, so there is no generator state to keep."""
        return f"{self._lane_seed} {self._count} {size}"
