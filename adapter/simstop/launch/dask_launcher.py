"""Runs replications on a Dask cluster, one to a worker's thread."""

import logging
import os
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, Self

import distributed
from distributed.comm.addressing import get_address_host_port
from distributed.utils import get_ip

from simstop.launch import dask_task
from simstop.launch.engine import Echo, Ending, Job, LauncherError
from simstop_estimators.errors import InputError, SimstopError

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 1.0
_FAREWELL_SECONDS = 5.0
_PATIENCE_SECONDS = 10.0
"""Without a start, after which the cluster counts as full: other people's work may fill it."""


class DaskEngine:
    future: Any

    def __init__(self, launcher: "DaskLauncher", echo: Echo) -> None:
        self.worker: str | None = None
        self._launcher = launcher
        self._echo = echo
        self._ending: Ending | None = None
        self._dismissed_at: float | None = None

    @property
    def started(self) -> bool:
        return self.worker is not None

    @property
    def holds_a_thread(self) -> bool:
        return self.started and self._ending is None

    def hear(self, kind: str, detail: Any) -> None:
        if kind == dask_task.STARTED:
            self.worker = detail
        elif kind == dask_task.OUTPUT:
            self._echo(list(detail))
        else:
            self._ending = Ending(**detail)

    def ending(self) -> Ending | None:
        if self._ending is None and self._is_lost():
            self._cancel()
            self._ending = Ending(f"its Dask worker {self.worker or ''} was lost", lost=True)
        return self._ending

    def dismiss(self) -> bool:
        if self._dismissed_at is not None or self._ending:
            return False
        self._dismissed_at = time.monotonic()
        self._cancel()
        return True

    def _cancel(self) -> None:
        with suppress(Exception):  # Dask has many errors for a scheduler that is gone
            self.future.cancel()

    def _is_lost(self) -> bool:
        self._launcher.require_scheduler()
        if self._dismissed_at is not None:
            return time.monotonic() - self._dismissed_at > _FAREWELL_SECONDS
        if self.future.status == "cancelled":
            return True
        if self.future.status == "error":
            error = self.future.exception()
            if isinstance(error, SimstopError):
                error.args = (f"on a Dask worker: {error}",)
                raise error
            if not isinstance(error, distributed.KilledWorker):
                raise LauncherError(f"a Dask worker could not run the replication: {error!r}")
            return True
        if self.future.status == "finished" and not self.future.result():
            return True
        return self.worker is not None and not self._launcher.has_worker(self.worker)


class DaskLauncher:
    """Connected while its `with` block lasts. Dask itself ends the tasks of a client that dies."""

    def __init__(self, scheduler: str) -> None:
        self._scheduler = scheduler
        self._engines: dict[int, DaskEngine] = {}
        self._threads: dict[str, int] = {}
        self._counted_at = self._last_start = -_CENSUS_SECONDS

    def __enter__(self) -> Self:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its errors come as ours
        try:
            self._client = distributed.Client(self._scheduler, timeout=_CONNECT_SECONDS)
        except ValueError as error:
            raise InputError(f"{self._scheduler!r} is no Dask address: {error}") from None
        except OSError:
            raise SimstopError(
                f"no Dask scheduler answers at {self._scheduler}; check the address, or start one "
                "with `dask scheduler`"
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError, RuntimeError), self._client:
            if self._client.status == "running":
                futures = [engine.future for engine in self._engines.values()]
                self._client.cancel(futures)
                for future in futures:
                    distributed.Event(future.key, self._client).clear()

    @property
    def own_host(self) -> str:
        """This machine, as the scheduler's network knows it."""
        host, port = get_address_host_port(self._client.scheduler_info()["address"])
        return str(get_ip(host, port))

    def start(self, job: Job, echo: Echo) -> DaskEngine:
        if not self._engines:
            self._client.subscribe_topic(job.experiment, self._hear)
        # The engine first, since news of it comes on another thread.
        engine = self._engines[job.replication] = DaskEngine(self, echo)
        engine.future = self._client.submit(
            dask_task.host_replication,
            job,
            os.getcwd(),
            key=dask_task.key_of(job),
            priority=-job.replication,
        )
        return engine

    def is_full(self) -> bool:
        busy = sum(engine.holds_a_thread for engine in self._engines.values())
        stalled = time.monotonic() - self._last_start > _PATIENCE_SECONDS
        return busy > 0 and (stalled or busy >= sum(self._census().values()))

    @property
    def has_workers(self) -> bool:
        return bool(self._census())

    def require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._gone()

    def _gone(self) -> LauncherError:
        return LauncherError(f"the Dask scheduler at {self._scheduler} is gone")

    def has_worker(self, address: str) -> bool:
        return address in self._census() or address in self._census(fresh=True)

    def _census(self, fresh: bool = False) -> dict[str, int]:
        if fresh or time.monotonic() - self._counted_at > _CENSUS_SECONDS:
            try:
                self._threads, self._counted_at = self._client.nthreads(), time.monotonic()
            except (OSError, RuntimeError, CancelledError):
                raise self._gone() from None
        return self._threads

    def _hear(self, event: tuple[float, list[Any]]) -> None:
        number, kind, detail = event[1]
        if kind == dask_task.STARTED:
            self._last_start = time.monotonic()
        self._engines[number].hear(kind, detail)
