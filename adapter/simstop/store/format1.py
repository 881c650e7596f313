"""Reads an experiment of format 1 as a document and events. It is frozen, as that format is.

A state of format 1 is a line of JSON and the bytes of its arrays. The JSON lists objects, each as
a tag and its fields by position, with the experiment last. Within a field, a list stands for all
but a number, a text, a truth value or null, and its first item says what it is.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, groupby, pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype

from simstop.store.database import Record
from simstop.store.errors import DamageError
from simstop.store.events import Event

Document = dict[str, Any]

_FIELDS = {
    "experiment": "plan verdict roster metrics received repetitions names",
    "terminating_experiment": (
        "plan verdict roster metrics received repetitions names turns tallies out_of_turn patient "
        "passed_by failures_in_a_row runs exiting"
    ),
    "figures": "history traces distribution",
    "round": "observations estimates",
    "trace": "replication repetition count batch_size means cut mean",
    "tally": "total duration maximum last weight",
    "series": "metric values times weights goal",
    "extrapolation": "observed_maximum peaks shape fit estimates withheld",
    "confirmation": "sound_since",
    "independent": "goal layout fewest_batches",
    "weighted": "goal terminating layout confirmation",
    "weighted_layout": "quantiles thresholds plain dtype",
    "estimate_lane": "start position count snapshots latest",
    "schedule": "budget_share every_position whole_runs",
    "value_lane": "start position count snapshots source",
    "metric": (
        "name goal analysis received kind out_of_budget method joint schedule lanes latest_runs "
        "silent at_last_roll_call round laggard pooled total total_pooled total_analysed "
        "error_rate reading_on figures"
    ),
    "names": "missing unheard plan kinds own_goals",
    "replication": (
        "number seed status engine_id last_sequence error bad_input cursors local_estimates "
        "next_roll_call repetition rerun late was_lost replacement"
    ),
    "rerun": "repetitions counts",
    "roster": "active aside size plan replications by_engine vacancies lowest_unused highest seeds",
    "plan": (
        "goals method method_options replications lockstep joint seed max_time terminating "
        "figures supervised recorded"
    ),
    "verdict": "status reason bad_input",
    "cursor": "count last_time last_value weighted earlier",
    "analysis": (
        "status observations discarded estimates warnings needed pointwise next_look exhausted "
        "extrapolation"
    ),
    "estimate": "statistic parameter estimate low high decision",
    "auto": "goal layout burst fewest_batches confirmation",
    "batch_series": "layout fewest replication count batch_size room held pieces",
    "layout": "quantiles thresholds edges dtype",
    "goal": (
        "mean quantiles exceeds cdf precision quantile_precisions abs_precision confidence "
        "max_observations below extrapolate result defaulted"
    ),
    "local_estimate": "count value standard_error degrees_of_freedom",
    "plotting_position": "shift extra",
    "raw_values": "room values count",
    "batch_means": "batches goal layout warm_up",
    "order_means": "spectral goal position most_values room",
    "p2": "goal settings doubling intercept",
    "marker_series": "settings count unfinished markers segments spectra mean_sums",
    "markers": "probabilities positions heights",
    "segments": "count segments extremes values sparsities spectra between",
    "p2_settings": "quantiles segment averaging frequencies warm_up",
    "pooled_spaced": "permutations fewest_quantiles goal position most_values room",
    "replications": "goal layout warm_up",
    "spectral": "points degree goal layout warm_up",
    "snapshot": "count summary checksum round_checksums distinctive",
    "stream": "count summariser held values weights checksum round_checksums changes last_varied",
}
_ENUMS = "decision", "run_result", "replication_status", "status", "metric_status", "statistic"
_KINDS = {
    "plain values": "plain",
    "values with times": "timed",
    "values with weights": "weighted",
    "local estimates": "local",
}
_MESSAGES = {"batch": "parcel", "estimates": "estimates"}
_ARGUMENTS = {
    "join": "replication engine_id vacated",
    "finish": "replication error bad_input",
    "lose": "replication",
    "replace": "replication error",
    "defer": "replications",
    "cancel": "",
    "run_out_of_time": "",
    "run_out_of_memory": "limit",
}
_FEWEST_BATCHES = {"weighted": 64, "spectral": 512, "batch_means": 512, "replications": 512}


def read(records: Iterable[Record]) -> tuple[Any, Iterator[Event]]:
    groups = groupby(records, lambda record: record.kind)
    kind, first = next(groups, (None, iter(())))
    if kind != "state":
        raise DamageError("it has no state")
    state = _experiment(_last_object(record.content for record in first))
    return state, (_event(record) for _, group in groups for record in group)


def _event(record: Record) -> Event:
    if record.kind in _MESSAGES:
        return Event.from_record(record._replace(kind=_MESSAGES[record.kind]))
    names = _ARGUMENTS[record.kind].split()
    return Event(record.kind, dict(zip(names, json.loads(record.content), strict=False)))


def _last_object(parts: Iterable[bytes]) -> Any:
    whole = bytearray()
    for part in parts:
        whole += part
    end = whole.index(b"\n")
    listing = json.loads(whole[:end])
    bounds = accumulate(listing["buffers"], initial=end + 1)
    buffers = [whole[start:stop] for start, stop in pairwise(bounds)]
    objects: list[SimpleNamespace] = []
    makers: dict[str, Callable[..., Any]] = {
        "object": objects.__getitem__,
        "dict": lambda *items: dict(zip(items[::2], items[1::2], strict=True)),
        "array": lambda number, dtype, *shape: np.ndarray(shape, dtype, buffers[number]),
        "dtype": descr_to_dtype,
        "kind": _KINDS.__getitem__,
        **dict.fromkeys(_ENUMS, str),
        **dict.fromkeys(("list", "set", "frozenset"), lambda *items: list(items)),
        **dict.fromkeys(("tuple", "run_id"), lambda *items: items),
    }

    def decoded(value: Any) -> Any:
        return makers[value[0]](*map(decoded, value[1:])) if isinstance(value, list) else value

    for tag, *values in listing["objects"]:
        fields = zip(_FIELDS[tag].split(), map(decoded, values), strict=True)
        objects.append(SimpleNamespace(tag=tag, **dict(fields)))
    return objects[-1]


def _alike(old: Any, names: str = "") -> Document:
    """Those of its fields, or all, that keep their names and their form."""
    return {name: getattr(old, name) for name in (names or _FIELDS[old.tag]).split()}


def _each(convert: Callable[[Any], Any], old: dict[str, Any]) -> Document:
    return {name: convert(value) for name, value in old.items()}


def _experiment(old: Any) -> Document:
    return {
        "plan": _alike(old.plan) | {"goals": _each(_goal, old.plan.goals)},
        "verdict": _alike(old.verdict),
        "roster": {
            "replications": [_replication(each) for each in old.roster.replications.values()],
            "aside": old.roster.aside,
            "numbers_by_engine": old.roster.by_engine,
        },
        "names": _alike(old.names, "kinds missing unheard")
        | {"own_goals": _each(_goal, old.names.own_goals)},
        "runs": _terminating_runs(old) if old.plan.terminating else {"ended": old.repetitions},
        "metrics": {"received": old.received, "metrics": [*map(_metric, old.metrics.values())]},
    }


def _goal(old: Any) -> Document:
    settings = _alike(old)
    return {"defaulted": settings.pop("defaulted"), "settings": settings}


def _replication(old: Any) -> Document:
    return _alike(old) | {
        "cursors": _each(_alike, old.cursors),
        "rerun": old.rerun and {"runs": old.rerun.repetitions, "counts": old.rerun.counts},
    }


def _terminating_runs(old: Any) -> Document:
    return {
        "open_runs": [
            {"replication": number, "tallies": _each(_alike, tallies)}
            for number, tallies in old.tallies.items()
        ],
        "slots": _alike(old, "exiting patient failures_in_a_row")
        | {
            "ended_runs": old.repetitions,
            "slots": [
                {"turn": turn, "runs": old.runs[slot], "passed_by": slot in old.passed_by}
                for slot, turn in enumerate(old.turns)
            ],
            "queues": [
                {
                    "replication": number,
                    "results": [each and _alike(each, "metric values weights") for each in queue],
                }
                for number, queue in old.out_of_turn.items()
            ],
        },
    }


def _metric(old: Any) -> Document:
    confirmation = getattr(old.method, "confirmation", None)
    return _alike(old, "name kind received out_of_budget") | {
        "goal": _goal(old.goal),
        "form": _form(old.method),
        "lanes": [_lane(id, lane) for id, lane in old.lanes.items()],
        "attendance": {
            "silent": old.silent,
            "last_roll_calls": [
                {"slot": slot, "position": at} for slot, at in old.at_last_roll_call.items()
            ],
        },
        "pacing": {"round": old.round} if old.schedule else {},
        "analyst": {
            "method": {"confirmation": _alike(confirmation)} if confirmation else {},
            "pool": [
                {"id": _lane_id(id), "snapshot": _snapshot(each)} for id, each in old.pooled.items()
            ],
            "analysed": old.total_analysed,
            "error_rate": old.error_rate,
            "analysis": _with_estimates(old.analysis)
            | {"extrapolation": (found := old.analysis.extrapolation) and _with_estimates(found)},
        },
        "figures": old.figures and _figures(old.figures),
    }


def _form(method: Any) -> Document:
    if not hasattr(method, "layout"):
        return {}
    edges = " edges" * (method.layout.tag == "layout")
    return {
        "layout": _alike(method.layout, f"quantiles thresholds{edges}"),
        "fewest_batches": _FEWEST_BATCHES.get(method.tag) or method.fewest_batches,
    }


def _lane_id(old: tuple[int, int]) -> Document:
    return {"slot": old[0], "repetition": old[1]}


def _lane(id: tuple[int, int], old: Any) -> Document:
    source = old.source if old.tag == "value_lane" else old.latest
    return _alike(old, "start position count") | {
        "id": _lane_id(id),
        "snapshots": [
            {"position": at, "snapshot": _snapshot(each)} for at, each in old.snapshots.items()
        ],
        "stream": _stream(source) if source.tag == "stream" else None,
        "last": _snapshot(source) if source.tag == "snapshot" else None,
    }


def _stream(old: Any) -> Document:
    return _alike(old, "count checksum round_checksums changes last_varied") | {
        "summariser": _summariser(old.summariser),
        "held_values": old.values[: old.held],
        "held_weights": None if old.weights is None else old.weights[: old.held],
    }


def _summariser(old: Any) -> Document:
    if old.tag == "batch_series":
        return _alike(old, "count batch_size pieces") | {"batches": old.room[: old.held]}
    if old.tag == "raw_values":
        return {"values": old.values[: old.count]}
    markers = {"markers": old.markers and _alike(old.markers)}
    return _alike(old, "count unfinished segments spectra mean_sums") | markers


def _snapshot(old: Any) -> Document:
    summary = old.summary if isinstance(old.summary, np.ndarray) else _alike(old.summary)
    if isinstance(summary, dict) and "extremes" in summary:
        summary["minimum"], summary["maximum"] = summary.pop("extremes")
    return _alike(old) | {"summary": summary}


def _estimate(old: Any) -> Document:
    return _alike(old, "statistic parameter low high decision") | {"value": old.estimate}


def _with_estimates(old: Any) -> Document:
    return _alike(old) | {"estimates": [*map(_estimate, old.estimates)]}


def _figures(old: Any) -> Document:
    return {
        "history": [*map(_with_estimates, old.history)],
        "traces": [
            _alike(each)
            | {"means": np.array(each.means), "mean": each.mean and _estimate(each.mean)}
            for each in old.traces
        ],
        "distribution": [*map(_estimate, old.distribution)],
    }
