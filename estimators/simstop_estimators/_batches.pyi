from simstop_estimators.arrays import Floats
from simstop_estimators.batches import Batches

def condense(
    thresholds: Floats,
    edges: Floats,
    values: Floats,
    weights: Floats | None,
    draws: Floats,
    output: Batches,
    /,
) -> None:
    """With any edges, each row of values must be sorted."""

def merge(
    thresholds: Floats, edges: Floats, pairs: Batches, draws: Floats, output: Batches, /
) -> None: ...
def fractions_up_to(
    thresholds: Floats, edges: Floats, batches: Batches, limit: float, output: Floats, /
) -> tuple[float, float]:
    """Returns the sketches' nearest values: the one at or below the limit, and the one above."""
