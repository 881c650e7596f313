"""The Observe stream: numbered parcels out, acknowledgements and the verdict in."""

import random
import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import grpc

from simstop.client.settings import Settings
from simstop.connection import channel
from simstop.v1 import simstop_pb2 as pb
from simstop.v1.simstop_pb2_grpc import ObservationServiceStub
from simstop_estimators.errors import SimstopError

_WINDOW_VALUES = 2 << 20
_MOST_UNANSWERED = 256
"""Parcels. Tiny ones would otherwise queue up for minutes of the server's time."""
_FIRST_CONTACT_SECONDS = 3.0
_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 2.0
_jitter = random.SystemRandom()
"""Spreads out the engines that return to a server. The shared generator may be the model's."""


@dataclass(frozen=True)
class _Pending:
    sequence: int
    values: int
    request: pb.ObserveRequest


class Link:
    """Keeps parcels until they are durable, and replays them after a reconnect.

    A thread of its own reads the replies. Its waits end only because someone calls `tick`.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.welcome: pb.Welcome | None = None
        self.error: SimstopError | None = None
        self.stop = False
        self._hello = pb.Hello(experiment=settings.experiment, engine_id=secrets.token_hex(16))
        if settings.replication is not None:
            self._hello.replication = settings.replication
        self._changed = threading.Condition()
        self._pending: deque[_Pending] = deque()
        self._pending_values = 0
        self._last_queued = 0
        self._last_received = 0
        self._furthest = 0
        self._goodbye: pb.Goodbye | None = None
        self._channel: grpc.Channel | None = None
        self._welcomed_on: grpc.Channel | None = None
        self._unanswered_seconds = 0.0
        self._ended = False
        self._excuse: SimstopError | None = None
        self._cancel_call: Callable[[], object] = lambda: None
        threading.Thread(target=self._stay_connected, name="simstop-link", daemon=True).start()

    @property
    def has_room(self) -> bool:
        unanswered = self._last_queued - self._last_received
        return self.stop or (
            self._pending_values < _WINDOW_VALUES and unanswered < _MOST_UNANSWERED
        )

    @property
    def is_caught_up(self) -> bool:
        return self._last_received >= self._last_queued and self.has_room

    @property
    def _connected(self) -> bool:
        return self._channel is not None and self._welcomed_on is self._channel

    def wait_for_welcome(self) -> None:
        self._wait(lambda: self.welcome is not None)

    def wait_for_room(self) -> None:
        self._wait(lambda: self.has_room)

    def wait_until_received(self) -> int:
        """Returns the number of the last parcel."""
        self._wait(lambda: self._connected and self._last_received == self._last_queued)
        return self._last_received

    def send(
        self, series: list[pb.Series], ends_run: bool = False, end_time: float | None = None
    ) -> None:
        with self._changed:
            if not self.stop:
                self._last_queued += 1
                request = pb.ObserveRequest(
                    batch=pb.Batch(
                        sequence=self._last_queued, series=series, ends_repetition=ends_run
                    )
                )
                if end_time is not None:
                    request.batch.end_time = end_time
                values = sum(
                    len(entry.values) + len(entry.times) + len(entry.weights) for entry in series
                )
                self._pending.append(_Pending(self._last_queued, values, request))
                self._pending_values += values
                self._changed.notify_all()

    def close(self, goodbye: pb.Goodbye) -> None:
        with self._changed:
            self._goodbye = goodbye
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._ended)

    def tick(self, seconds: float) -> None:
        """Counts the time that an answer has been owed.

        A clock would also count spells in which this process could not run, and blame the server.
        """
        with self._changed:
            owed = not self._connected or not self.is_caught_up or self._goodbye
            self._unanswered_seconds = self._unanswered_seconds + seconds if owed else 0
            if self._unanswered_seconds >= self.settings.timeout:
                self._end(self._silence_error())
                # Not the channel's `close`, which waits for as long as a hung server reads nothing.
                self._cancel_call()

    def _silence_error(self) -> SimstopError:
        if self._excuse:
            return self._excuse
        if self.welcome is None:
            return channel.UnreachableError(self.settings.address)
        return SimstopError(
            f"the simstop server at {self.settings.address} has not answered for "
            f"{self.settings.timeout:g} s; the last values may not have reached it. "
            "Check that it runs, or allow it longer with SIMSTOP_TIMEOUT"
        )

    def _wait(self, ready: Callable[[], bool]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._ended or ready())

    def _end(self, error: SimstopError | None = None) -> None:
        with self._changed:
            # After the verdict, nothing that the server missed could have mattered.
            if not self._ended and not self.stop:
                self.error = error
            self._ended = self.stop = True
            self._changed.notify_all()

    def _stay_connected(self) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while not self._ended:
            try:
                self._converse()
            except grpc.RpcError as error:
                self._take_error(channel.explain(error, self.settings.address))
            except Exception as error:
                self._end(SimstopError(f"the connection to the server failed: {error!r}"))
            with self._changed:
                if self._unanswered_seconds == 0:
                    pause = _FIRST_PAUSE_SECONDS
                self._changed.wait_for(lambda: self._ended, pause * _jitter.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _take_error(self, error: SimstopError) -> None:
        if self.stop or not isinstance(error, channel.UnreachableError):
            self._end(error)
        elif error.cause:
            self._excuse = error
        elif self.welcome is None and self._unanswered_seconds > _FIRST_CONTACT_SECONDS:
            self._end(self._excuse or error)

    def _converse(self) -> None:
        with channel.open_channel(self.settings.address, self.settings.credentials) as connection:
            with self._changed:
                if self._ended:
                    return
                self._channel = connection
                replies = ObservationServiceStub(connection).Observe(
                    self._requests(connection), metadata=self.settings.credentials.metadata
                )
                self._cancel_call = replies.cancel
            try:
                for reply in replies:
                    self._take(reply, connection)
                if self._goodbye is not None and self._last_received == self._last_queued:
                    self._end()
            finally:
                with self._changed:
                    self._channel = None
                    self._changed.notify_all()

    def _take(self, reply: pb.ObserveResponse, connection: grpc.Channel) -> None:
        with self._changed:
            if reply.HasField("welcome"):
                self.welcome, self._welcomed_on = reply.welcome, connection
                self._excuse = None
            self._last_received = reply.received_sequence
            # Only a new best is progress: a server that fails again and again takes the same twice.
            if reply.received_sequence + reply.durable_sequence > self._furthest:
                self._furthest = reply.received_sequence + reply.durable_sequence
                self._unanswered_seconds = 0
            while self._pending and self._pending[0].sequence <= reply.durable_sequence:
                self._pending_values -= self._pending.popleft().values
            if reply.verdict.stop:
                self.stop = True
            self._changed.notify_all()

    def _requests(self, connection: grpc.Channel) -> Iterator[pb.ObserveRequest]:
        yield pb.ObserveRequest(hello=self._hello)
        self._wait(lambda: self._welcomed_on is connection or self._channel is not connection)
        sent = self._last_received
        while (request := self._next_request(connection, sent)) is not None:
            yield request
            if request.HasField("goodbye"):
                return
            sent = request.batch.sequence

    def _next_request(self, connection: grpc.Channel, sent: int) -> pb.ObserveRequest | None:
        with self._changed:
            while self._channel is connection:
                if (unsent := min(self._last_queued - sent, len(self._pending))) > 0:
                    return self._pending[-unsent].request
                if self._goodbye is not None:
                    return pb.ObserveRequest(goodbye=self._goodbye)
                self._changed.wait()
        return None
