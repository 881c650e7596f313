"""The commands that manage a server's experiments."""

import os
import shlex
import sys
from argparse import Namespace

from simstop.cli import progress
from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import deliver, print_json, print_report, print_text, wants_figures
from simstop.cli.plans import plan_from
from simstop.cli.tokens import credentials_from
from simstop.connection.address import DEFAULT_ADDRESS, Address
from simstop.connection.remote import Remote, View
from simstop.presentation.text import columns
from simstop.vocabulary import limits
from simstop.vocabulary.report import Progress, Verdict
from simstop.vocabulary.wording import printable


def create(options: Namespace) -> ExitStatus:
    plan = plan_from(options, figures=not options.no_figures)
    with _remote(options) as remote:
        created = remote.create(options.name, plan)
        guarded = remote.engine_credentials(options.name).token is not None
    if options.json:
        print_json(created.to_dict())
    else:
        name = printable(shlex.quote(options.name))
        also = f"SIMSTOP_TOKEN=$(simstop token {name}) and " if guarded else ""
        print(
            f"simstop: created. Start each simulator with {also}this environment:", file=sys.stderr
        )
        print_text(f"SIMSTOP_ADDRESS={shlex.quote(str(remote.address))} SIMSTOP_EXPERIMENT={name}")
    return ExitStatus.OK


def status(options: Namespace) -> ExitStatus:
    with _remote(options) as remote:
        if options.name is None:
            _print_summaries(remote.summaries(), options.json)
        else:
            _print_view(options.name, remote.view(options.name), options.json)
    return ExitStatus.OK


def report(options: Namespace) -> ExitStatus:
    with _remote(options) as remote:
        view = remote.view(options.name, with_figures=wants_figures(options))
    return deliver(view.report, options)


def cancel(options: Namespace) -> ExitStatus:
    with _remote(options) as remote:
        print_report(remote.cancel(options.name), options.json)
    return ExitStatus.OK


def delete(options: Namespace) -> ExitStatus:
    with _remote(options) as remote:
        remote.delete(options.name)
    return ExitStatus.OK


def token(options: Namespace) -> ExitStatus:
    with _remote(options) as remote:
        print_text(remote.engine_credentials(options.name).token or "")
    return ExitStatus.OK


def _remote(options: Namespace) -> Remote:
    if options.name is not None:
        limits.check_name("an experiment's name", options.name, limits.EXPERIMENT_NAME_BYTES)
    address = options.server or os.environ.get("SIMSTOP_ADDRESS") or DEFAULT_ADDRESS
    return Remote(Address.parse(address), credentials_from(options))


def _summary(name: str, verdict: Verdict, done: Progress) -> dict[str, object]:
    return {"name": name, "status": verdict.status, "reason": verdict.reason} | vars(done)


def _print_summaries(summaries: dict[str, tuple[Verdict, Progress]], as_json: bool) -> None:
    if as_json:
        print_json({"experiments": [_summary(name, *entry) for name, entry in summaries.items()]})
        return
    rows = [["experiment", "status", "values", "done"]]
    for name, (verdict, done) in summaries.items():
        share = "-" if done.fraction is None else f"{done.fraction:.0%}"
        rows.append([printable(name), verdict.status, f"{done.received:,}", share])
    print_text("\n".join(columns(rows)) if summaries else "There are no experiments.")


def _print_view(name: str, view: View, as_json: bool) -> None:
    if as_json:
        print_json(_summary(name, view.report.verdict, view.progress))
        return
    # The last column is the time left, which takes a clock that has watched the run.
    rows = [row[:-1] for row in [progress.HEADINGS, *progress.metric_rows(view, elapsed=None)]]
    lines = [f"{printable(name)}: {view.report.status}; {progress.headline(view)}", *columns(rows)]
    print_text("\n".join(lines + [f"Warning: {warning}" for warning in progress.warnings(view)]))
