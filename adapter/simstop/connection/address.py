"""Where a server listens."""

import ipaddress
import os
import re
import socket
from dataclasses import dataclass, replace
from typing import Self
from urllib.parse import quote

from simstop_estimators.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:7117"
_HOST_AND_PORT = re.compile(
    r"(?P<tls>tls://)?(?:\[(?P<v6>[\w:.%-]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})", re.A
)
_UNIX = "unix:"
_LONGEST_PATH_BYTES = 107


@dataclass(frozen=True)
class Address:
    host: str = ""
    port: int = 0
    tls: bool = False
    path: str = ""
    """A Unix socket's, in place of the others."""

    @classmethod
    def parse(cls, text: str) -> Self:
        text = text.strip()
        if text.startswith(_UNIX):
            return cls(path=_socket_path(text.removeprefix(_UNIX)))
        match = _HOST_AND_PORT.fullmatch(text)
        if match is None or int(match["port"]) > 65535:
            raise InputError(
                f"an address is HOST:PORT, such as {DEFAULT_ADDRESS}, or tls://HOST:PORT, or "
                f"unix:PATH; got {text!r}"
            )
        return cls(match["v6"] or match["host"], int(match["port"]), bool(match["tls"]))

    def resolved(self) -> Self:
        """The same address with a literal host, IPv4 if there is a choice."""
        if self.path:
            return self
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot find the host {self.host!r}: {error}") from None
        _, _, _, _, (host, *_) = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return replace(self, host=str(host))

    @property
    def is_loopback(self) -> bool:
        return bool(self.path) or ipaddress.ip_address(self.resolved().host).is_loopback

    @property
    def family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def target(self) -> str:
        """As gRPC takes it. Without the scheme, a host named "dns" would be taken for one."""
        if self.path:
            return f"{_UNIX}{quote(os.fsencode(self.path))}"
        return f"dns:///{self.authority}"

    def __str__(self) -> str:
        return f"{_UNIX}{self.path}" if self.path else "tls://" * self.tls + self.authority


def _socket_path(text: str) -> str:
    path = text.removeprefix("//")
    if not 0 < len(os.fsencode(path)) <= _LONGEST_PATH_BYTES or "\0" in path:
        raise InputError(f"a socket's path has 1 to {_LONGEST_PATH_BYTES} bytes; got {path!r}")
    whole = os.path.abspath(path)
    return whole if len(os.fsencode(whole)) <= _LONGEST_PATH_BYTES else path
