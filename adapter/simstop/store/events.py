"""All that can change an experiment. The same events in the same order give the same state."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from simstop import wire
from simstop.experiment.experiment import Experiment
from simstop.store.database import Record
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary import limits
from simstop.vocabulary.series import Series

PARCEL, ESTIMATES = "parcel", "estimates"
_MESSAGES: dict[str, type[pb.Batch | pb.CheckpointRequest]] = {
    PARCEL: pb.Batch,
    ESTIMATES: pb.CheckpointRequest,
}
_ACTIONS: dict[str, tuple[Callable[..., Any], list[str]]] = {
    "join": (Experiment.join, ["replication", "engine_id", "vacated"]),
    "finish": (Experiment.finish, ["replication", "error", "bad_input", "warnings", "end_time"]),
    "lose": (Experiment.lose, ["replication"]),
    "replace": (Experiment.replace, ["replication", "error"]),
    "defer": (Experiment.defer, ["replications"]),
    "cancel": (Experiment.cancel, []),
    "run_out_of_time": (Experiment.run_out_of_time, []),
    "run_out_of_memory": (Experiment.run_out_of_memory, ["limit"]),
}
"""By its stored name: what each does, and the stored names of the arguments. A new argument comes
last, and has a default."""
_SMALLEST_BYTES = 1024
"""What an event counts as at least, since replaying it takes time however small it is."""


class Event(NamedTuple):
    kind: str
    detail: pb.Batch | pb.CheckpointRequest | dict[str, Any]
    """A message, or an action's arguments."""
    replication: int = 0
    """The one that sent the message."""

    @classmethod
    def of(cls, action: str, *arguments: object) -> Self:
        return cls(action, dict(zip(_ACTIONS[action][1], arguments, strict=True)))

    @classmethod
    def finish(
        cls,
        number: int,
        error: str,
        bad_input: bool = False,
        warnings: Sequence[str] = (),
        end_time: float | None = None,
    ) -> Self:
        kept = [each[: limits.WARNING_CHARACTERS] for each in warnings[: limits.ENGINE_WARNINGS]]
        return cls.of("finish", number, error[: limits.ERROR_CHARACTERS], bad_input, kept, end_time)

    @classmethod
    def from_record(cls, record: Record) -> Self:
        read = _MESSAGES[record.kind].FromString if record.kind in _MESSAGES else json.loads
        return cls(record.kind, read(record.content), record.replication)

    def to_record(self) -> Record:
        if isinstance(self.detail, dict):
            return Record(self.kind, json.dumps(self.detail).encode())
        return Record(self.kind, self.detail.SerializeToString(), self.replication)

    @property
    def size(self) -> int:
        """Roughly, in bytes. Protobuf would encode the whole message to tell."""
        series = self.detail.series if isinstance(self.detail, pb.Batch) else ()
        return _SMALLEST_BYTES + sum(map(_size_of, series))

    def apply(self, experiment: Experiment, admit: Callable[[int], None] | None = None) -> Any:
        """`admit` is told the bytes of memory that a message would add, and may refuse it."""
        number, detail = self.replication, self.detail
        if isinstance(detail, dict):
            action, names = _ACTIONS[self.kind]
            return action(experiment, *(detail[name] for name in names if name in detail))
        if isinstance(detail, pb.Batch):
            series = wire.decode_parcel(detail)
            if admit:
                admit(experiment.memory_for(number, series))
            ending = detail.ends_repetition, wire.decode_end_time(detail)
            return experiment.receive(number, detail.sequence, series, *ending)
        estimates = [(e.metric, wire.decode_local_estimate(e)) for e in detail.local_estimates]
        if admit:
            admit(experiment.memory_for(number, [Series.of(name, ()) for name, _ in estimates]))
        return experiment.receive_local(number, estimates)


def _size_of(series: pb.Series) -> int:
    numbers = series.values, series.span_values, series.amounts, series.times, series.weights
    return 8 * sum(map(len, numbers)) + len(series.metric) + len(series.wildcard) + 16
