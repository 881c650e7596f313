"""Runs the services on a thread of their own."""

import asyncio
import os
import socket
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from simstop.address import Address
from simstop.service.catalogue import Catalogue
from simstop.service.management import ManagementHandlers
from simstop.service.observation import ObservationHandlers
from simstop.v1 import simstop_pb2, simstop_pb2_grpc
from simstop_estimators.errors import SimstopError

LOST_AFTER_SECONDS = 60.0
"""Longer than the clients keep trying to reconnect."""
_OPTIONS = [
    # By default a second server would silently share the port.
    ("grpc.so_reuseport", 0),
    # Without pings, an engine whose machine has vanished would be waited for for hours.
    ("grpc.keepalive_time_ms", 60_000),
]
_SHUTDOWN_GRACE_SECONDS = 0.2


class Server:
    """Serves while its `with` block lasts. Port 0 picks a free one; `address` then has it."""

    def __init__(self, address: Address, lost_after: float = LOST_AFTER_SECONDS) -> None:
        self.address = address
        self._lost_after = lost_after
        self._started: Future[asyncio.AbstractEventLoop] = Future()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="simstop-server", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._started.result()
        return self

    def __exit__(self, *_: object) -> None:
        self._started.result().call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _run(self) -> None:
        # At least two, so that one long analysis does not hold up other experiments.
        threads = max(os.cpu_count() or 0, 2)
        try:
            with ThreadPoolExecutor(threads, "simstop-analysis") as workers:
                asyncio.run(self._serve(Catalogue(workers, self._lost_after)))
        except BaseException as error:
            if self._started.done():
                raise
            self._started.set_exception(error)

    async def _serve(self, catalogue: Catalogue) -> None:
        server = grpc.aio.server(options=_OPTIONS)
        await _add_services(server, catalogue)
        self.address = _listen(server, self.address)
        await server.start()
        self._started.set_result(asyncio.get_running_loop())
        await self._closing.wait()
        for host in catalogue:
            host.stop_clocks()
        await server.stop(_SHUTDOWN_GRACE_SECONDS)
        # gRPC logs a traceback for each handler that has not yet wound up when the loop ends.
        if handlers := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(handlers, timeout=_SHUTDOWN_GRACE_SECONDS)


async def _add_services(server: grpc.aio.Server, catalogue: Catalogue) -> None:
    simstop_pb2_grpc.add_ObservationServiceServicer_to_server(
        ObservationHandlers(catalogue), server
    )
    simstop_pb2_grpc.add_ExperimentServiceServicer_to_server(ManagementHandlers(catalogue), server)
    names = [service.full_name for service in simstop_pb2.DESCRIPTOR.services_by_name.values()]
    health_service = health.aio.HealthServicer()
    for name in names:
        await health_service.set(name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(health_service, server)
    reflection.enable_server_reflection(
        [*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )


def _listen(server: grpc.aio.Server, address: Address) -> Address:
    # A name such as localhost has several addresses, and gRPC is content with any one of them.
    literal = address.resolved()
    family = socket.AF_INET6 if ":" in literal.host else socket.AF_INET
    try:
        # A trial first, since gRPC does not say why it fails.
        socket.create_server((literal.host, literal.port), family=family).close()
        return Address(literal.host, server.add_insecure_port(str(literal)))
    except (OSError, RuntimeError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise SimstopError(f"cannot listen on {literal}: {cause}") from None
