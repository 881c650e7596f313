"""What goes to standard output, and to the files of `--report`."""

import io
import json
import sys
from argparse import Namespace
from collections.abc import Callable

from simstop.cli import failures
from simstop.cli.exit_status import ExitStatus
from simstop.exports.forms import document, rendered, rendered_study
from simstop.presentation.studies import study_text
from simstop.presentation.text import Exact, report_text
from simstop.vocabulary.report import Report, Status
from simstop.vocabulary.study import Study
from simstop.vocabulary.wording import printable

_GRAVEST_FIRST = (
    ExitStatus.BOUND_MISSED,
    ExitStatus.BAD_INPUT,
    ExitStatus.FAILURE,
    ExitStatus.NOT_REACHED,
    ExitStatus.OK,
)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_text(text: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the locale cannot show must not cost the report.
        sys.stdout.reconfigure(errors="backslashreplace")
    print(text)


def say(text: str) -> None:
    print(f"simstop: {printable(text)}", file=sys.stderr)


def wants_figures(options: Namespace) -> bool:
    return any(file.is_drawn for file in options.report)


def deliver(report: Report, options: Namespace, exact: Exact | None = None) -> ExitStatus:
    """Prints the report, then writes it to each `--report`. Neither's failure costs the other."""
    try:
        status = print_report(report, options.json, exact)
        sys.stdout.flush()
    finally:
        written = _write_files(
            options, lambda form: rendered(form, failures.told_once(report), exact)
        )
    return status if written else ExitStatus.FAILURE


def deliver_study(study: Study, options: Namespace, footer: Callable[[Report], str]) -> ExitStatus:
    """As `deliver`. `footer` gives what follows each report."""
    try:
        if options.json:
            print_json(study.to_dict())
        else:
            print_text(study_text(study, footer))
        sys.stdout.flush()
    finally:
        written = _write_files(options, lambda form: rendered_study(form, study))
    for point in study.points:
        if point.report.status is Status.FAILED:
            say(f"error: {point.setting}: {point.report.verdict.reason}")
    statuses = (_exit_status(point.report) for point in study.points)
    return min(statuses, key=_GRAVEST_FIRST.index) if written else ExitStatus.FAILURE


def print_report(report: Report, as_json: bool, exact: Exact | None = None) -> ExitStatus:
    needs_error = report.status is Status.FAILED and not failures.is_read_with_errors(as_json)
    if as_json:
        print_json(document(failures.told_once(report), exact))
    elif needs_error and failures.is_piped_past_a_terminal():
        print_text(report_text(failures.told_elsewhere(report), exact))
    else:
        print_text(report_text(failures.told_once(report), exact))
    if needs_error:
        _print_error(report)
    return _exit_status(report)


def _exit_status(report: Report) -> ExitStatus:
    if report.misses_a_bound:
        return ExitStatus.BOUND_MISSED
    if report.status is not Status.FAILED:
        return ExitStatus.OK if report.status is Status.CONVERGED else ExitStatus.NOT_REACHED
    return ExitStatus.BAD_INPUT if report.verdict.bad_input else ExitStatus.FAILURE


def _print_error(report: Report) -> None:
    lines = f"simstop: error: {report.verdict.reason}".split("\n")
    for account in failures.Failures().accounts(report.replications):
        lines += account.as_output()
    lines += [line for warning in failures.untold(report).warnings for line in warning.split("\n")]
    print("\n  ".join(map(printable, lines)), file=sys.stderr)


def _write_files(options: Namespace, render: Callable[[str], bytes]) -> bool:
    problems = []
    for file in options.report:
        try:
            if file.is_among(vars(options).get("files", ())):
                raise OSError("it holds the data that was analysed; choose another name")
            file.write(render(file.form))
        except Exception as error:  # whatever it is, the other files are still worth having
            cause = (error.strerror or error) if isinstance(error, OSError) else repr(error)
            problems.append(f"cannot write {str(file.path)!r}: {cause}")
    for problem in problems:
        print(f"simstop: error: {printable(problem)}", file=sys.stderr)
    return not problems
