"""Finds the token. It is never a flag's value, since any user can read a command line."""

import os
from argparse import Namespace
from pathlib import Path

from simstop.cli.text_files import read_small_text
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
