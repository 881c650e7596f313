"""A replication that starts again with its old seed, and so repeats what has been counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from simstop.experiment import schema
from simstop.vocabulary.series import Parcel


@dataclass(frozen=True)
class Rerun:
    """What is still to be passed over: whole runs, and then values of each metric."""

    runs: int
    counts: Mapping[str, int]

    def skim(self, parcel: Parcel) -> "tuple[Parcel, Rerun | None]":
        """What is new in the parcel, and what is left to pass over after it."""
        if self.runs:
            announced = Parcel([series[:0] for series in parcel.series])
            return announced, Rerun(self.runs - parcel.ends_run, self.counts)
        counts = dict(self.counts)
        fresh = [series[counts.get(series.metric, 0) :] for series in parcel.series]
        for series in parcel.series:
            counts[series.metric] = max(counts.get(series.metric, 0) - len(series), 0)
        rest = Rerun(0, counts) if any(counts.values()) and not parcel.ends_run else None
        return parcel._replace(series=fresh), rest

    def state(self) -> schema.Rerun:
        return {"runs": self.runs, "counts": self.counts}

    @classmethod
    def restored(cls, state: schema.Rerun) -> Self:
        return cls(state["runs"], state["counts"])
