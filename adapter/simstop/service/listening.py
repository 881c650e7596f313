"""Binds the gRPC server to its address, or says why it cannot."""

import errno
import os
import socket
import ssl
import stat
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import grpc

from simstop.connection.address import Address
from simstop_estimators.errors import InputError, SimstopError


@dataclass(frozen=True)
class Certificate:
    """Two PEM files."""

    chain: Path
    key: Path

    def context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        for path in (self.chain, self.key):
            if not os.access(path, os.R_OK):
                raise InputError(f"cannot read {path}")
        try:
            context.load_cert_chain(self.chain, self.key, password="")
        except OSError as error:
            raise InputError(
                f"{self.chain} and {self.key} must be a PEM certificate and its key, without a "
                f"passphrase ({getattr(error, 'reason', None) or error.strerror})"
            ) from None
        return context

    def credentials(self) -> grpc.ServerCredentials:
        self.context()  # gRPC does not say what is wrong with them
        return grpc.ssl_server_credentials([(self.key.read_bytes(), self.chain.read_bytes())])


def listen(server: grpc.aio.Server, address: Address, certificate: Certificate | None) -> Address:
    """Returns the address that clients use."""
    if address.tls and not certificate:
        raise InputError(f"listening on {address} needs --tls-cert and --tls-key")
    if address.path and certificate:
        raise InputError("a Unix socket takes no certificate; its file's permissions guard it")
    # A name such as localhost has several addresses, and gRPC is content with any one of them.
    literal = address.resolved()
    try:
        if literal.path:
            return _listen_on_path(server, literal)
        # A trial first, since gRPC does not say why it fails.
        socket.create_server((literal.host, literal.port), family=literal.family).close()
        if certificate:
            port = server.add_secure_port(literal.authority, certificate.credentials())
            return replace(address, port=port, tls=True)
        return replace(literal, port=server.add_insecure_port(literal.authority))
    except (OSError, RuntimeError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise SimstopError(f"cannot listen on {literal}: {cause}") from None


def _listen_on_path(server: grpc.aio.Server, address: Address) -> Address:
    # gRPC would unlink another server's socket.
    with socket.socket(socket.AF_UNIX) as trial, suppress(FileNotFoundError):
        if not stat.S_ISSOCK(os.lstat(address.path).st_mode):
            raise OSError(errno.EEXIST, "")
        if trial.connect_ex(address.path) != errno.ECONNREFUSED:
            raise OSError(errno.EADDRINUSE, "")
        os.unlink(address.path)
    with socket.socket(socket.AF_UNIX) as trial:
        trial.bind(address.path)
    others_keep_out = os.umask(0o177)
    try:
        server.add_insecure_port(address.target)
    finally:
        os.umask(others_keep_out)
    return address
