"""The handlers of ExperimentService."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from simstop import wire
from simstop.experiment.experiment import Experiment
from simstop.service.catalogue import Catalogue
from simstop.service.status_codes import Context, errors_as_status
from simstop.store.events import Event
from simstop.v1 import simstop_pb2 as pb
from simstop.v1.simstop_pb2_grpc import ExperimentServiceServicer
from simstop.vocabulary import limits
from simstop_estimators.errors import LimitError


class ManagementHandlers(ExperimentServiceServicer):
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    async def CreateExperiment(
        self, request: pb.CreateExperimentRequest, context: Context
    ) -> pb.CreateExperimentResponse:
        async with self._call(context) as catalogue:
            if len(request.plan.goals) > limits.GOALS:
                raise LimitError(f"a plan takes at most {limits.GOALS:,} goals; use wildcards")
            host = await catalogue.create(request.name, wire.decode_plan(request.plan))
            return pb.CreateExperimentResponse(report=await host.read(_report))

    async def GetExperiment(
        self, request: pb.GetExperimentRequest, context: Context
    ) -> pb.GetExperimentResponse:
        async with self._call(context) as catalogue:
            return await catalogue[request.name].read(partial(_view, request=request))

    async def GetExperimentToken(
        self, request: pb.GetExperimentTokenRequest, context: Context
    ) -> pb.GetExperimentTokenResponse:
        async with self._call(context) as catalogue:
            token = catalogue.access.token_for(catalogue[request.name].salt)
            return pb.GetExperimentTokenResponse(token=token)

    async def ListExperiments(
        self, request: pb.ListExperimentsRequest, context: Context
    ) -> pb.ListExperimentsResponse:
        async with self._call(context) as catalogue:
            return pb.ListExperimentsResponse(
                experiments=[
                    pb.ExperimentSummary(
                        name=host.name,
                        verdict=wire.encode_verdict(host.verdict),
                        progress=wire.encode_progress(host.progress),
                    )
                    for host in catalogue
                ]
            )

    async def CancelExperiment(
        self, request: pb.CancelExperimentRequest, context: Context
    ) -> pb.CancelExperimentResponse:
        async with self._call(context) as catalogue:
            host = catalogue[request.name]
            await host.perform(Event.of("cancel"))
            return pb.CancelExperimentResponse(report=await host.read(_report))

    async def DeleteExperiment(
        self, request: pb.DeleteExperimentRequest, context: Context
    ) -> pb.DeleteExperimentResponse:
        async with self._call(context) as catalogue:
            await catalogue.delete(request.name)
            return pb.DeleteExperimentResponse()

    async def AbandonReplication(
        self, request: pb.AbandonReplicationRequest, context: Context
    ) -> pb.AbandonReplicationResponse:
        async with self._call(context) as catalogue:
            host, number = catalogue[request.experiment], request.replication
            if not request.replace:
                await host.perform(Event.finish(number, request.error))
                return pb.AbandonReplicationResponse()
            error = request.error[: limits.ERROR_CHARACTERS]
            added = await host.perform(Event.of("replace", number, error))
            return pb.AbandonReplicationResponse(
                replacement=added and pb.Welcome(replication=added.number, seed=added.seed)
            )

    async def DeferReplications(
        self, request: pb.DeferReplicationsRequest, context: Context
    ) -> pb.DeferReplicationsResponse:
        async with self._call(context) as catalogue:
            event = Event.of("defer", sorted(set(request.replications)))
            await catalogue[request.experiment].perform(event)
            return pb.DeferReplicationsResponse()

    @asynccontextmanager
    async def _call(self, context: Context) -> AsyncIterator[Catalogue]:
        async with errors_as_status(context):
            self._catalogue.access.require_manager(context)
            yield self._catalogue


def _report(experiment: Experiment) -> pb.Report:
    return wire.encode_report(experiment.report())


def _view(experiment: Experiment, request: pb.GetExperimentRequest) -> pb.GetExperimentResponse:
    return pb.GetExperimentResponse(
        report=wire.encode_report(experiment.report(request.replications, request.figures)),
        progress=wire.encode_progress(experiment.progress()),
        metric_progress={
            metric.name: wire.encode_progress(metric.progress()) for metric in experiment.metrics
        },
    )
