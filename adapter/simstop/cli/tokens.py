"""Finds the token, and says where one is needed.

It is never a flag's value, since any user can read a command line.
"""

import os
from argparse import Namespace
from pathlib import Path

from simstop.cli.text_files import read_small_text
from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop_estimators.errors import InputError


def credentials_from(options: Namespace) -> Credentials:
    """SIMSTOP_TOKEN gives way to --token-file, but not to SIMSTOP_TOKEN_FILE."""
    path = options.token_file
    if not path and not os.environ.get("SIMSTOP_TOKEN"):
        path = os.environ.get("SIMSTOP_TOKEN_FILE")
    token = read_small_text(Path(path)).strip() if path else None
    if token == "":
        raise InputError(f"the token file {path} is empty")
    return Credentials.find(token)


def require_guard(address: Address, token: str | None, insecure: bool) -> None:
    if not (address.is_loopback or token or insecure):
        raise InputError(
            f"anyone who can reach {address} could use this server; give it a token with "
            "--token-file or SIMSTOP_TOKEN or, if you trust that network, add --insecure"
        )
