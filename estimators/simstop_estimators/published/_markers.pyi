from simstop_estimators.arrays import Floats

def update(
    probabilities: Floats, heights: Floats, positions: Floats, segments: Floats, history: Floats, /
) -> None:
    """Takes each row of `segments`, and then notes the heights in that row of `history`."""
