"""`simstop run`."""

import secrets
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from simstop.cli.display import open_display
from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import deliver, say, wants_figures
from simstop.cli.plans import available_cores, plan_from
from simstop.cli.signals import catch_interrupts, raise_on_interrupts
from simstop.cli.tokens import credentials_from, require_guard
from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop.connection.remote import Remote
from simstop.launch.engine import Launch, Launcher, LauncherError
from simstop.launch.local import LocalLauncher
from simstop.launch.plugin import with_plugin
from simstop.launch.reaper import Reaper
from simstop.launch.supervisor import Supervisor
from simstop.plugins.omnetpp.command import advice_on
from simstop.service.access import Access
from simstop.service.server import Server, Settings
from simstop.vocabulary.report import Report, Status, Verdict
from simstop.vocabulary.wording import printable
from simstop_estimators.errors import InputError, SimstopError


def run(options: Namespace) -> ExitStatus:
    command = options.command[1:] if options.command[:1] == ["--"] else options.command
    if not command:
        raise InputError("name the simulator after --, as in: simstop run -- ./mm1 --load 0.9")
    if options.server and options.listen:
        raise InputError("--listen is for the embedded server, which --server replaces")
    if options.server and options.http:
        raise InputError("--http is for the embedded server; give it to that `simstop serve`")
    if options.dask and options.replications is None:
        raise InputError("with --dask, say how many replications to run, as in -n 64")
    return deliver(conduct(options, command), options)


def conduct(options: Namespace, command: Sequence[str]) -> Report:
    plan = plan_from(options, available_cores(), figures=bool(options.report or options.http))
    live_view = _live_view(options) if options.http else None
    launch = Launch(
        command, options.stdout, options.connect_timeout, options.grace, not options.no_plugin
    )
    if not options.dask:  # there, each worker looks at its own files
        raise_on_interrupts()
        launch = with_plugin(launch, Path(), say, options.quiet)
    name = f"run-{secrets.token_hex(6)}"
    with ExitStack() as stack:
        launcher, own_host = _open_launcher(stack, options.dask, name)
        remote, server = _open_server(stack, options, own_host)
        created = remote.create(name, replace(plan, supervised=True))
        if options.server and not options.quiet:
            print(f"simstop: experiment {name} on {remote.address}", file=sys.stderr)
        if server and live_view:
            url = stack.enter_context(live_view(server))
            print(f"simstop: live view at {url}/experiment?name={name}", file=sys.stderr)
        display = stack.enter_context(open_display(options.quiet))
        try:
            supervisor = Supervisor(remote, name, launch, launcher, display, catch_interrupts())
            report = supervisor.run(created)
        except LauncherError as error:
            return _cut_off(remote, name, error)
        except InputError:
            with suppress(SimstopError):
                remote.cancel(name)  # or it would wait for ever for a simulator that cannot start
            raise
        display.make_way_for(report, options.json)
        return _with_advice(
            _with_figures(remote, name, report) if wants_figures(options) else report
        )


def _with_advice(report: Report) -> Report:
    advice = {advice_on(each.error) for each in report.replications if each.error}
    return replace(report, warnings=(*report.warnings, *filter(None, advice)))


def _cut_off(remote: Remote, name: str, error: LauncherError) -> Report:
    """The report of all the data so far, which an embedded server would otherwise take with it."""
    remote.cancel(name)
    report = remote.view(name, with_figures=True).report
    if report.status is not Status.CANCELLED:
        return report
    return replace(report, verdict=Verdict(Status.FAILED, f"The run was cut off: {error}."))


def _live_view(options: Namespace) -> Callable[[Server], AbstractContextManager[str]]:
    """Checks the flags before anything starts. What it returns serves the view, at a URL."""
    from simstop.service.web import Audience, serve_http  # its libraries slow the start

    # The embedded server's own token is told to nobody, so the live view cannot ask for that.
    token = credentials_from(options).token
    require_guard(options.http, token, options.insecure)
    if token and not options.http.is_loopback:
        print("simstop: warning: the token crosses the network unencrypted", file=sys.stderr)
    audience = Audience(Access(token), own_user_only=not (token or options.insecure))
    return lambda server: serve_http(server, options.http, audience, linger=True)


def _with_figures(remote: Remote, name: str, report: Report) -> Report:
    try:
        return remote.view(name, with_figures=True).report
    except SimstopError as error:
        print(f"simstop: warning: no pictures: {printable(str(error))}", file=sys.stderr)
        return report


def _open_launcher(stack: ExitStack, scheduler: str | None, name: str) -> tuple[Launcher, str]:
    """Also returns the host at which its engines can reach this machine."""
    if scheduler is None:
        return LocalLauncher(stack.enter_context(Reaper(name))), "127.0.0.1"
    try:
        from simstop.launch.dask_launcher import DaskLauncher
    except ModuleNotFoundError:
        raise InputError("--dask needs Dask: pip install 'simstop[dask]'") from None
    launcher = stack.enter_context(DaskLauncher(scheduler))
    if not launcher.has_workers:
        print("simstop: the Dask cluster has no workers yet; waiting", file=sys.stderr)
    return launcher, launcher.own_host


def _open_server(
    stack: ExitStack, options: Namespace, own_host: str
) -> tuple[Remote, Server | None]:
    if options.server:
        remote = Remote(Address.parse(options.server), credentials_from(options))
        return stack.enter_context(remote), None
    # Even on loopback, since a cluster's nodes are shared.
    token = secrets.token_hex(32)
    address = Address.parse(options.listen) if options.listen else Address(own_host)
    server = stack.enter_context(Server(Settings(address, token=token)))
    return stack.enter_context(Remote(server.address, Credentials(token))), server
