"""The reading side of an Observe stream."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from google.protobuf.message import DecodeError

from simstop import wire
from simstop.service.host import Host, Seat
from simstop.store.events import PARCEL, Event
from simstop.v1 import simstop_pb2 as pb
from simstop_estimators.errors import InputError

_REPLY_SECONDS = 0.02
_LARGE_BYTES = 1 << 18
_ROOM_KEPT_SECONDS = 0.1
_MOST_STREAMS_READ_AHEAD = 2


class Intake:
    """Hands a stream's requests to the host, no faster than it takes them.

    So flow control holds a fast sender back.
    """

    def __init__(self, requests: AsyncIterator[bytes], host: Host, seat: Seat, number: int) -> None:
        self.asked = 0
        self._number = number
        self._said_goodbye = False
        self._reading: asyncio.Future[bytes | None] | None = None
        self.task = asyncio.create_task(self._run(requests, host, seat))
        self.task.add_done_callback(lambda _: seat.news.set())

    async def _run(self, requests: AsyncIterator[bytes], host: Host, seat: Seat) -> None:
        reply_due, last_size = 0.0, _LARGE_BYTES
        try:
            while not self._said_goodbye:
                async with self._next(requests, host, last_size >= _LARGE_BYTES) as request:
                    if request is None:
                        return
                    # With more streams, the others keep the host busy.
                    if host.connected <= _MOST_STREAMS_READ_AHEAD:
                        self._reading = asyncio.ensure_future(anext(requests, None))
                    self.asked += 1
                    await host.perform_for(seat, partial(self._event, request))
                last_size, request = len(request), None  # or it would stay in memory
                # One reply can answer several parcels, and each costs the loop time.
                if not (self._reading and self._reading.done()) or time.monotonic() > reply_due:
                    seat.news.set()
                    reply_due = time.monotonic() + _REPLY_SECONDS
        finally:
            if self._reading:
                self._reading.cancel()

    @asynccontextmanager
    async def _next(
        self, requests: AsyncIterator[bytes], host: Host, is_large: bool
    ) -> AsyncIterator[bytes | None]:
        """A large one is read only when the host has room for it, unless it is slow to come."""
        reading, self._reading = self._reading, None
        if is_large and reading is None:
            async with host.waiting_room:
                reading = self._reading = asyncio.ensure_future(anext(requests, None))
                await asyncio.wait([reading], timeout=_ROOM_KEPT_SECONDS)
                if reading.done():
                    self._reading = None
                    yield reading.result()
                    return
        request = await (reading or anext(requests, None))
        self._reading = None
        yield request

    def _event(self, encoded: bytes) -> Event:
        request = parsed_request(encoded)
        if request.HasField("batch"):
            return Event(PARCEL, request.batch, self._number)
        if request.HasField("goodbye"):
            self._said_goodbye, goodbye = True, request.goodbye
            return Event.finish(
                self._number,
                goodbye.error,
                goodbye.bad_input,
                goodbye.warnings,
                wire.decode_end_time(goodbye),
            )
        raise InputError("after the hello, a stream takes only batches and a goodbye")


def parsed_request(encoded: bytes) -> pb.ObserveRequest:
    try:
        return pb.ObserveRequest.FromString(encoded)
    except DecodeError:
        raise InputError("a message is not an ObserveRequest") from None
