"""`simstop serve`."""

import logging
import time
from argparse import Namespace

from simstop.address import Address
from simstop.cli.exit_status import ExitStatus
from simstop.cli.signals import catch_interrupts
from simstop.service.server import Server
from simstop_estimators.errors import InputError

_log = logging.getLogger(__name__)


def serve(options: Namespace) -> ExitStatus:
    address = Address.parse(options.listen)
    if not address.is_loopback and not options.insecure:
        raise InputError(
            f"anyone who can reach {address} could read, feed and delete the experiments; "
            "if you trust that network, add --insecure"
        )
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    interrupted = catch_interrupts()
    with Server(address) as server:
        _log.info("listening on %s with experiments in memory only", server.address)
        while not interrupted():
            time.sleep(0.1)
    return ExitStatus.OK
