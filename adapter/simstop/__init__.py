"""simstop stops a simulation when its means and percentiles are precise enough.

`connect` hooks up a simulator, and `estimate` analyses values in process.
All that is not named in `__all__` is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from simstop.vocabulary.version import __version__ as __version__

__all__ = [
    "Amounts",
    "InputError",
    "Metric",
    "Report",
    "Run",
    "SimstopError",
    "Spans",
    "TimeWeighted",
    "Weighted",
    "connect",
    "estimate",
]

if TYPE_CHECKING:
    from simstop.client.metric import Metric
    from simstop.client.run import Run, connect
    from simstop.exports.shown import Report
    from simstop.in_process.estimate import estimate
    from simstop.vocabulary.arrays import Amounts, Spans, TimeWeighted, Weighted
    from simstop_estimators.errors import InputError, SimstopError
else:
    # Loaded on first use, so that a simulator never pays for scipy, nor `--help` for gRPC.
    _HOMES = {
        "Amounts": "simstop.vocabulary.arrays",
        "InputError": "simstop_estimators.errors",
        "Metric": "simstop.client.metric",
        "Report": "simstop.exports.shown",
        "Run": "simstop.client.run",
        "SimstopError": "simstop_estimators.errors",
        "Spans": "simstop.vocabulary.arrays",
        "TimeWeighted": "simstop.vocabulary.arrays",
        "Weighted": "simstop.vocabulary.arrays",
        "connect": "simstop.client.run",
        "estimate": "simstop.in_process.estimate",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'simstop' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
