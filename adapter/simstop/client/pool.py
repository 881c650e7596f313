"""The one metric that several names feed, under `--pool`."""

import threading
from typing import Any

from numpy.typing import ArrayLike

from simstop.client.metric import Metric
from simstop.vocabulary.arrays import Observations
from simstop.vocabulary.series import Timing

_LONGEST_TURN = 2048
"""The values within which each member should be heard: half of the shortest experiment."""


class Pool(Metric):
    """Its members take turns, since a model may feed different metrics from different threads."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._turn = threading.RLock()
        self._longest_array = 0

    def observe(self, value: float) -> None:
        with self._turn:
            super().observe(value)

    def observe_weighted(self, value: float, weight: float) -> None:
        with self._turn:
            super().observe_weighted(value, weight)

    def _observe_timed(self, timing: Timing, time: float, value: float) -> None:
        with self._turn:
            super()._observe_timed(timing, time, value)

    def observe_many(
        self,
        values: ArrayLike | Observations,
        times: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        with self._turn:
            before = self._count()
            super().observe_many(values, times, weights=weights)
            self._longest_array = max(self._longest_array, self._count() - before)

    def _warnings(self, members: int) -> list[str]:
        if (members - 1) * (self._longest_array - 1) < _LONGEST_TURN:
            return []
        return [
            f"The members of --pool {self.name!r} gave their values in long arrays, one after "
            "another, so the result may rest on some of them only. Observe in the order of the "
            "model's time."
        ]
