"""A replication that starts again with its old seed, and so repeats what has been counted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from simstop.vocabulary.series import Series


@dataclass(frozen=True)
class Rerun:
    """What is still to be passed over: whole repetitions, and then values of each metric."""

    repetitions: int
    counts: Mapping[str, int]

    def skim(
        self, batch: Sequence[Series], ends_repetition: bool
    ) -> "tuple[list[Series], Rerun | None]":
        """What is new in the batch, and what is left to pass over after it."""
        if self.repetitions:
            announced = [series[:0] for series in batch]
            return announced, Rerun(self.repetitions - ends_repetition, self.counts)
        counts = dict(self.counts)
        fresh = [series[counts.get(series.metric, 0) :] for series in batch]
        for series in batch:
            counts[series.metric] = max(counts.get(series.metric, 0) - len(series), 0)
        return fresh, Rerun(0, counts) if any(counts.values()) and not ends_repetition else None
