"""Which of OMNeT++'s runs are wanted, and which belong together."""

import re
from collections.abc import Collection, Mapping

from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.notes import Notes
from simstop.readers.request import NONE, Request
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_SHAPES_THE_MODEL = re.compile(r"network|sim-time-limit|warmup-period|.*\.\w+")
"""Options for one object, such as `**.rng-0`, have a dash where parameters have none."""
_NAMED_LIKE_A_SEED = re.compile(r".*seeds?(?:et)?|rng(?:run)?|(?:run|rep\w*|trial)(?:_?(?:id|no))?")


class Scenarios:
    def __init__(self, request: Request, notes: Notes, but: Collection[str]) -> None:
        """`but` are the names in `--where` that are not about runs."""
        self._request, self._notes = request, notes
        self._conditions = [name for name in request.where if name not in but]
        self._firsts: dict[frozenset[tuple[str, str]], RunHeader] = {}
        self._ruled_out: dict[str, None] = {}
        self._unknown = [name for name in request.scenarios if name != NONE]

    def parameters_of(self, header: RunHeader) -> Mapping[str, str] | None:
        """None for a run that is not wanted."""
        request = self._request
        known = {"run": header.id} | header.ini | header.attributes | header.scenario
        self._unknown = [name for name in self._unknown if name not in known]
        if not all(n in known and request.allows(n, known[n]) for n in self._conditions):
            found = {name: known[name] for name in self._conditions if name in known}
            described = (f"{name}={value}" for name, value in (header.scenario | found).items())
            self._ruled_out[" ".join(described)] = None
            return None
        parameters = header.scenario | {n: known[n] for n in request.scenarios if n in known}
        self._compare(self._firsts.setdefault(frozenset(parameters.items()), header), header)
        return parameters

    def check(self) -> None:
        if self._ruled_out and not self._firsts:
            raise InputError(f"--where leaves no run. There are {listed(list(self._ruled_out))}")
        if self._firsts and self._unknown:
            variables = list(next(iter(self._firsts.values())).scenario)
            raise InputError(
                f"--scenario {self._unknown[0]!r} is no variable, attribute or option of the runs. "
                f"They are told apart by {listed(variables)} without that flag"
            )

    def add_notes(self) -> None:
        everywhere = frozenset.intersection(*self._firsts) if self._firsts else frozenset()
        for name in sorted({name for each in self._firsts for name, _ in each - everywhere}):
            if _NAMED_LIKE_A_SEED.fullmatch(name.lower()) and not self._request.pools_over(name):
                self._notes.add_general(
                    f"Each value of {name!r} has a report of its own. If it only numbers the "
                    f"replications, pool them with --where '{name}=*'."
                )

    def _compare(self, first: RunHeader, other: RunHeader) -> None:
        """An ini file may have been edited between runs that have the same name."""
        if not (first.ini and other.ini):
            return
        for key, _ in sorted(first.ini.items() ^ other.ini.items()):
            if _SHAPES_THE_MODEL.fullmatch(key) and not self._request.pools_over(key):
                self._notes.add(
                    other.source,
                    f"its {key} is not that of an earlier run with which it was pooled. "
                    f"--scenario '{key}' gives each value its own report.",
                )
                return
