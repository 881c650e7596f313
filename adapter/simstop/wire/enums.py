"""Enums, by the names of their members."""

from enum import StrEnum
from typing import Any, TypeVar

from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.report import (
    ReplicationStatus,
    Status,
)
from simstop.vocabulary.series import Timing
from simstop_estimators.analysis import (
    Decision,
    MetricStatus,
    Statistic,
)
from simstop_estimators.errors import SimstopError
from simstop_estimators.goal import RunResult

_Enum = TypeVar("_Enum", bound=StrEnum)
_ENUMS: dict[type[StrEnum], tuple[Any, str]] = {
    Status: (pb.ExperimentStatus, "EXPERIMENT_STATUS_"),
    MetricStatus: (pb.MetricStatus, "METRIC_STATUS_"),
    ReplicationStatus: (pb.ReplicationStatus, "REPLICATION_STATUS_"),
    Statistic: (pb.Statistic, "STATISTIC_"),
    Decision: (pb.Decision, "DECISION_"),
    RunResult: (pb.RunResult, "RUN_RESULT_"),
    Timing: (pb.Timing, "TIMING_"),
}


def encode_enum(member: StrEnum | None) -> Any:
    if member is None:
        return 0
    values, prefix = _ENUMS[type(member)]
    return values.Value(prefix + member.name)


def decode_enum(kind: type[_Enum], number: int) -> _Enum:
    for member in kind:
        if encode_enum(member) == number:
            return member
    raise SimstopError(f"the server sent an unknown {kind.__name__} ({number}); upgrade simstop")
