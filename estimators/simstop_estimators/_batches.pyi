from simstop_estimators.arrays import Floats
from simstop_estimators.batches import Batches

def condense(
    thresholds: Floats,
    edges: Floats,
    unsorted: Floats,
    unsorted_weights: Floats | None,
    values: Floats,
    weights: Floats | None,
    bits: bytes,
    output: Batches,
    /,
) -> None:
    """With any edges, each row of values must be sorted."""

def merge(
    thresholds: Floats, edges: Floats, pairs: Batches, bits: bytes, output: Batches, /
) -> None: ...
def fractions_up_to(
    thresholds: Floats, edges: Floats, batches: Batches, limit: float, output: Floats, /
) -> float:
    """Returns the sketches' nearest value above the limit."""

def quantile(
    thresholds: Floats, edges: Floats, batches: Batches, shares: Floats, p: float, /
) -> float:
    """The smallest value at which the sketches' pooled CDF reaches p."""
