"""Who runs which replication."""

from collections.abc import Iterator

from simstop import limits
from simstop.experiment.errors import NotFoundError, TakenError
from simstop.experiment.replication import Replication
from simstop.plan import Plan
from simstop.report import ReplicationStatus
from simstop_estimators.errors import LimitError


class Roster:
    def __init__(self, plan: Plan) -> None:
        self.active: set[int] = set()
        """The replications from which more values are to be expected."""
        self._size = plan.replications
        self._plan = plan
        self._replications: dict[int, Replication] = {}
        self._seeds = plan.seeds(self._size or 0)
        for number in range(self._size or 0):
            self._add(number)

    def __iter__(self) -> Iterator[Replication]:
        return (self._replications[number] for number in sorted(self._replications))

    def __getitem__(self, number: int) -> Replication:
        if number not in self._replications:
            known = f": it has {self._size}, counted from 0" if self._size else ""
            raise NotFoundError(f"the experiment has no replication {number}{known}")
        return self._replications[number]

    def join(self, number: int | None, engine_id: str) -> Replication:
        if engine_id:
            limits.check_name("the engine's id", engine_id, limits.ENGINE_ID_BYTES)
        if number is None:
            number = self._choose(engine_id)
        if self._size is None and number not in self._replications:
            self._add(number)
        replication = self[number]
        resuming = engine_id and engine_id == replication.engine_id
        if not resuming and replication.status is not ReplicationStatus.WAITING:
            raise TakenError(
                f"replication {number} is taken ({replication.status}); its values would count "
                "twice. Give this engine another one, or none. If it links a simstop client, "
                "run it without --stdout."
            )
        replication.engine_id = engine_id
        if replication.status in (ReplicationStatus.WAITING, ReplicationStatus.LOST):
            self.set_status(replication, ReplicationStatus.RUNNING)
        return replication

    def set_status(self, replication: Replication, status: ReplicationStatus) -> None:
        replication.status = status
        if status.active:
            self.active.add(replication.number)
        else:
            self.active.discard(replication.number)

    def _choose(self, engine_id: str) -> int:
        for replication in self._replications.values():
            if engine_id and replication.engine_id == engine_id:
                return replication.number
        if self._size is None:
            return min(set(range(len(self._replications) + 1)) - self._replications.keys())
        for replication in self:
            if replication.status is ReplicationStatus.WAITING:
                return replication.number
        raise TakenError(f"all {self._size} replications of the experiment are taken")

    def _add(self, number: int) -> None:
        if number >= limits.REPLICATIONS:
            raise LimitError(f"an experiment takes at most {limits.REPLICATIONS:,} replications")
        if number >= len(self._seeds):
            self._seeds = self._plan.seeds(2 * number + 1)
        self._replications[number] = Replication(number, self._seeds[number])
        self.active.add(number)
