"""`simstop demo`."""

import sys
from argparse import Namespace

from simstop.cli import demo_engine
from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import deliver
from simstop.cli.run import conduct
from simstop_estimators.errors import InputError


def demo(options: Namespace) -> ExitStatus:
    if not 0 < options.load < 1:
        raise InputError(f"the load must lie strictly between 0 and 1; got {options.load:g}")
    if options.terminating:
        raise InputError("the demo's queue runs for ever, so it takes no --terminating")
    if not (options.mean or options.quantiles or options.exceeds or options.cdf or options.config):
        options.mean, options.quantiles = True, [0.5, 0.9, 0.99]
    if not options.quiet:
        print(f"simstop: simulating an M/M/1 queue at load {options.load:g}", file=sys.stderr)
    report = conduct(options, [sys.executable, "-P", "-m", demo_engine.__name__, str(options.load)])
    return deliver(report, options, exact=demo_engine.model(options.load).truth)
