"""Runs the services on a thread of their own."""

import asyncio
import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from simstop.connection.address import Address
from simstop.service.access import Access
from simstop.service.catalogue import Catalogue
from simstop.service.host import Resources
from simstop.service.listening import Certificate, listen
from simstop.service.management import ManagementHandlers
from simstop.service.memory import Memory, default_limit, tune_allocation
from simstop.service.observation import ObservationHandlers
from simstop.store.database import Database
from simstop.store.opening import open_store
from simstop.v1 import simstop_pb2, simstop_pb2_grpc
from simstop.vocabulary import limits

_OPTIONS = [
    # By default a second server would silently share the port.
    ("grpc.so_reuseport", 0),
    # Without pings, an engine whose machine has vanished would be waited for for hours.
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
    # A fixed window: gRPC's own grows to megabytes for each stream that the server holds back.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 1 << 20),
]
_SHUTDOWN_GRACE_SECONDS = 0.2
_FEWEST_THREADS = 4
"""So that a long analysis, or a slow disk, does not hold up other experiments."""


@dataclass(frozen=True)
class Settings:
    address: Address
    """Port 0 picks a free one."""
    data: Path | None = None
    """None keeps the experiments in memory."""
    token: str | None = field(default=None, repr=False)
    certificate: Certificate | None = None
    max_memory: int | None = None
    lost_after: float = limits.LOST_AFTER_SECONDS


class Server:
    """Serves while its `with` block lasts."""

    address: Address
    catalogue: Catalogue
    loop: asyncio.AbstractEventLoop

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._started: Future[None] = Future()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="simstop-server", daemon=True)

    def __enter__(self) -> Self:
        tune_allocation()
        self._thread.start()
        self._started.result()
        return self

    def __exit__(self, *_: object) -> None:
        self.loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _run(self) -> None:
        settings, threads = self.settings, max(os.cpu_count() or 0, _FEWEST_THREADS)
        try:
            with ExitStack() as stack:
                access = Access(settings.token)
                database = stack.enter_context(open_store(settings.data)) if settings.data else None
                workers = stack.enter_context(ThreadPoolExecutor(threads, "simstop-analysis"))
                memory = Memory(settings.max_memory or default_limit())
                resources = Resources(workers, memory, settings.lost_after)
                asyncio.run(self._serve(resources, access, database))
        except BaseException as error:
            if self._started.done():
                raise
            self._started.set_exception(error)

    async def _serve(self, resources: Resources, access: Access, database: Database | None) -> None:
        self.loop = asyncio.get_running_loop()
        self.catalogue = Catalogue(resources, access, database)
        server = grpc.aio.server(options=_OPTIONS, maximum_concurrent_rpcs=limits.CALLS)
        await _add_services(server, self.catalogue)
        self.address = listen(server, self.settings.address, self.settings.certificate)
        await server.start()
        self._started.set_result(None)
        await self._closing.wait()
        await server.stop(_SHUTDOWN_GRACE_SECONDS)
        await asyncio.gather(*(host.close() for host in self.catalogue))
        # gRPC logs a traceback for each handler that has not yet wound up when the loop ends.
        if handlers := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(handlers, timeout=_SHUTDOWN_GRACE_SECONDS)


async def _add_services(server: grpc.aio.Server, catalogue: Catalogue) -> None:
    ObservationHandlers(catalogue).add_to(server)
    simstop_pb2_grpc.add_ExperimentServiceServicer_to_server(ManagementHandlers(catalogue), server)
    names = [service.full_name for service in simstop_pb2.DESCRIPTOR.services_by_name.values()]
    health_service = health.aio.HealthServicer()
    for name in names:
        await health_service.set(name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(health_service, server)
    reflection.enable_server_reflection(
        [*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
