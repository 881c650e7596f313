"""The commands and their flags. This module stays light, so that `--help` is quick."""

import argparse
import math

from simstop import __version__
from simstop.address import DEFAULT_ADDRESS

_LARGEST_COUNT = 1_000_000
_METHODS = "auto, p2, spectral, pooled-spaced, order-means, batch-means or replications"
_EXIT_STATUS = (
    "Exit status: 0 precision reached; 3 ended without it; 2 bad usage or input; 1 failure."
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="simstop",
        description="Stops a simulation when its means and percentiles are precise enough.",
        epilog="Try `simstop demo` first.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"simstop {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, module: str, summary: str, **options: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.usage, command.epilog = options.get("usage"), options.get("epilog")
        command.set_defaults(module=f"simstop.cli.{module}", function=name)
        return command

    run = add(
        "run",
        "run",
        "run replications of a simulator until the precision is reached",
        usage="%(prog)s [options] -- CMD...",
        epilog=_EXIT_STATUS,
    )
    run.add_argument(
        "command",
        metavar="CMD",
        nargs=argparse.REMAINDER,
        help="the simulator; {seed} and {replication} in it are replaced",
    )
    run.add_argument(
        "--stdout",
        action="store_true",
        help="read lines of `value`, `name value` or `name time value` from the simulator's output",
    )
    run.add_argument("--server", metavar="HOST:PORT", help="use this server, not an embedded one")
    run.add_argument(
        "--connect-timeout",
        type=_seconds,
        default=30.0,
        metavar="SECONDS",
        help="how long a simulator may take to connect (default: %(default)g)",
    )
    run.add_argument(
        "--grace",
        type=_seconds,
        default=10.0,
        metavar="SECONDS",
        help="how long it may take to exit after the stop (default: %(default)g)",
    )

    demo = add("demo", "demo", "run a built-in M/M/1 queue, and show the exact answers too")
    demo.add_argument("--load", type=float, default=0.9, help="below 1 (default: %(default)g)")
    demo.set_defaults(**{key: run.get_default(key) for key in ("connect_timeout", "grace")})

    serve = add("serve", "serve", "run a headless server")
    serve.add_argument(
        "--listen", default=DEFAULT_ADDRESS, metavar="HOST:PORT", help="default: %(default)s"
    )
    serve.add_argument(
        "--insecure",
        action="store_true",
        help="allow an address other than loopback, with no encryption or authentication",
    )

    create = add("create", "manage", "create an experiment on a server")
    status = add("status", "manage", "list a server's experiments, or show the progress of one")
    report = add("report", "manage", "print an experiment's report", epilog=_EXIT_STATUS)
    cancel = add("cancel", "manage", "stop an experiment, and print its report")
    delete = add("delete", "manage", "stop an experiment, and forget it")
    for command in (create, status, report, cancel, delete):
        command.add_argument("name", metavar="NAME", nargs="?" if command is status else None)
        command.add_argument(
            "--server",
            metavar="HOST:PORT",
            help=f"default: $SIMSTOP_ADDRESS, or else {DEFAULT_ADDRESS}",
        )
    coverage = add("coverage", "coverage", "measure how often a method's intervals hold")
    _add_study(coverage)
    for command in (run, demo, create, status, report, cancel, coverage):
        command.add_argument("--json", action="store_true", help="print one JSON document")
    for command in (run, demo, coverage):
        command.add_argument(
            "-q", "--quiet", action="store_true", help="show no progress or simulator output"
        )
    for command in (run, demo, create, coverage):
        _add_goal(command)
    for command in (run, demo, create):
        _add_experiment(command, "any number" if command is create else "one for each core")
    return parser


def _add_goal(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("goal", "With no statistic named, the mean.").add_argument
    add("--mean", action="store_true", default=None, help="estimate the mean")
    add("--quantiles", type=_numbers, action="extend", metavar="P,...", help="such as 0.5,0.9,0.99")
    add("--exceeds", type=float, action="append", metavar="X", help="P(value > X); repeatable")
    add("--cdf", action="store_true", default=None, help="estimate the whole distribution")
    add("--precision", type=float, metavar="R", help="relative half-width (default: 0.05)")
    add("--quantile-precisions", type=_numbers, metavar="R,...", help="one for each quantile")
    add("--abs-precision", type=float, metavar="X", help="half-width; with both, either suffices")
    add(
        "--confidence",
        type=float,
        metavar="C",
        help="for all of a metric's intervals (default: 0.95)",
    )
    add("--max-observations", type=float, metavar="N", help="budget for a metric (default: 1e9)")
    add("--method", default="auto", help=f"{_METHODS} (default: %(default)s)")
    add("--method-option", action="append", metavar="NAME=VALUE", help="for the method; repeatable")


def _add_experiment(command: argparse.ArgumentParser, replications: str) -> None:
    add = command.add_argument_group("experiment").add_argument
    add("-n", "--replications", type=int, metavar="N", help=f"default: {replications}")
    add(
        "--seed",
        type=int,
        metavar="S",
        help="the same seed gives the same report (default: random)",
    )
    add("--metric", action="append", metavar="NAME", help="only this; repeatable, * and ? allowed")
    add("--config", metavar="FILE.toml", help="a goal for each metric")
    add("--joint", action="store_true", help="make the confidence hold over all metrics together")
    add("--max-time", type=_seconds, metavar="SECONDS", help="stop then, precise enough or not")
    add("--no-lockstep", action="store_true", help="pool whatever has come; not repeatable")


def _add_study(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--list", action="store_true", help="name the reference processes")
    add(
        "--process",
        action="append",
        metavar="NAME",
        help="repeatable, * allowed (default: the grid)",
    )
    add("-n", "--replications", type=_counts, default=[1], metavar="N,...", help="default: 1")
    add(
        "--runs", type=_count, default=300, metavar="N", help="for each cell (default: %(default)s)"
    )
    add("--seed", type=int, default=0, metavar="S", help="default: %(default)s")
    add("--jobs", type=_count, metavar="N", help="processes (default: one for each core)")


def _count(text: str) -> int:
    if text.strip().isdecimal() and 0 < int(text) <= _LARGEST_COUNT:
        return int(text)
    raise argparse.ArgumentTypeError(
        f"expected a whole number from 1 to {_LARGEST_COUNT}; got {text!r}"
    )


def _counts(text: str) -> list[int]:
    return [_count(part) for part in text.split(",")]


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a list such as 0.5,0.99; got {text!r}"
        ) from None


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number of seconds greater than 0; got {text!r}")
