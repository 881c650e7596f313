"""`simstop analyze`."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import deliver, deliver_study, print_text, wants_figures
from simstop.cli.plans import plan_from
from simstop.readers.decoding.byte_stream import STANDARD_INPUT
from simstop.readers.files import analyze_files
from simstop.readers.recording.settings import RecordedReplication
from simstop.readers.request import NONE, Request
from simstop.readers.text_tables.cells import NO_SEPARATOR, SPACES
from simstop.vocabulary.cursor import check_end_time
from simstop.vocabulary.plan import EVERY_METRIC, Plan
from simstop.vocabulary.report import Report
from simstop.vocabulary.study import Study
from simstop.vocabulary.wording import printable
from simstop_estimators.errors import InputError

_MOST_SOURCES_SHOWN = 10
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": SPACES, "none": NO_SEPARATOR}


def analyze(options: Namespace) -> ExitStatus:
    study = study_of(options)
    if len(study.points) > 1:
        return deliver_study(study, options, _sources)
    report = study.points[0].report
    status = deliver(report, options)
    if not options.json:
        print_text(_sources(report))
    return status


def study_of(options: Namespace) -> Study:
    plan = plan_from(options, figures=wants_figures(options))
    request = _request(options, plan)
    with _progress_bar(options.files, options.quiet) as advance:
        return analyze_files(options.files, _for_all_data(plan), request, advance)


def _for_all_data(plan: Plan) -> Plan:
    goals = dict(plan.without_a_budget().goals)
    # A column's number is not the name under which the experiment will hear of it.
    numbered = [goals.pop(pattern) for pattern in plan.goals if pattern.isdecimal()]
    if any(goal != numbered[0] for goal in numbered):
        raise InputError('in --config, name a column in full, as in [metrics."column 2"]')
    if numbered:
        goals.setdefault(EVERY_METRIC, numbered[0])
    return replace(plan, goals=goals, seed=None)


def _request(options: Namespace, plan: Plan) -> Request:
    where: dict[str, list[str]] = {}
    for condition in options.where:
        variable, equals, value = condition.partition("=")
        if not (variable and equals):
            raise InputError(f"--where takes NAME=VALUE, such as load=0.9; got {condition!r}")
        where.setdefault(variable.removeprefix("$"), []).append(value)
    separator = _SEPARATORS.get(options.separator, options.separator)
    if separator is not None and not (
        len(separator) == 1 and separator.isascii() and separator not in '"\r\n.0123456789'
    ):
        raise InputError(f"--separator takes a character, tab, space or none; got {separator!r}")
    if (options.header or 0) < 0:
        raise InputError(f"--header takes a line's number, or 0 for none; got {options.header}")
    if NONE in options.scenario and len(set(options.scenario)) > 1:
        raise InputError(
            "--scenario none stands alone; to pool over one name, say --where 'NAME=*'"
        )
    if options.end_time is not None:
        check_end_time(options.end_time, {})
    return Request(
        metrics=list(plan.goals) if options.metric or list(plan.goals) != [EVERY_METRIC] else (),
        time_weighted=options.time_weighted,
        not_time_weighted=options.not_time_weighted,
        spans=options.span,
        rates=options.rate,
        time=options.time,
        end_time=options.end_time,
        run=options.run,
        by=options.by,
        scenarios=options.scenario,
        where=where,
        separator=separator,
        decimal={"point": ".", "comma": ","}.get(options.decimal),
        header=options.header,
        skip_bad_rows=options.skip_bad_rows,
    )


@contextmanager
def _progress_bar(paths: Sequence[str], quiet: bool) -> Iterator[Callable[[int], None]]:
    if quiet or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    sized = all(path != STANDARD_INPUT and os.path.isfile(path) for path in paths)
    with progress.Progress(
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=sum(map(os.path.getsize, paths)) if sized else None)
        yield lambda size: bar.advance(task, size)


def _sources(report: Report) -> str:
    lines = [
        f"  {each.replication}: {printable(each.source)}"
        for each in report.replications[:_MOST_SOURCES_SHOWN]
        if isinstance(each, RecordedReplication)
    ]
    if (others := len(report.replications) - len(lines)) > 0:
        lines.append(f"  and {others:,} more, which --json lists")
    return "\n".join(lines)
