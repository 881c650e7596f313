"""The handlers of ExperimentService."""

from simstop import wire
from simstop.service.catalogue import Catalogue
from simstop.service.status_codes import Context, errors_as_status
from simstop.v1 import simstop_pb2 as pb
from simstop.v1.simstop_pb2_grpc import ExperimentServiceServicer


class ManagementHandlers(ExperimentServiceServicer):
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    async def CreateExperiment(
        self, request: pb.CreateExperimentRequest, context: Context
    ) -> pb.CreateExperimentResponse:
        async with errors_as_status(context):
            host = await self._catalogue.create(request.name, wire.decode_plan(request.plan))
            return pb.CreateExperimentResponse(report=wire.encode_report(await host.report()))

    async def GetExperiment(
        self, request: pb.GetExperimentRequest, context: Context
    ) -> pb.GetExperimentResponse:
        async with errors_as_status(context):
            host = self._catalogue[request.name]
            return pb.GetExperimentResponse(
                report=wire.encode_report(await host.report()),
                progress=wire.encode_progress(host.progress),
                metric_progress={
                    name: wire.encode_progress(progress)
                    for name, progress in (await host.metric_progress()).items()
                },
            )

    async def ListExperiments(
        self, request: pb.ListExperimentsRequest, context: Context
    ) -> pb.ListExperimentsResponse:
        return pb.ListExperimentsResponse(
            experiments=[
                pb.ExperimentSummary(
                    name=host.name,
                    verdict=wire.encode_verdict(host.verdict),
                    progress=wire.encode_progress(host.progress),
                )
                for host in self._catalogue
            ]
        )

    async def CancelExperiment(
        self, request: pb.CancelExperimentRequest, context: Context
    ) -> pb.CancelExperimentResponse:
        async with errors_as_status(context):
            host = self._catalogue[request.name]
            await host.cancel()
            return pb.CancelExperimentResponse(report=wire.encode_report(await host.report()))

    async def DeleteExperiment(
        self, request: pb.DeleteExperimentRequest, context: Context
    ) -> pb.DeleteExperimentResponse:
        async with errors_as_status(context):
            await self._catalogue.delete(request.name)
            return pb.DeleteExperimentResponse()

    async def AbandonReplication(
        self, request: pb.AbandonReplicationRequest, context: Context
    ) -> pb.AbandonReplicationResponse:
        async with errors_as_status(context):
            host = self._catalogue[request.experiment]
            await host.finish(request.replication, request.error)
            return pb.AbandonReplicationResponse()
