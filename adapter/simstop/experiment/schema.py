"""A stored experiment. The keys are the store's format; `simstop_estimators.schema` has the rest.

A key is never renamed, removed or given another meaning. A new one is `NotRequired`, and is read
with a default that stands for the documents without it. Enums are stored by their values. What
follows from the plan, such as which parts an experiment has, is not stored.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict, final

import numpy as np
from numpy.typing import NDArray

from simstop_estimators import schema as estimators
from simstop_estimators.arrays import Floats, Integers


class Plan(TypedDict):
    goals: Mapping[str, estimators.Goal]
    method: str
    method_options: Mapping[str, str]
    replications: int | None
    lockstep: bool
    joint: bool
    seed: int | None
    max_time: float | None
    terminating: bool
    figures: bool
    supervised: bool
    recorded: bool
    pools: NotRequired[Sequence[str]]
    units: NotRequired[Mapping[str, str]]


class Verdict(TypedDict):
    status: str
    reason: str
    bad_input: bool


class Cursor(TypedDict):
    count: int
    earlier: int
    last_time: float | None
    last_value: float
    weighted: bool
    timing: NotRequired[str]
    carried: NotRequired[float]


class Rerun(TypedDict):
    runs: int
    counts: Mapping[str, int]


class Replication(TypedDict):
    number: int
    seed: int | None
    status: str
    engine_id: str
    last_sequence: int
    error: str | None
    bad_input: bool
    cursors: Mapping[str, Cursor]
    local_estimates: int
    next_roll_call: int
    repetition: int
    rerun: Rerun | None
    late: bool
    was_lost: bool
    replacement: int | None
    obeyed_the_stop: NotRequired[bool]
    end_time: NotRequired[float | None]
    came_too_late: NotRequired[bool]


class Roster(TypedDict):
    replications: Sequence[Replication]
    aside: Sequence[int]
    numbers_by_engine: Mapping[str, int]
    warnings: NotRequired[Sequence[str]]


class Names(TypedDict):
    kinds: Mapping[str, str | None]
    own_goals: Mapping[str, estimators.Goal]
    missing: Sequence[str]
    unheard: Sequence[str]
    units: NotRequired[Mapping[str, str]]
    wildcards: NotRequired[Mapping[str, str]]
    has_end_times: NotRequired[bool]


class SteadyRuns(TypedDict):
    ended: int


class Fingerprint(TypedDict):
    count: int
    whole: int
    opening: int
    rises: int
    falls: int


class Tally(TypedDict):
    total: float
    duration: float
    maximum: float
    last: float
    weight: float | None
    is_closed: NotRequired[bool]
    fingerprint: NotRequired[Fingerprint]
    sketch: NotRequired[estimators.RunSketch | None]


class OpenRun(TypedDict):
    replication: int
    tallies: Mapping[str, Tally]


@final
class Results(TypedDict):
    metric: str
    values: Floats
    weights: Floats | None


@final
class EndedRun(TypedDict):
    results: Sequence[Results]
    fingerprint: int | None
    opening: int | None


class Queue(TypedDict):
    replication: int
    results: Sequence[Results | EndedRun | None]
    """None stands for the end of a run whose results stand before it."""


class Slot(TypedDict):
    turn: int
    runs: int
    passed_by: bool
    copies: NotRequired[int]
    copies_in_a_row: NotRequired[int]


class Slots(TypedDict):
    slots: Sequence[Slot]
    queues: Sequence[Queue]
    exiting: Sequence[int]
    patient: bool
    ended_runs: int
    failures_in_a_row: int


class Repeats(TypedDict):
    capacity: int
    known: NDArray[np.uint64]
    ties: int
    suspects: Sequence[int]
    sources: Integers
    bits: float
    openings: NDArray[np.uint64]
    """Rows of a key and its value, as is `left_out`."""
    is_scripted: bool
    left_out: NDArray[np.uint64]


class Sieve(TypedDict):
    runs: Repeats
    held_runs: Sequence[Sequence[Results]]
    values: Mapping[str, Repeats]
    held_values: Mapping[str, Sequence[Results]]
    values_in_run: Mapping[str, int]
    is_stale: bool


class RunSums(TypedDict):
    slot: int
    sums: Floats


class Dependence(TypedDict):
    opening: Floats
    count: int
    next_look: float
    sums: Floats
    squared_sizes: float
    open_runs: Sequence[RunSums]


class Variety(TypedDict):
    is_shown: bool
    has_odd_numbers: bool
    firsts: Mapping[str, int]


class TerminatingRuns(TypedDict):
    open_runs: Sequence[OpenRun]
    slots: Slots
    sieves: NotRequired[Sequence[Sieve]]
    dependences: NotRequired[Mapping[str, Dependence]]
    variety: NotRequired[Variety]


class LaneId(TypedDict):
    slot: int
    repetition: int


class RoundSnapshot(TypedDict):
    position: int
    snapshot: estimators.Snapshot


class Lane(TypedDict):
    id: LaneId
    start: int
    position: int
    count: int
    snapshots: Sequence[RoundSnapshot]
    stream: estimators.Stream | None
    last: estimators.Snapshot | None
    """In place of a stream, once the run has ended, or for an engine's own estimates."""


class RollCall(TypedDict):
    slot: int
    position: int


class Attendance(TypedDict):
    silent: Sequence[int]
    last_roll_calls: Sequence[RollCall]


class Lockstep(TypedDict):
    round: int


class PooledLane(TypedDict):
    id: LaneId
    snapshot: estimators.Snapshot


class Analyst(TypedDict):
    method: Any
    """Declared by each method that has a state, as `estimators.Auto` is."""
    pool: Sequence[PooledLane]
    analysed: int
    error_rate: float
    analysis: estimators.Analysis


class Round(TypedDict):
    observations: int
    estimates: Sequence[estimators.Estimate]


class Figures(TypedDict):
    history: Sequence[Round]
    traces: Sequence[estimators.Trace]
    distribution: Sequence[estimators.Estimate]


class Metric(TypedDict):
    name: str
    goal: estimators.Goal
    kind: str | None
    received: int
    out_of_budget: bool
    form: estimators.BatchForm | Mapping[str, Any]
    lanes: Sequence[Lane]
    attendance: Attendance
    pacing: Lockstep | Mapping[str, Any]
    analyst: Analyst
    figures: Figures | None
    is_idle: NotRequired[bool]
    remarks: NotRequired[Sequence[str]]


class Metrics(TypedDict):
    received: int
    metrics: Sequence[Metric]


class Experiment(TypedDict):
    plan: Plan
    verdict: Verdict
    roster: Roster
    names: Names
    runs: SteadyRuns | TerminatingRuns
    metrics: Metrics


class Outcome(TypedDict):
    verdict: Verdict
    received: int
