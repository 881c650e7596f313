"""A client's way to a server."""

import grpc

from simstop.address import Address
from simstop_estimators.errors import InputError, SimstopError

_OPTIONS = [
    # Otherwise even loopback traffic goes to http_proxy.
    ("grpc.enable_http_proxy", 0),
    # Otherwise a new channel inherits an older one's reconnection backoff.
    ("grpc.use_local_subchannel_pool", 1),
    # A report on thousands of metrics is large.
    ("grpc.max_receive_message_length", 256 << 20),
]
_CALLERS_FAULT = {
    grpc.StatusCode.ALREADY_EXISTS,
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
}


def open_channel(address: Address) -> grpc.Channel:
    # Without the scheme, a host named "unix" or "dns" would be taken for one.
    return grpc.insecure_channel(f"dns:///{address}", _OPTIONS)


class UnreachableError(SimstopError):
    def __init__(self, address: Address) -> None:
        super().__init__(
            f"no simstop server answers at {address}; check the address, or start one with "
            "`simstop serve` or `simstop run`"
        )


def explain(error: grpc.RpcError, address: Address) -> SimstopError:
    if error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
        return UnreachableError(address)
    if error.code() in _CALLERS_FAULT:
        return InputError(error.details())
    return SimstopError(f"the server at {address} said {error.code().name}: {error.details()}")
