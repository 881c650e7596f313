"""The estimators' part of a stored experiment. The keys are the store's format.

A key is never renamed, removed or given another meaning. A new one is `NotRequired`, and is read
with a default that stands for the documents without it. Enums are stored by their values.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from simstop_estimators.arrays import Floats

Batches = NDArray[np.void]
"""Its fields are stored with their names. One that a later layout adds is read as 0."""


class Goal(TypedDict):
    settings: Mapping[str, Any]
    """By their names in `--config`."""
    defaulted: Sequence[str]


class Estimate(TypedDict):
    statistic: str
    parameter: float | None
    value: float
    low: float | None
    high: float | None
    decision: str | None


class Extrapolation(TypedDict):
    observed_maximum: float
    peaks: int
    shape: float | None
    fit: float | None
    estimates: Sequence[Estimate]
    withheld: str | None


class Analysis(TypedDict):
    status: str
    observations: int
    discarded: int
    estimates: Sequence[Estimate]
    warnings: Sequence[str]
    needed: float | None
    pointwise: bool
    next_look: float
    exhausted: bool
    extrapolation: Extrapolation | None
    runs_agree: NotRequired[bool]


class Trace(TypedDict):
    replication: int
    repetition: int
    count: int
    batch_size: int
    means: Floats
    cut: int
    mean: Estimate | None


class LocalEstimate(TypedDict):
    count: int
    value: float
    standard_error: float
    degrees_of_freedom: float


class Layout(TypedDict):
    quantiles: Sequence[float]
    thresholds: Floats
    edges: Floats


class WeightedLayout(TypedDict):
    quantiles: Sequence[float]
    thresholds: Sequence[float]


class BatchForm(TypedDict):
    layout: Layout | WeightedLayout
    fewest_batches: int


class BatchSummariser(TypedDict):
    count: int
    batch_size: int
    batches: Batches
    pieces: Sequence[Batches]


class RunSketch(TypedDict):
    seed: int
    blocks: int
    held_values: Floats
    held_weights: Floats | None
    pieces: Sequence[Batches]


class RawValues(TypedDict):
    values: Floats


class Markers(TypedDict):
    probabilities: Floats
    positions: Floats
    heights: Floats


class MarkerSummariser(TypedDict):
    count: int
    unfinished: Floats
    markers: Markers | None
    segments: int
    spectra: Floats
    mean_sums: Floats


class Segments(TypedDict):
    count: int
    segments: int
    minimum: float
    maximum: float
    values: Floats
    sparsities: Floats
    spectra: Floats
    between: Floats


class Stream(TypedDict):
    count: int
    summariser: BatchSummariser | RawValues | MarkerSummariser
    held_values: Floats
    held_weights: Floats | None
    checksum: int
    round_checksums: str
    changes: int
    last_varied: int


class Snapshot(TypedDict):
    count: int
    summary: Batches | Floats | Segments | LocalEstimate
    checksum: int
    round_checksums: str
    distinctive: bool


class Confirmation(TypedDict):
    sound_since: int | None


class Suspicion(TypedDict):
    since: int | None
    confirmed: bool


class Lookout(TypedDict):
    memory: Suspicion
    tail: Suspicion


class Auto(TypedDict):
    confirmation: Confirmation
    lookout: NotRequired[Lookout]


class Weighted(TypedDict):
    confirmation: Confirmation
