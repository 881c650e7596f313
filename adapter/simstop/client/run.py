"""A simulator's part in an experiment."""

import atexit
import functools
import logging
import os
import threading
import time
from collections import Counter
from typing import Any, Self

import grpc

from simstop import wire
from simstop.client.link import Link
from simstop.client.metric import Metric
from simstop.client.pool import Pool
from simstop.client.settings import Settings, find_settings, from_environment
from simstop.connection import channel
from simstop.exports.shown import Report, shown
from simstop.v1 import simstop_pb2 as pb
from simstop.v1.simstop_pb2_grpc import ObservationServiceStub
from simstop.vocabulary import limits
from simstop.vocabulary.cursor import check_end_time
from simstop.vocabulary.plan import pooled_name
from simstop.vocabulary.report import Progress, Verdict
from simstop.vocabulary.series import Series
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError, SimstopError
from simstop_estimators.goal import GOAL_KEYS, Goal

_FLUSH_SECONDS = 0.1
_PARCEL_BYTES = 1 << 20  # with one more series, still under gRPC's 4 MiB
_log = logging.getLogger("simstop")


def connect(
    address: str | None = None,
    experiment: str | None = None,
    *,
    replication: int | None = None,
    timeout: float | None = None,
    token: str | None = None,
    ca_file: str | os.PathLike[str] | None = None,
) -> "Run":
    """Joins an experiment as one replication.

    Arguments left out come from SIMSTOP_ADDRESS, SIMSTOP_EXPERIMENT, SIMSTOP_REPLICATION,
    SIMSTOP_TIMEOUT, SIMSTOP_TOKEN and SIMSTOP_CA_FILE. `timeout` is how many seconds the server may
    stay silent; 45 by default. `ca_file` holds the certificates to trust for a tls:// address.
    With no server configured, the run is not `managed`: it drops its observations and never stops.
    """
    return Run(find_settings(address, experiment, replication, timeout, token, ca_file))


@functools.cache
def _say_unmanaged_once() -> None:
    _log.warning(
        "simstop: no server is configured, so nothing will stop this simulation; "
        "start it with `simstop run`"
    )


class Run:
    """Use it in a `with` block, or call `close`."""

    seed: int
    """Seed the model with this: it differs between replications."""
    replication: int
    managed: bool
    """False when no server is configured."""

    def __init__(self, settings: Settings | None) -> None:
        self.managed = settings is not None
        self._metrics: dict[str, Metric] = {}
        self._pools: tuple[str, ...] = ()
        self._names: dict[str, str] = {}
        self._flushing = threading.Lock()
        self._closed = False
        self._retired = threading.Event()
        self._link = None if settings is None else Link(settings)
        if self._link is None:
            _say_unmanaged_once()
            self.seed, self.replication = from_environment("SIMSTOP_SEED", int) or 1, 0
            return
        threading.Thread(
            target=self._keep_time, args=[self._link], name="simstop-clock", daemon=True
        ).start()
        self._link.wait_for_welcome()
        if self._link.welcome is None:
            self._retired.set()
            raise self._link.error or channel.UnreachableError(self._link.settings.address)
        self.seed, self.replication = self._link.welcome.seed, self._link.welcome.replication
        self._pools = tuple(self._link.welcome.pools)
        atexit.register(self.close)

    def metric(self, name: str, *, unit: str | None = None, **goal: Any) -> Metric:
        """The metric of that name. Ask for all before observing any, so the stop waits for each.

        The first call may give the model's own goal, with the keywords of `simstop.estimate`, such
        as `quantiles=[0.99]`. Whatever the command line sets comes first. `unit` is that of the
        mean, such as "s" or, for amounts, "bit/s". Names that `--pool` joins give one metric.
        """
        if unknown := sorted(goal.keys() - GOAL_KEYS):
            raise InputError(f"a goal has no {listed(unknown)}; there are {listed(GOAL_KEYS)}")
        own = Goal.of(**goal) if goal else None
        if (pooled := self._name_for(name)) not in self._metrics:
            make = Pool if pooled in self._pools else Metric
            new = make(pooled, own, self._flush, self._submit, self.managed)
            self._metrics.setdefault(pooled, new)
        self._metrics[pooled]._describe(name, own, unit)
        return self._metrics[pooled]

    def end_repetition(self, end_time: float | None = None) -> None:
        """Ends one run of the model. What follows is another, from the start, with its own clock.

        Each last level holds until `end_time`, and each rate is taken up to then.
        Do not seed the model again. No other thread may observe during this call.
        """
        self._flush(ends_run=True, end_time=self._checked(end_time))
        for metric in list(self._metrics.values()):
            metric._restart_clock()

    def should_stop(self) -> bool:
        """True once the verdict has fallen, or the server is gone for good. It reads a flag."""
        return self._closed if self._link is None else self._link.stop

    def checkpoint(self) -> Report:
        """Delivers all observations so far, and returns the experiment's current report."""
        return shown(wire.decode_report(self._checkpoint()))

    def fetch_verdict(self) -> tuple[Verdict, Progress]:
        """Asks the server for the verdict and the progress. `should_stop` does not need this."""
        request = pb.ShouldStopRequest(experiment=self._working_link().settings.experiment)
        reply: pb.ShouldStopResponse = self._call("ShouldStop", request)
        return wire.decode_verdict(reply.verdict), wire.decode_progress(reply.progress)

    def close(self, end_time: float | None = None) -> None:
        """Delivers what is left and ends the replication. Raises `SimstopError` if it cannot.

        `end_time` is that of the run which ends here, as in `end_repetition`.
        """
        try:
            end_time = None if self._closed else self._checked(end_time)
        except InputError as error:
            self._give_up(error)
            raise
        self._close(pb.Goodbye() if end_time is None else pb.Goodbye(end_time=end_time))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None or (isinstance(error, SystemExit) and not error.code):
            self.close()
        else:
            self._give_up(error)

    def _checked(self, end_time: float | None) -> float | None:
        if end_time is None or not self.managed:
            return None
        check_end_time(end_time, {name: each._cursor() for name, each in [*self._metrics.items()]})
        return float(end_time)

    def _give_up(self, error: BaseException) -> None:
        text = str(error) if isinstance(error, SimstopError) else repr(error)
        text = text[: limits.ERROR_CHARACTERS].encode(errors="replace").decode()
        try:
            self._close(pb.Goodbye(error=text, bad_input=isinstance(error, InputError)))
        except SimstopError as second:
            if second is not error:
                error.add_note(f"simstop could not end the replication either: {second}")

    def _name_for(self, name: str) -> str:
        """The metric's own, or its pool's."""
        if name not in self._names:
            limits.check_name("a metric's name", name, limits.METRIC_NAME_BYTES)
            self._names[name] = pooled_name(self._pools, name)
        return self._names[name]

    def _warnings_on_pools(self) -> list[str]:
        members = Counter(self._names.values())
        pools = [metric for metric in list(self._metrics.values()) if isinstance(metric, Pool)]
        return [warning for pool in pools for warning in pool._warnings(members[pool.name])]

    def _submit(self, estimate: pb.LocalEstimate) -> None:
        if self.managed:
            self._checkpoint(estimate)

    def _checkpoint(self, *estimates: pb.LocalEstimate) -> pb.Report:
        link = self._working_link()
        self._flush()
        request = pb.CheckpointRequest(
            experiment=link.settings.experiment,
            replication=self.replication,
            local_estimates=estimates,
        )
        while True:  # a server that has restarted meanwhile must first get the parcels again
            last = link.wait_until_received()
            reply: pb.CheckpointResponse = self._call("Checkpoint", request)
            link.stop |= reply.report.verdict.stop
            if link.stop or reply.durable_sequence >= last:
                return reply.report
            time.sleep(_FLUSH_SECONDS)

    def _close(self, goodbye: pb.Goodbye) -> None:
        if self._closed:
            return
        self._flush()
        self._closed = True
        goodbye.warnings.extend(self._warnings_on_pools())
        if self._link is not None:
            atexit.unregister(self.close)
            self._link.close(goodbye)
            self._retired.set()
            if self._link.error:
                raise self._link.error

    def _keep_time(self, link: Link) -> None:
        while not self._retired.wait(_FLUSH_SECONDS):
            link.tick(_FLUSH_SECONDS)
            # This thread must never wait: its ticks are what ends the waits of the others.
            # A busy server gets fewer, larger parcels, in place of a queue of small ones.
            if link.is_caught_up and self._flushing.acquire(blocking=False):
                try:
                    self._send_buffers()
                finally:
                    self._flushing.release()

    def _flush(self, ends_run: bool = False, end_time: float | None = None) -> None:
        if self._link is not None:
            self._link.wait_for_room()
        with self._flushing:
            self._send_buffers(ends_run, end_time)

    def _send_buffers(self, ends_run: bool = False, end_time: float | None = None) -> None:
        drained = [metric._drain() for metric in list(self._metrics.values())]
        if self._link is not None:
            # Looked for last and sent first, or those values could end the experiment without them.
            news = [metric._announcement() for metric in list(self._metrics.values())]
            _send(self._link, news)
            _send(self._link, drained, ends_run, end_time)

    def _working_link(self) -> Link:
        if self._link is None:
            raise SimstopError("no server is configured; check `run.managed` first")
        if self._link.error:
            raise self._link.error
        return self._link

    def _call(self, method: str, request: object) -> Any:
        """Rides out an absent server for as long as the stream does."""
        settings = self._working_link().settings
        address, credentials = settings.address, settings.credentials
        deadline = time.monotonic() + settings.timeout
        while True:
            with channel.open_channel(address, credentials) as connection:
                call = getattr(ObservationServiceStub(connection), method)
                try:
                    return call(request, settings.timeout, credentials.metadata)
                except grpc.RpcError as error:
                    failure = channel.explain(error, address)
            if time.monotonic() > deadline or not isinstance(failure, channel.UnreachableError):
                raise failure
            time.sleep(_FLUSH_SECONDS)
            self._working_link()


def _send(
    link: Link,
    all_series: list[Series | None],
    ends_run: bool = False,
    end_time: float | None = None,
) -> None:
    parcel: list[pb.Series] = []
    size = 0
    for series in all_series:
        if series is not None:
            parcel.append(wire.encode_series(series))
            size += 16 * len(series) + len(series.metric.encode())
        if size >= _PARCEL_BYTES:
            link.send(parcel)
            parcel, size = [], 0
    if parcel or ends_run:
        link.send(parcel, ends_run, end_time)
