"""`simstop serve`."""

import logging
import resource
import sys
import time
from argparse import Namespace
from contextlib import ExitStack, suppress
from pathlib import Path

import platformdirs
from pythonjsonlogger.json import JsonFormatter

from simstop.cli.exit_status import ExitStatus
from simstop.cli.signals import catch_interrupts
from simstop.cli.tokens import credentials_from, require_guard
from simstop.connection.address import Address
from simstop.service.listening import Certificate
from simstop.service.server import Server, Settings
from simstop.service.web import serve_http
from simstop.vocabulary.wording import counted
from simstop_estimators.errors import InputError

_log = logging.getLogger(__name__)


def serve(options: Namespace) -> ExitStatus:
    settings = _settings(options)
    for address in filter(None, [settings.address, options.http]):
        require_guard(address, settings.token, options.insecure)
    _start_logging(options.log_format, options.log_level)
    _allow_many_connections()
    sys.setswitchinterval(0.001)  # a call takes the interpreter from the analysis several times
    interrupted = catch_interrupts()
    with ExitStack() as stack:
        server = stack.enter_context(Server(settings))
        url = stack.enter_context(serve_http(server, options.http)) if options.http else None
        held = counted(len(server.catalogue), "experiment")
        _log.info("listening on %s with %s in %s", server.address, held, settings.data)
        if url:
            _log.info("serving HTTP on %s", url)
        if settings.token and not (settings.certificate or settings.address.is_loopback):
            _log.warning("without --tls-cert, tokens cross the network unencrypted")
        while not interrupted():
            time.sleep(0.1)
    return ExitStatus.OK


def _settings(options: Namespace) -> Settings:
    if bool(options.tls_cert) != bool(options.tls_key):
        raise InputError("--tls-cert and --tls-key go together")
    return Settings(
        Address.parse(options.listen),
        Path(options.data or platformdirs.user_data_dir("simstop")).expanduser(),
        credentials_from(options).token,
        Certificate(Path(options.tls_cert), Path(options.tls_key)) if options.tls_cert else None,
        options.max_memory,
        options.lost_after,
    )


def _start_logging(form: str, level: str) -> None:
    handler = logging.StreamHandler()
    if form == "json":
        names = {"levelname": "level"}
        handler.setFormatter(
            JsonFormatter("%(levelname)s %(message)s", rename_fields=names, timestamp=True)
        )
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", handlers=[handler])
    logging.getLogger("simstop").setLevel(level.upper())


def _allow_many_connections() -> None:
    """Each replication takes a file descriptor, and the usual soft limit is 1,024."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
