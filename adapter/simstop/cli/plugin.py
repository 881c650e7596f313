"""`simstop plugin`."""

from argparse import Namespace
from pathlib import Path

from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import print_json, print_text, say
from simstop.cli.signals import raise_on_interrupts
from simstop.plugins import c
from simstop.plugins.ns3 import module
from simstop.plugins.omnetpp import installation
from simstop.vocabulary.wording import printable

_BUILDERS = {"c": c.prepare, "ns3": module.prepare, "omnetpp": installation.prepare}


def plugin(options: Namespace) -> ExitStatus:
    raise_on_interrupts()
    folder = Path(options.simulator) if options.simulator else None
    product = _BUILDERS[options.kind](folder, options.debug, say)
    if options.json:
        found = product.simulator
        simulator = found and {"version": found.version, "path": str(found.folder)}
        print_json({"path": str(product.path), "mode": product.mode, "simulator": simulator})
    elif options.path:
        print_text(str(product.path))
    else:
        print_text("\n".join(map(printable, product.instructions.split("\n"))))
    return ExitStatus.OK
