"""`simstop run`."""

import secrets
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from simstop.address import Address
from simstop.cli.display import open_display
from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import print_report
from simstop.cli.plans import available_cores, plan_from
from simstop.cli.signals import catch_interrupts
from simstop.launch.supervisor import Launch, Supervisor
from simstop.remote import Remote
from simstop.report import Report
from simstop.service.server import Server
from simstop_estimators.errors import InputError, SimstopError


def run(options: Namespace) -> ExitStatus:
    command = options.command[1:] if options.command[:1] == ["--"] else options.command
    if not command:
        raise InputError("name the simulator after --, as in: simstop run -- ./mm1 --load 0.9")
    return print_report(conduct(options, command, options.stdout, options.server), options.json)


def conduct(
    options: Namespace, command: Sequence[str], stdout: bool = False, server: str | None = None
) -> Report:
    plan = plan_from(options, default_replications=available_cores())
    launch = Launch(command, stdout, options.connect_timeout, options.grace)
    name = f"run-{secrets.token_hex(6)}"
    with ExitStack() as stack:
        if server is None:
            address = stack.enter_context(Server(Address("127.0.0.1", 0))).address
        else:
            address = Address.parse(server)
        remote = stack.enter_context(Remote(address))
        replications = remote.create(name, plan).replications
        if server is not None and not options.quiet:
            print(f"simstop: experiment {name} on {address}", file=sys.stderr)
        display = stack.enter_context(open_display(options.quiet))
        try:
            return Supervisor(remote, name, launch, display, catch_interrupts()).run(replications)
        except InputError:
            with suppress(SimstopError):
                remote.cancel(name)  # or it would wait for ever for a simulator that cannot start
            raise
