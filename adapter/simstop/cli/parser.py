"""The commands and their flags. This module stays light, so that `--help` is quick."""

import argparse
import os
from typing import Any

from simstop.cli import values
from simstop.cli.reading_flags import add_reading, add_several_metrics
from simstop.connection.address import DEFAULT_ADDRESS
from simstop.exports.files import ReportFile
from simstop.vocabulary import limits
from simstop.vocabulary.version import __version__
from simstop_estimators.errors import InputError

_METHODS = "auto, p2, spectral, pooled-spaced, order-means, batch-means or replications"
_LAUNCH_OPTIONS = "stdout", "server", "dask", "listen", "connect_timeout", "grace", "no_plugin"
_EXIT_STATUS = (
    "Exit status: 0 goal met; 3 ended without it; 4 a probability is above --below; "
    "2 bad usage or input; 1 failure."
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
        help="read the simulator's output, as lines of `value`, `name value`, `name time value` "
        "(a level), `name value until=TIME` (a span) or `name time amount=X` (for a rate); "
        "each may end with `unit=UNIT`",
    )
    run.add_argument(
        "--no-plugin", action="store_true", help="add nothing to a command that starts OMNeT++"
    )
    run.add_argument("--server", metavar="ADDRESS", help="use this server, not an embedded one")
    run.add_argument("--dask", metavar="ADDRESS", help="run them on this Dask scheduler's workers")
    run.add_argument(
        "--listen", metavar="ADDRESS", help="for the embedded server (default: a free local port)"
    )
    run.add_argument(
        "--connect-timeout",
        type=values.seconds,
        default=30.0,
        metavar="SECONDS",
        help="how long a simulator may take to connect (default: %(default)g)",
    )
    run.add_argument(
        "--grace",
        type=values.seconds,
        default=10.0,
        metavar="SECONDS",
        help="how long it may take to exit after the stop (default: %(default)g)",
    )

    demo = add("demo", "demo", "run a built-in M/M/1 queue, and show the exact answers too")
    demo.add_argument("--load", type=float, default=0.9, help="below 1 (default: %(default)g)")
    demo.set_defaults(**{key: run.get_default(key) for key in _LAUNCH_OPTIONS})

    analyze = add(
        "analyze",
        "analyze",
        "say what recorded output lets you claim, and whether it is enough",
        usage="%(prog)s [options] FILE...",
        epilog=_EXIT_STATUS,
    )
    add_reading(analyze)
    analyze.set_defaults(seed=None, max_time=None, no_lockstep=False)

    plugin = add(
        "plugin",
        "plugin",
        "build the plugin for OMNeT++ or ns-3, or the C library, and say how to use it",
        epilog="Builds are kept in $SIMSTOP_CACHE_DIR, or else in your cache folder.",
    )
    _add_build(plugin)

    serve = add(
        "serve",
        "serve",
        "run a headless server",
        epilog="Each flag has a variable too: --tls-cert has SIMSTOP_TLS_CERT, and so on.",
    )
    _add_server_settings(serve)

    create = add("create", "manage", "create an experiment on a server")
    status = add("status", "manage", "list a server's experiments, or show the progress of one")
    report = add("report", "manage", "print an experiment's report", epilog=_EXIT_STATUS)
    cancel = add("cancel", "manage", "stop an experiment, and print its report")
    delete = add("delete", "manage", "stop an experiment, and forget it")
    token = add("token", "manage", "print the token with which engines feed an experiment")
    for command in (run, demo, serve, create, status, report, cancel, delete, token):
        command.add_argument(
            "--token-file",
            metavar="FILE",
            help="holds the server's token (default: $SIMSTOP_TOKEN, or else $SIMSTOP_TOKEN_FILE)",
        )
    for command in (create, status, report, cancel, delete, token):
        command.add_argument("name", metavar="NAME", nargs="?" if command is status else None)
        command.add_argument(
            "--server",
            metavar="ADDRESS",
            help=f"default: $SIMSTOP_ADDRESS, or else {DEFAULT_ADDRESS}",
        )
    coverage = add("coverage", "coverage", "measure how often a method's intervals hold")
    _add_study(coverage)
    for command in (run, demo, analyze, create, status, report, cancel, coverage):
        command.add_argument("--json", action="store_true", help="print one JSON document")
    for command in (run, demo, analyze, coverage):
        command.add_argument(
            "-q", "--quiet", action="store_true", help="show no progress or simulator output"
        )
    for command in (run, demo, analyze, create, coverage):
        _add_goal(command)
    for command in (run, demo, create):
        _add_experiment(command, "any number" if command is create else "one for each core")
    for command in (run, demo, analyze, report):
        _add_report_files(command)
    for command in (run, demo):
        _add_live_view(command)
    create.add_argument(
        "--no-figures", action="store_true", help="keep no data for pictures; saves memory"
    )
    return parser


def _add_build(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("kind", choices=["omnetpp", "ns3", "c"])
    add(
        "--simulator",
        metavar="DIR",
        help="its folder (default: the OMNeT++ on the PATH; the ns-3 tree that you are in, "
        "or else the installed ns-3)",
    )
    add("--debug", action="store_true", help="build in debug mode, as for opp_run_dbg")
    add = command.add_mutually_exclusive_group().add_argument
    add("--path", action="store_true", help="print only where it is")
    add("--json", action="store_true", help="print one JSON document")


def _add_live_view(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--http",
        type=values.port,
        metavar="[HOST:]PORT",
        help="show a live view there; 0 picks a port",
    )
    add("--insecure", action="store_true", help="let anyone who can reach the live view read it")


def _add_report_files(command: argparse.ArgumentParser) -> None:
    """For a command that ends with `output.deliver`."""

    def checked(text: str) -> ReportFile:
        try:
            return ReportFile.checked(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(error) from None

    command.add_argument(
        "--report",
        type=checked,
        action="append",
        default=[],
        metavar="FILE",
        help="also write it as .html, .pdf (figures), .csv, .tex (table) or .json; repeatable",
    )


def _add_server_settings(command: argparse.ArgumentParser) -> None:
    def add(flag: str, metavar: str, help: str, default: object = None, **options: Any) -> None:
        variable = f"SIMSTOP_{flag[2:].upper().replace('-', '_')}"
        help += "" if default is None else f" (default: {default})"
        default = os.environ.get(variable) or default
        command.add_argument(flag, metavar=metavar, help=help, default=default, **options)

    add("--listen", "ADDRESS", "HOST:PORT or unix:PATH", DEFAULT_ADDRESS)
    add("--data", "DIR", "where experiments are kept (default: your data folder)")
    add("--tls-cert", "FILE", "a PEM certificate; clients then use tls://HOST:PORT")
    add("--tls-key", "FILE", "its private key")
    add("--http", "[HOST:]PORT", "serve a live view and Prometheus metrics there", type=values.port)
    add("--max-memory", "SIZE", "such as 16G (default: 80%% of the machine's)", type=values.size)
    add(
        "--lost-after",
        "SECONDS",
        "how long the others wait for an absent replication",
        f"{limits.LOST_AFTER_SECONDS:g}",
        type=values.seconds,
    )
    add("--log-format", "FORMAT", "text or json", "text", type=values.one_of("text", "json"))
    levels = "debug", "info", "warning", "error"
    add("--log-level", "LEVEL", ", ".join(levels), "info", type=values.one_of(*levels))
    command.add_argument(
        "--insecure",
        action="store_true",
        default=os.environ.get("SIMSTOP_INSECURE", "").lower() in ("1", "true", "yes"),
        help="allow an address other than loopback without a token",
    )


def _add_goal(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("goal", "With no statistic named, the mean.").add_argument
    add("--mean", action="store_true", default=None, help="estimate the mean")
    add(
        "--quantiles",
        type=values.numbers,
        action="extend",
        metavar="P,...",
        help="such as 0.5,0.9,0.99",
    )
    add("--exceeds", type=float, action="append", metavar="X", help="P(value > X); repeatable")
    add("--below", type=float, metavar="P", help="decide whether each P(value > X) is below P")
    add(
        "--extrapolate",
        type=values.numbers,
        action="extend",
        metavar="P,...",
        help="quantiles beyond the data, from a fitted tail",
    )
    add(
        "--terminating",
        action="store_true",
        help="the model ends by itself; each run gives one result",
    )
    add(
        "--result",
        metavar="KIND",
        help="that result: mean (default), max, last, each value, or all values of all runs",
    )
    add("--cdf", action="store_true", default=None, help="estimate the whole distribution")
    add("--precision", type=float, metavar="R", help="relative half-width (default: 0.05)")
    add("--quantile-precisions", type=values.numbers, metavar="R,...", help="one for each quantile")
    add("--abs-precision", type=float, metavar="X", help="half-width; with both, either suffices")
    add(
        "--confidence",
        type=float,
        metavar="C",
        help="for all of a metric's intervals (default: 0.95)",
    )
    budget = "all" if command.get_default("function") == "analyze" else "1e9"
    add(
        "--max-observations",
        type=float,
        metavar="N",
        help=f"budget for a metric (default: {budget})",
    )
    add(
        "--min-observations",
        type=float,
        metavar="N",
        help="no stop before this many; runs, under --terminating",
    )
    add("--method", default="auto", help=f"{_METHODS} (default: %(default)s)")
    add("--method-option", action="append", metavar="NAME=VALUE", help="for the method; repeatable")


def _add_experiment(command: argparse.ArgumentParser, replications: str) -> None:
    group = command.add_argument_group("experiment")
    add = group.add_argument
    add("-n", "--replications", type=int, metavar="N", help=f"default: {replications}")
    add(
        "--seed",
        type=int,
        metavar="S",
        help="the same seed gives the same report (default: random)",
    )
    add("--metric", action="append", metavar="NAME", help="only this; repeatable, * and ? allowed")
    add_several_metrics(group)
    add(
        "--max-time",
        type=values.seconds,
        metavar="SECONDS",
        help="stop then, precise enough or not",
    )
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
    add("-n", "--replications", type=values.counts, default=[1], metavar="N,...", help="default: 1")
    add(
        "--runs",
        type=values.count,
        default=300,
        metavar="N",
        help="for each cell (default: %(default)s)",
    )
    add("--seed", type=int, default=0, metavar="S", help="default: %(default)s")
    add("--jobs", type=values.count, metavar="N", help="processes (default: one for each core)")
