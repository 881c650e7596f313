"""Lists what `simstop.__all__` offers, and what it demands, as one sentence for each fact.

Objects are named by the way that leads to them, so their classes may move and change names.
The environment names an experiment to join.
"""

import dataclasses
import enum
import inspect
import json
from collections.abc import Mapping

import numpy as np

import simstop

MADE_BY_SIMSTOP = {"Metric", "Report", "Run"}
"""Their constructors take internal types."""
PROTOCOLS = {"__enter__", "__exit__", "_repr_html_"}
BUILT_IN = bool, int, float, str, tuple, list, frozenset, Mapping

offers, demands = set(), {}


def note_signature(path, function):
    demands[path] = []
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            offers.add(f"{path} takes any {each.kind.description}")
            continue
        if each.kind is not each.KEYWORD_ONLY:
            offers.add(f"{path} takes {each.name} at position {position}")
        if each.kind is not each.POSITIONAL_ONLY:
            offers.add(f"{path} takes {each.name} by keyword")
        if each.default is each.empty:
            demands[path].append(each.name)
        else:
            offers.add(f"{path} has {each.name}={each.default!r}")


def note_object(path, value):
    offers.add(f"{path} exists")
    offers.update(f"{path} is a {kind.__name__}" for kind in BUILT_IN if isinstance(value, kind))
    if isinstance(value, enum.Enum):
        offers.update(f"{path} may be {each.name} = {each.value!r}" for each in type(value))
    elif inspect.isroutine(value):
        note_signature(path, value)
    elif isinstance(value, Mapping | tuple | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            note_object(f"{path}[]", item)
    if type(value).__module__.startswith("simstop"):
        note_attributes(path, value)


def note_attributes(path, value):
    offers.update(f"{path} has {name}" for name in PROTOCOLS if hasattr(value, name))
    if dataclasses.is_dataclass(value) and type(value).__eq__ is not object.__eq__:
        offers.add(f"{path} compares by value")
    if isinstance(value, enum.Enum):
        names = [name for name, each in vars(type(value)).items() if isinstance(each, property)]
    else:
        names = dir(value)
    for name in names:
        if not name.startswith("_"):
            note_object(f"{path}.{name}", getattr(value, name))


def note_public_name(name):
    path, value = f"simstop.{name}", getattr(simstop, name)
    offers.add(f"{path} is in __all__")
    if inspect.isclass(value) and issubclass(value, Exception):
        bases = [base.__name__ for base in value.__mro__]
        offers.update(f"{path} is caught as {base}" for base in bases)
        offers.update(f"{path} has {each}" for each in dir(value) if not each.startswith("_"))
    elif callable(value) and name not in MADE_BY_SIMSTOP:
        note_signature(path, value)


for name in simstop.__all__:
    note_public_name(name)
values = np.random.RandomState(1).standard_exponential(300_000)
report = simstop.estimate(
    [values], mean=True, quantiles=[0.5], exceeds=[2], below=0.5, extrapolate=[0.999999]
)
note_object("Report", report)
note_object("TimeWeighted", simstop.TimeWeighted([0], [1]))
note_object("Weighted", simstop.Weighted([1], [1]))
with simstop.connect() as run:
    note_object("Run", run)
    note_object("Metric", run.metric("delay"))
    for name, answer in zip(("verdict", "progress"), run.fetch_verdict(), strict=True):
        note_object(f"Run.fetch_verdict()'s {name}", answer)
    made = {"Run": run, "Metric": run.metric("delay"), "Report": run.checkpoint()}
for name, value in made.items():
    if isinstance(value, getattr(simstop, name)):
        offers.add(f"what is handed out as a {name} is one")
print(json.dumps({"offers": sorted(offers), "demands": demands}))
