import numpy as np
from numpy.typing import NDArray

from simstop_estimators.arrays import Floats

def waits(services: Floats, gaps: Floats, work: float, room: float = ..., /) -> float: ...
def responses(
    nodes: NDArray[np.void], jobs: NDArray[np.void], output: Floats, seed: int, /
) -> None: ...
