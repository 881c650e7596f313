"""Who runs which replication."""

from collections.abc import Iterable, Iterator, Set

from simstop.experiment import schema
from simstop.experiment.errors import NotFoundError, TakenError
from simstop.experiment.replications.numbering import Numbering
from simstop.experiment.replications.replication import Replication
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ReplicationStatus
from simstop_estimators.errors import LimitError


class Roster:
    def __init__(self, plan: Plan, size: int | None, numbering: Numbering) -> None:
        """`size` replications wait for their engines from the start."""
        self.highest = -1
        self.warnings: set[str] = set()
        """The engines' own."""
        self._active: set[int] = set()
        self._aside: set[int] = set()
        """More may come from these, but the others do not wait for that."""
        self._size = size
        self._numbering = numbering
        self._plan = plan
        self._replications: dict[int, Replication] = {}
        self._by_engine: dict[str, int] = {}
        self._lowest_unused = 0
        self._seeds = plan.seeds(self._size or 0)
        for number in range(self._size or 0):
            self.enrol(number)

    def __iter__(self) -> Iterator[Replication]:
        return (self._replications[number] for number in sorted(self._replications))

    def __getitem__(self, number: int) -> Replication:
        if number not in self._replications:
            known = f": it has {self._size}, counted from 0" if self._size else ""
            raise NotFoundError(f"the experiment has no replication {number}{known}")
        return self._replications[number]

    def __contains__(self, number: object) -> bool:
        return number in self._replications

    @property
    def is_open(self) -> bool:
        return self._numbering.is_open

    @property
    def awaited(self) -> Set[int]:
        """The replications that a round needs. It is empty only if no more values can come."""
        return (self._active - self._aside or self._active) if self._aside else self._active

    @property
    def waiting(self) -> list[int]:
        return sorted(n for n in self._active if self[n].status is ReplicationStatus.WAITING)

    def join(self, number: int | None, engine_id: str, vacated: bool = False) -> Replication:
        """With `vacated`, the replication's engine is away, and a new one may rerun it."""
        if engine_id:
            limits.check_name("the engine's id", engine_id, limits.ENGINE_ID_BYTES)
        if number is None:
            number = self._choose(engine_id)
        replication = self.enrol(number) if self.is_open else self[number]
        if replication.status is ReplicationStatus.WAITING:
            self.set_aside(replication, False)
        elif not engine_id or engine_id != replication.engine_id:
            if not vacated or replication.status.ended:
                raise TakenError(
                    f"replication {number} is taken ({replication.status}); its values would count "
                    "twice. Give this engine another one, or none. If it links a simstop client, "
                    "run it without --stdout."
                )
            replication.start_over()
            self.set_aside(replication, replication.rerun is not None)
        self._by_engine.pop(replication.engine_id, None)
        replication.engine_id = engine_id
        if engine_id:
            self._by_engine.setdefault(engine_id, number)
        if not replication.status.ended:
            self._set_status(replication, ReplicationStatus.RUNNING)
        return replication

    def end(self, replication: Replication, error: str, bad_input: bool) -> None:
        replication.add_error(error, bad_input)
        status = ReplicationStatus.FAILED if replication.error else ReplicationStatus.FINISHED
        self._set_status(replication, status)

    def add_warnings(self, warnings: Iterable[str]) -> None:
        for warning in filter(None, warnings):
            if len(self.warnings) < limits.ENGINE_WARNINGS:
                self.warnings.add(warning)

    def lose(self, replication: Replication) -> bool:
        """Returns whether it was running."""
        if running := replication.status is ReplicationStatus.RUNNING:
            replication.was_lost = True
            self._set_status(replication, ReplicationStatus.LOST)
        return running

    def set_aside(self, replication: Replication, aside: bool) -> None:
        replication.late |= aside
        (self._aside.add if aside else self._aside.discard)(replication.number)

    def defer(self, numbers: Iterable[int]) -> None:
        """Stops waiting for those of them that have not started."""
        for replication in [self[number] for number in numbers]:
            if replication.status is ReplicationStatus.WAITING:
                self.set_aside(replication, True)

    def replacement_for(self, replication: Replication) -> Replication:
        """A further replication, with a fresh seed. Asking again gives the same one."""
        if replication.replacement is None:
            replacement = self.enrol(self._lowest_unused)
            self.set_aside(replacement, True)
            replication.replacement = replacement.number
        return self[replication.replacement]

    def enrol(self, number: int) -> Replication:
        """The replication of that number, which is added if it is new."""
        if number not in self:
            if number >= (most := self._numbering.most):
                raise LimitError(f"an experiment takes at most {most:,} replications")
            if number >= len(self._seeds):
                self._seeds = self._plan.seeds(2 * number + 1)
            self._enter(Replication(number, self._seeds[number]))
        return self[number]

    def state(self) -> schema.Roster:
        return {
            "replications": [replication.state() for replication in self],
            "aside": sorted(self._aside),
            "numbers_by_engine": self._by_engine,
            "warnings": sorted(self.warnings),
        }

    def restore(self, state: schema.Roster) -> None:
        for each in state["replications"]:
            self._enter(Replication.restored(each))
        self._aside, self._by_engine = set(state["aside"]), dict(state["numbers_by_engine"])
        self.warnings = set(state.get("warnings", ()))

    def _choose(self, engine_id: str) -> int:
        if engine_id in self._by_engine:
            return self._by_engine[engine_id]
        if waiting := self.waiting:
            return waiting[0]
        if (vacancy := self._numbering.vacancy(self, self._lowest_unused)) is not None:
            return vacancy
        for replication in self:
            if replication.status is ReplicationStatus.LOST and replication.replacement is None:
                return self.replacement_for(replication).number
        raise TakenError(f"all {self._size} replications of the experiment are taken")

    def _enter(self, replication: Replication) -> None:
        self._replications[replication.number] = replication
        self._set_status(replication, replication.status)
        self.highest = max(self.highest, replication.number)
        while self._lowest_unused in self:
            self._lowest_unused += 1

    def _set_status(self, replication: Replication, status: ReplicationStatus) -> None:
        replication.status = status
        (self._active.add if status.active else self._active.discard)(replication.number)
        if status.ended:
            self._numbering.note_end(replication.number)
