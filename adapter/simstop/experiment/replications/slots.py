"""The order in which the replications of a terminating experiment count."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

from simstop.experiment import schema
from simstop.experiment.replications.roster import Roster
from simstop.experiment.replications.variety import Variety
from simstop.vocabulary.report import ReplicationStatus
from simstop.vocabulary.series import Series


@dataclass(frozen=True)
class EndedRun:
    results: Sequence[Series] = ()
    """One for each metric, but for those whose values were passed on as they came."""
    fingerprint: int | None = None
    opening: int | None = None
    """That of its first values, if the rest were too intricate for chance to repeat."""


@dataclass
class Slot:
    number: int
    turn: int
    """The replication whose results come next."""
    runs: int = 0
    """Those that have had their turn."""
    passed_by: bool = False
    """The rounds have not always waited for it."""
    copies: int = 0
    """Those of its runs that were left out, as they repeated earlier ones."""
    copies_in_a_row: int = 0


class Slots:
    """With N at a time, replications k, k + N, k + 2N... form slot k, and count in that order.

    A round takes equally many results from every slot. So it waits for a long run, and those that
    end quickly cannot stand in for it.
    """

    def __init__(self, roster: Roster, count: int) -> None:
        self.queues: dict[int, list[Series | EndedRun]] = {}
        """The results of replications whose turn has not come."""
        self.exiting: set[int] = set()
        """Replications that have said goodbye, and whose launcher has yet to vouch for them."""
        self.patient = True
        """False once no engine has come or gone for long: empty slots are not waited for."""
        self.ended_runs = 0
        """In turn or not."""
        self.failures_in_a_row = 0
        self.variety = Variety()
        self._roster = roster
        self._slots = [Slot(number, turn=number) for number in range(count)]

    def __len__(self) -> int:
        return len(self._slots)

    def __iter__(self) -> Iterator[Slot]:
        return iter(self._slots)

    def __getitem__(self, number: int) -> Slot:
        return self._slots[number]

    def of(self, replication: int) -> int:
        return replication % len(self._slots)

    @property
    def awaited(self) -> Set[int]:
        return {slot.number for slot in self._slots if self._is_awaited(slot)}

    def note_exit(self, failed: bool) -> None:
        self.failures_in_a_row = self.failures_in_a_row + 1 if failed else 0
        self.patient = True

    def move_on(self) -> Iterator[tuple[int, Series | EndedRun]]:
        """Passes the turns on, and yields the queued results that thus count, by replication."""
        for slot in self._slots:
            while self._has_had_its_turn(slot.turn):
                slot.turn += len(self)
                for results in self.queues.pop(slot.turn, []):
                    yield slot.turn, results
            slot.passed_by |= not self._is_awaited(slot)

    def state(self) -> schema.Slots:
        return {
            "slots": [
                {
                    "turn": slot.turn,
                    "runs": slot.runs,
                    "passed_by": slot.passed_by,
                    "copies": slot.copies,
                    "copies_in_a_row": slot.copies_in_a_row,
                }
                for slot in self._slots
            ],
            "queues": [
                {"replication": number, "results": [_stored(each) for each in queue]}
                for number, queue in self.queues.items()
            ],
            "exiting": sorted(self.exiting),
            "patient": self.patient,
            "ended_runs": self.ended_runs,
            "failures_in_a_row": self.failures_in_a_row,
        }

    def restore(self, state: schema.Slots) -> None:
        self._slots = [Slot(number, **each) for number, each in enumerate(state["slots"])]
        self.queues = {
            queue["replication"]: [_restored(each) for each in queue["results"]]
            for queue in state["queues"]
        }
        self.exiting, self.patient = set(state["exiting"]), state["patient"]
        self.ended_runs, self.failures_in_a_row = state["ended_runs"], state["failures_in_a_row"]

    def _is_awaited(self, slot: Slot) -> bool:
        return self.patient or self._is_running(slot.turn)

    def _has_had_its_turn(self, number: int) -> bool:
        roster = self._roster
        if number in roster and roster[number].status is not ReplicationStatus.WAITING:
            return not self._is_running(number)
        later = range(number + len(self), roster.highest + 1, len(self))
        return not self.patient and any(n in self.queues or self._is_running(n) for n in later)

    def _is_running(self, number: int) -> bool:
        joined = number in self._roster and self._roster[number].status is ReplicationStatus.RUNNING
        return joined or number in self.exiting


def store_results(results: Series) -> schema.Results:
    return {"metric": results.metric, "values": results.values, "weights": results.weights}


def restore_results(state: schema.Results) -> Series:
    return Series(state["metric"], state["values"], weights=state["weights"])


def _stored(entry: Series | EndedRun) -> schema.Results | schema.EndedRun:
    if isinstance(entry, Series):
        return store_results(entry)
    results = [*map(store_results, entry.results)]
    return {"results": results, "fingerprint": entry.fingerprint, "opening": entry.opening}


def _restored(state: schema.Results | schema.EndedRun | None) -> Series | EndedRun:
    if state is None:
        return EndedRun()
    if "metric" in state:
        return restore_results(state)
    results = [*map(restore_results, state["results"])]
    return EndedRun(results, state["fingerprint"], state["opening"])
