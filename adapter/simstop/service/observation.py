"""The handlers of ObservationService."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

import grpc
from google.protobuf.message import Message

from simstop import wire
from simstop.experiment.replications.replication import Replication
from simstop.service.catalogue import Catalogue
from simstop.service.host import Host, Seat
from simstop.service.intake import Intake, parsed_request
from simstop.service.status_codes import Context, errors_as_status
from simstop.store.events import ESTIMATES, Event
from simstop.v1 import simstop_pb2 as pb
from simstop_estimators.errors import InputError

_HELLO_SECONDS = 60.0


class ObservationHandlers:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    def add_to(self, server: grpc.aio.Server) -> None:
        """Observe takes its requests unparsed: each stream has one that waits for its turn, and a
        parsed one takes three times the memory."""
        handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
            "Observe": grpc.stream_stream_rpc_method_handler(self.Observe, None, _encoded),
            "Checkpoint": grpc.unary_unary_rpc_method_handler(
                self.Checkpoint, pb.CheckpointRequest.FromString, _encoded
            ),
            "ShouldStop": grpc.unary_unary_rpc_method_handler(
                self.ShouldStop, pb.ShouldStopRequest.FromString, _encoded
            ),
        }
        name = pb.DESCRIPTOR.services_by_name["ObservationService"].full_name
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, handlers)])

    async def Observe(
        self, request_iterator: AsyncIterator[bytes], context: Context
    ) -> AsyncIterator[pb.ObserveResponse]:
        async with errors_as_status(context):
            self._catalogue.access.require_engine(context, None)
            hello = await _hello(request_iterator)
            host, seat = self._host(hello.experiment, context), Seat()
            # This also runs when a broken connection leaves the generator suspended for good.
            context.add_done_callback(lambda _: host.leave(seat))  # type: ignore[arg-type]
            number = hello.replication if hello.HasField("replication") else None
            replication = await host.join(number, hello.engine_id, seat)
            welcome = pb.Welcome(
                replication=replication.number,
                seed=replication.seed or 0,
                terminating=host.plan.terminating,
                pools=host.plan.pools,
                goal_patterns=host.plan.goals,
            )
            told, answered = _reply(host, replication), 0
            first = pb.ObserveResponse(welcome=welcome)
            first.MergeFrom(told)
            yield first
            intake = Intake(request_iterator, host, seat, replication.number)
            context.add_done_callback(lambda _: intake.task.cancel())  # type: ignore[arg-type]
            # Replies go their own way, so that the next parcel need not wait for one to be sent.
            ended = False
            while not ended:
                await seat.news.wait()
                seat.news.clear()
                if ended := intake.task.done():
                    intake.task.result()
                host.require_seat(seat)
                if (reply := _reply(host, replication)) != told or answered < intake.asked:
                    told, answered = reply, intake.asked
                    yield reply

    async def Checkpoint(
        self, request: pb.CheckpointRequest, context: Context
    ) -> pb.CheckpointResponse:
        async with errors_as_status(context):
            host, number = self._host(request.experiment, context), request.replication
            await host.read(lambda experiment: experiment.roster[number])
            if request.local_estimates:
                await host.perform(Event(ESTIMATES, request, number))
            await host.save()
            return pb.CheckpointResponse(
                durable_sequence=host.durable(number),
                report=await host.read(lambda experiment: wire.encode_report(experiment.report())),
            )

    async def ShouldStop(
        self, request: pb.ShouldStopRequest, context: Context
    ) -> pb.ShouldStopResponse:
        async with errors_as_status(context):
            host = self._host(request.experiment, context)
            return pb.ShouldStopResponse(
                verdict=wire.encode_verdict(host.verdict),
                progress=wire.encode_progress(host.progress),
            )

    def _host(self, experiment: str, context: Context) -> Host:
        self._catalogue.access.require_engine(context, experiment)
        return self._catalogue[experiment]


async def _hello(requests: AsyncIterator[bytes]) -> pb.Hello:
    try:
        async with asyncio.timeout(_HELLO_SECONDS):
            first = parsed_request(await anext(requests, b""))
    except TimeoutError:
        first = None
    if first is None or not first.HasField("hello"):
        raise InputError("an Observe stream must begin with a hello")
    return first.hello


def _encoded(message: Message) -> bytes:
    return message.SerializeToString()


def _reply(host: Host, replication: Replication) -> pb.ObserveResponse:
    return pb.ObserveResponse(
        received_sequence=replication.last_sequence,
        durable_sequence=host.durable(replication.number),
        verdict=wire.encode_verdict(host.verdict),
    )
