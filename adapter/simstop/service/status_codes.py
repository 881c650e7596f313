"""Maps the package's errors to gRPC status codes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, TypeAlias

import grpc

from simstop.experiment.errors import NotFoundError, OutOfOrderError, TakenError
from simstop.store.errors import DamageError, SetAsideError, StoreError
from simstop_estimators.errors import InputError, LimitError, SimstopError

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"


class SupersededError(SimstopError):
    pass


class UnauthenticatedError(SimstopError):
    pass


_CODES: dict[type[SimstopError], grpc.StatusCode] = {
    DamageError: grpc.StatusCode.DATA_LOSS,
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    LimitError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    NotFoundError: grpc.StatusCode.NOT_FOUND,
    OutOfOrderError: grpc.StatusCode.FAILED_PRECONDITION,
    SetAsideError: grpc.StatusCode.DATA_LOSS,
    StoreError: grpc.StatusCode.UNAVAILABLE,
    UnauthenticatedError: grpc.StatusCode.UNAUTHENTICATED,
    SupersededError: grpc.StatusCode.ABORTED,
    TakenError: grpc.StatusCode.ALREADY_EXISTS,
}
# A status travels in a header, percent-encoded, and clients refuse headers over 8 KiB.
_MOST_STATUS_BYTES = 2000


@asynccontextmanager
async def errors_as_status(context: Context) -> AsyncIterator[None]:
    try:
        yield
    except SimstopError as error:
        details = str(error).encode()[:_MOST_STATUS_BYTES].decode(errors="ignore")
        await context.abort(_CODES[type(error)], details)
