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
_MOST_DIFFERENCES = 3
_NUMBER = "runnumber"
_WITHOUT_PARAMETERS = (
    "so old a file does not give its runs' parameters, and they were pooled whatever their number. "
    "If those differ in more than their seeds, pick some with --where runnumber=N."
)
_NAMED_LIKE_A_SEED = re.compile(r".*seeds?(?:et)?|rng(?:run)?|(?:run|rep\w*|trial)(?:_?(?:id|no))?")


class Scenarios:
    def __init__(self, request: Request, notes: Notes, but: Collection[str]) -> None:
        """`but` are the names in `--where` that are not about runs."""
        self._request, self._notes = request, notes
        self._conditions = [name for name in request.where if name not in but]
        self._settings: dict[frozenset[tuple[str, str]], RunHeader | None] = {}
        """Each with its first run that was used."""
        self._differences: dict[str, str] = {}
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
        self._settings.setdefault(frozenset(parameters.items()))
        return parameters

    def compare(self, header: RunHeader, parameters: Mapping[str, str]) -> None:
        """Of a run that is used. The ini file may have been edited since the others were made."""
        setting = frozenset(parameters.items())
        first = self._settings[setting] = self._settings[setting] or header
        numbers = {each.attributes.get(_NUMBER) for each in (first, header) if not each.is_named}
        if len(numbers) > 1 and not self._request.pools_over(_NUMBER):
            self._notes.add(header.file, _WITHOUT_PARAMETERS)
        one, other = first.ini, header.ini
        for key, _ in sorted(one.items() ^ other.items()) if one and other else ():
            if _SHAPES_THE_MODEL.fullmatch(key) and not self._request.pools_over(key):
                values = (f"{each.ini.get(key, 'none')} in {each.file}" for each in (first, header))
                self._differences.setdefault(key, ", but ".join(values))

    def check(self) -> None:
        if self._ruled_out and not self._settings:
            raise InputError(f"--where leaves no run. There are {listed(list(self._ruled_out))}")
        if self._settings and self._unknown:
            variables = sorted({name for each in self._settings for name, _ in each})
            raise InputError(
                f"--scenario {self._unknown[0]!r} is no variable, attribute or option of the runs. "
                f"They are told apart by {listed(variables)} without that flag"
            )

    def add_notes(self) -> None:
        everywhere = frozenset.intersection(*self._settings) if self._settings else frozenset()
        for name in sorted({name for each in self._settings for name, _ in each - everywhere}):
            if _NAMED_LIKE_A_SEED.fullmatch(name.lower()) and not self._request.pools_over(name):
                self._notes.add_general(
                    f"Each value of {name!r} has a report of its own. If it only numbers the "
                    f"replications, pool them with --where '{name}=*'."
                )
        for key, how in list(self._differences.items())[:_MOST_DIFFERENCES]:
            self._notes.add_general(
                f"Runs that were pooled differ in {key}: {how}. Leave out those of another "
                f"experiment, or give each value its own report with --scenario '{key}'."
            )
