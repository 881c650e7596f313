"""A client's way to a server."""

import re

import grpc

from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop.vocabulary.wording import STORE_FAILURE
from simstop_estimators.errors import InputError, SimstopError

_OPTIONS = [
    # Otherwise even loopback traffic goes to http_proxy.
    ("grpc.enable_http_proxy", 0),
    # Otherwise a new channel inherits an older one's reconnection backoff.
    ("grpc.use_local_subchannel_pool", 1),
    # Otherwise a server that is back could go unnoticed for two minutes.
    ("grpc.max_reconnect_backoff_ms", 1000),
    # A report on thousands of metrics is large.
    ("grpc.max_receive_message_length", 256 << 20),
]
_CALLERS_FAULT = {
    grpc.StatusCode.ALREADY_EXISTS,
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
    grpc.StatusCode.UNAUTHENTICATED,
}
# gRPC reports all of these as UNAVAILABLE, and tells them apart only in its text.
_TLS_FAILURES = {
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted, or has expired; "
    "set SIMSTOP_CA_FILE to that of the authority that signed it",
    "Hostname Verification|not in peer certificate": "its certificate is for another host name",
    "WRONG_VERSION_NUMBER": "it does not speak TLS; leave out tls://",
}


def open_channel(address: Address, credentials: Credentials | None = None) -> grpc.Channel:
    """Each call on it still needs `credentials.metadata`."""
    if not address.tls:
        return grpc.insecure_channel(address.target, _OPTIONS)
    trusted = grpc.ssl_channel_credentials((credentials or Credentials()).trusted())
    return grpc.secure_channel(address.target, trusted, _OPTIONS)


class UnreachableError(SimstopError):
    """Worth a retry."""

    def __init__(self, address: Address, cause: str | None = None) -> None:
        self.cause = cause
        """The server's own words, if it answered."""
        hint = "" if address.tls or address.path else " (with tls:// if the server uses TLS)"
        super().__init__(
            f"the simstop server at {address} says: {cause}"
            if cause
            else f"no simstop server answers at {address}; check the address{hint}, or start one "
            "with `simstop serve` or `simstop run`"
        )


class NoSuchExperimentError(InputError):
    """Or no such replication of it."""


def explain(error: grpc.RpcError, address: Address) -> SimstopError:
    code, details = error.code(), error.details() or ""
    if code is grpc.StatusCode.NOT_FOUND:
        return NoSuchExperimentError(details)
    if code in _CALLERS_FAULT:
        return InputError(details)
    if code.name not in ("UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED"):
        return SimstopError(f"the server at {address} said {code.name}: {details}")
    if details.startswith(STORE_FAILURE):
        return UnreachableError(address, details)
    for pattern, cause in _TLS_FAILURES.items():
        if re.search(pattern, details):
            return InputError(f"cannot use the server at {address}: {cause}")
    return UnreachableError(address)
