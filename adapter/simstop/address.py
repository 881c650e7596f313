"""Where a server listens."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from typing import Self

from simstop_estimators.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:7117"
_HOST_AND_PORT = re.compile(r"(?:\[(?P<v6>[\w:.%-]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})", re.A)


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _HOST_AND_PORT.fullmatch(text.strip())
        if match is None or int(match["port"]) > 65535:
            raise InputError(f"an address is HOST:PORT, such as {DEFAULT_ADDRESS}; got {text!r}")
        return cls(match["v6"] or match["host"], int(match["port"]))

    def resolved(self) -> "Address":
        """The same address with a literal host, IPv4 if there is a choice."""
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot find the host {self.host!r}: {error}") from None
        _, _, _, _, (host, *_) = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return Address(str(host), self.port)

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.resolved().host).is_loopback

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
