"""Runs that have both scalars and vectors are analysed by one or the other."""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property

from simstop.readers.formats.omnetpp.scalars import Scalars
from simstop.readers.formats.results import asks_about_values
from simstop.readers.recording.recording import Recording
from simstop.vocabulary.plan import matches
from simstop_estimators.errors import InputError

TYPE = "type"
SCALAR, VECTOR = TYPES = "scalar", "vector"
"""As CSV-R calls them, and so does `--where`."""
_USED_SCALARS = (
    "Used the scalars, one result from each run, and not the vectors. --where type=vector uses "
    "those, for steady-state estimates without the warm-up."
)
_USED_VECTORS = (
    "Used the vectors, and not the scalars. --where type=scalar uses those, one result from each "
    "run."
)


class Choice:
    def __init__(self, recording: Recording, scalars: Scalars) -> None:
        self._recording, self._scalars = recording, scalars
        asked = recording.request.where.get(TYPE, ())
        self.is_given = bool(asked) and set(asked) <= set(TYPES)
        """Any other value is that of an iteration variable."""
        self._allowed = set(asked if self.is_given else TYPES)
        self.wants_scalars = SCALAR in self._allowed
        self._leans_to_vectors = False
        self._has_met_vectors = False

    def note_export(self) -> None:
        """One that may hold both was made for its vectors, unless it lies beside the originals."""
        self._leans_to_vectors |= not self._scalars.are_there

    def meet_a_vector(self) -> bool:
        """Returns whether such are wanted."""
        self._has_met_vectors = True
        return self.wants_vectors

    @cached_property
    def wants_vectors(self) -> bool:
        """Settled when the first is met, by the scalars so far. Their files are read first."""
        if len(self._allowed) == 1:
            return VECTOR in self._allowed
        results, plan = self._scalars.results, self._recording.plan
        request = self._recording.request
        if not results.names or self._recording.selection.unmatched:
            return True
        if any(":" in each and each[-1] != "*" for each in (*request.metrics, *plan.pools)):
            return False  # spelt as only a scalar is
        runs = Counter(frozenset(self._telling(run.parameters)) for run in results.runs)
        return self._leans_to_vectors or max(runs.values()) == 1 or self._asks_about_values()

    def conclude(self, vectors: Collection[str]) -> None:
        """Is told of those that were used."""
        recording, scalars = self._recording, self._scalars
        if vectors:
            self._refuse_what_picks_only_scalars(vectors)
        elif scalars.are_there:
            scalars.hand_over()
        elif VECTOR not in self._allowed:
            raise InputError("--where type=scalar leaves nothing, as these runs have no scalars")
        if len(self._allowed) > 1 and scalars.are_there:
            if vectors:
                recording.notes.add_general(_USED_VECTORS)
            elif self._has_met_vectors and scalars.results.names:
                recording.notes.add_general(_USED_SCALARS)

    def _telling(self, parameters: Mapping[str, str]) -> list[tuple[str, str]]:
        request = self._recording.request
        return [each for each in parameters.items() if not request.pools_over(each[0])]

    def _asks_about_values(self) -> bool:
        request = self._recording.request
        marks = request.time_weighted, request.not_time_weighted, request.spans, request.rates
        if any(marks) or request.end_time is not None:
            return True
        return any(map(asks_about_values, self._recording.plan.goals.values()))

    def _refuse_what_picks_only_scalars(self, vectors: Collection[str]) -> None:
        plan, scalars = self._recording.plan, self._scalars.results.names
        used = {*vectors, *map(plan.pooled_name, vectors)}
        for pattern in (*self._recording.request.metrics, *plan.pools):
            if any(matches(pattern, name) for name in scalars) and not any(
                matches(pattern, name) for name in used
            ):
                raise InputError(
                    f"{pattern!r} matches only scalars, and they cannot share a report with the "
                    "vectors. Ask for them apart, with --where type=scalar and --where type=vector"
                )
