"""The flags with which `analyze` is told about its files. This module stays light."""

from argparse import ArgumentParser, _ArgumentGroup


def add_several_metrics(group: _ArgumentGroup) -> None:
    """The commands that start an experiment take these too."""
    add = group.add_argument
    add("--config", metavar="FILE.toml", help="a goal for each metric")
    add("--joint", action="store_true", help="make the confidence hold over all metrics together")
    add(
        "--pool",
        action="append",
        default=[],
        metavar="PATTERN",
        help="make the matching metrics one, named by the pattern; repeatable",
    )
    add(
        "--unit",
        action="append",
        default=[],
        metavar="[NAME=]UNIT",
        help="the unit of its values, such as ms, whatever the data says; repeatable",
    )


def add_reading(command: ArgumentParser) -> None:
    command.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        help="a .sca, .vec, FlowMonitor XML, CSV, text or .npy file, which may be gzipped; a "
        "simulator's folder of results; or - for standard input",
    )
    command.add_argument(
        "-n",
        "--replications",
        type=int,
        metavar="N",
        help="how many runs there are, for a --method that needs to know (default: one a file)",
    )
    metrics = command.add_argument_group("metrics", "A NAME may hold * and ?.")
    add = metrics.add_argument
    add("--metric", action="append", metavar="NAME", help="only this column or vector; repeatable")
    for flag, meaning in (
        ("--time-weighted", "each of its values holds until the next"),
        ("--not-time-weighted", "each counts once, whatever the file says"),
        ("--span", "each describes the time since the one before, as a throughput does"),
        ("--rate", "each is an amount, such as bytes; gives the amount per unit of time"),
    ):
        add(flag, action="append", default=[], metavar="NAME", help=f"{meaning}; repeatable")
    add(
        "--end-time",
        type=float,
        metavar="T",
        help="each run's last level holds until then, and its rates are taken up to then",
    )
    add_several_metrics(metrics)
    add(
        "--where",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="only the rows, or OMNeT++ runs, with this value; repeatable",
    )
    add = command.add_argument_group(
        "tables", "Found from the file, as a rule. A COLUMN is a name, a number from 1, or none."
    ).add_argument
    add("--time", metavar="COLUMN", help="holds the time, as numbers or ISO dates")
    add("--run", metavar="COLUMN", help="says which replication a row belongs to")
    add("--by", metavar="COLUMN", help="says which metric a row belongs to")
    add(
        "--scenario",
        action="append",
        default=[],
        metavar="COLUMN",
        help="tells systems apart, so each value gets its own report; repeatable",
    )
    add("--header", type=int, metavar="LINE", help="the line that names the columns; 0 for none")
    add("--separator", metavar="CHARACTER", help="or tab, space or none")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--skip-bad-rows", action="store_true", help="leave out damaged rows, and count them")
