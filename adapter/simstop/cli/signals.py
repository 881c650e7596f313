"""What the signals that ask a program to end do."""

import signal
from collections.abc import Callable


def catch_interrupts() -> Callable[[], bool]:
    """Returns a test of whether one has come."""
    # Not an Event: a handler can run while its thread holds that event's lock.
    caught: list[int] = []
    for number in _interrupts():
        signal.signal(number, lambda number, _: caught.append(number))
    return lambda: bool(caught)


def raise_on_interrupts() -> None:
    """Each then acts as Ctrl-C does, so that a build clears up after itself."""
    for number in _interrupts():
        signal.signal(number, signal.default_int_handler)


def _interrupts() -> list[signal.Signals]:
    # `nohup` ignores SIGHUP, and means it.
    hangup = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hangup]
