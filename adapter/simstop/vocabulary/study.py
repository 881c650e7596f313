"""The reports on several settings of one model."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simstop.vocabulary.report import Report, Status

Value = int | float | str
_WHOLE = re.compile(r"[-+]?[0-9]{1,100}")
_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def parameter_value(text: str) -> Value:
    """A number, if it reads as one."""
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) and math.isfinite(float(text)) else text


def described(params: Mapping[str, Value]) -> str:
    """`load=0.8, policy=fifo`."""
    return ", ".join(f"{name}={value}" for name, value in params.items()) or "no parameters"


@dataclass(frozen=True)
class Point:
    params: Mapping[str, Value]
    report: Report

    @property
    def setting(self) -> str:
        return described(self.params)


@dataclass(frozen=True)
class Study:
    points: tuple[Point, ...]

    @property
    def status(self) -> Status:
        """A failure anywhere; or else that of the first point which has not converged."""
        unmet = [p.report.status for p in self.points if p.report.status is not Status.CONVERGED]
        return Status.FAILED if Status.FAILED in unmet else next(iter(unmet), Status.CONVERGED)

    @property
    def observations(self) -> int:
        """Over all metrics; a terminating run counts once."""
        return sum(
            (max if point.report.plan.terminating else sum)(
                [0, *(metric.observations for metric in point.report.metrics)]
            )
            for point in self.points
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status.value,
            "observations": self.observations,
            "points": [
                {"params": dict(point.params), "report": point.report.to_dict()}
                for point in self.points
            ],
        }
