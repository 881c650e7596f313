"""Manages a server's experiments."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import grpc

from simstop import wire
from simstop.connection import channel
from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop.v1 import simstop_pb2 as pb
from simstop.v1.simstop_pb2_grpc import ExperimentServiceStub
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Progress, Report, Verdict

_Reply = TypeVar("_Reply")
_TIMEOUT_SECONDS = 60.0


@dataclass(frozen=True)
class View:
    """An experiment at one moment."""

    report: Report
    progress: Progress
    metric_progress: dict[str, Progress]


class Remote:
    def __init__(self, address: Address, credentials: Credentials) -> None:
        self.address = address
        self._channel = channel.open_channel(address, credentials)
        self._credentials = credentials
        self._service = ExperimentServiceStub(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._channel.close()

    def create(self, name: str, plan: Plan) -> Report:
        request = pb.CreateExperimentRequest(name=name, plan=wire.encode_plan(plan))
        return wire.decode_report(self._call(self._service.CreateExperiment, request).report)

    def view(self, name: str, only: Iterable[int] = (), with_figures: bool = False) -> View:
        reply = self._call(
            self._service.GetExperiment,
            pb.GetExperimentRequest(name=name, replications=only, figures=with_figures),
        )
        return View(
            wire.decode_report(reply.report),
            wire.decode_progress(reply.progress),
            {name: wire.decode_progress(entry) for name, entry in reply.metric_progress.items()},
        )

    def engine_credentials(self, name: str) -> Credentials:
        """Their token is None if the server needs none."""
        request = pb.GetExperimentTokenRequest(name=name)
        token = self._call(self._service.GetExperimentToken, request).token
        return Credentials(token or None, self._credentials.ca_file)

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

    def replace(self, name: str, replication: int, error: str) -> tuple[int, int] | None:
        """Abandons a replication, and returns the number and seed of its replacement."""
        request = pb.AbandonReplicationRequest(
            experiment=name, replication=replication, error=error, replace=True
        )
        added = self._call(self._service.AbandonReplication, request).replacement
        return (added.replication, added.seed) if added.seed else None

    def defer(self, name: str, replications: Iterable[int]) -> None:
        request = pb.DeferReplicationsRequest(experiment=name, replications=replications)
        self._call(self._service.DeferReplications, request)

    def _call(self, method: Callable[..., _Reply], request: Any) -> _Reply:
        try:
            return method(request, timeout=_TIMEOUT_SECONDS, metadata=self._credentials.metadata)
        except grpc.RpcError as error:
            raise channel.explain(error, self.address) from None
