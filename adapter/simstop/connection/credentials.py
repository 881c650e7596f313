"""What a client shows a server, and whom it trusts."""

import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from simstop_estimators.errors import InputError

_LONGEST_TOKEN = 1000
_TOKEN = re.compile(rf"[!-~]{{1,{_LONGEST_TOKEN}}}")


@dataclass(frozen=True)
class Credentials:
    token: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    """The certificates to trust for a tls:// address, in place of the system's."""

    @classmethod
    def find(cls, token: str | None = None, ca_file: str | os.PathLike[str] | None = None) -> Self:
        """What is not given comes from SIMSTOP_TOKEN and SIMSTOP_CA_FILE."""
        token = (token or os.environ.get("SIMSTOP_TOKEN", "")).strip()
        ca_file = ca_file or os.environ.get("SIMSTOP_CA_FILE")
        if token and not _TOKEN.fullmatch(token):
            raise InputError(
                f"a token is up to {_LONGEST_TOKEN} printable ASCII characters, without spaces"
            )
        return cls(token or None, os.path.abspath(ca_file) if ca_file else None)

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()

    def trusted(self) -> bytes | None:
        """As PEM. None leaves it to gRPC, on a system that has no certificates of its own."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.ca_file:
                return Path(self.ca_file).read_bytes()
        except OSError as error:
            cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else None
            raise InputError(
                f"cannot use the CA file {self.ca_file}: {cause or error.strerror}"
            ) from None
        return "".join(map(ssl.DER_cert_to_PEM_cert, context.get_ca_certs(True))).encode() or None
