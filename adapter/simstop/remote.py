"""Manages a server's experiments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import grpc

from simstop import channel, wire
from simstop.address import Address
from simstop.plan import Plan
from simstop.report import Progress, Report, Verdict
from simstop.v1 import simstop_pb2 as pb
from simstop.v1.simstop_pb2_grpc import ExperimentServiceStub

_Reply = TypeVar("_Reply")
_TIMEOUT_SECONDS = 60.0


@dataclass(frozen=True)
class View:
    """An experiment at one moment."""

    report: Report
    progress: Progress
    metric_progress: dict[str, Progress]


class Remote:
    def __init__(self, address: Address) -> None:
        self.address = address
        self._channel = channel.open_channel(address)
        self._service = ExperimentServiceStub(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._channel.close()

    def create(self, name: str, plan: Plan) -> Report:
        request = pb.CreateExperimentRequest(name=name, plan=wire.encode_plan(plan))
        return wire.decode_report(self._call(self._service.CreateExperiment, request).report)

    def view(self, name: str) -> View:
        reply = self._call(self._service.GetExperiment, pb.GetExperimentRequest(name=name))
        return View(
            wire.decode_report(reply.report),
            wire.decode_progress(reply.progress),
            {name: wire.decode_progress(entry) for name, entry in reply.metric_progress.items()},
        )

    def summaries(self) -> dict[str, tuple[Verdict, Progress]]:
        reply = self._call(self._service.ListExperiments, pb.ListExperimentsRequest())
        return {
            entry.name: (wire.decode_verdict(entry.verdict), wire.decode_progress(entry.progress))
            for entry in reply.experiments
        }

    def cancel(self, name: str) -> Report:
        reply = self._call(self._service.CancelExperiment, pb.CancelExperimentRequest(name=name))
        return wire.decode_report(reply.report)

    def delete(self, name: str) -> None:
        self._call(self._service.DeleteExperiment, pb.DeleteExperimentRequest(name=name))

    def abandon(self, name: str, replication: int, error: str) -> None:
        request = pb.AbandonReplicationRequest(
            experiment=name, replication=replication, error=error
        )
        self._call(self._service.AbandonReplication, request)

    def _call(self, method: Callable[..., _Reply], request: Any) -> _Reply:
        try:
            return method(request, timeout=_TIMEOUT_SECONDS)
        except grpc.RpcError as error:
            raise channel.explain(error, self.address) from None
