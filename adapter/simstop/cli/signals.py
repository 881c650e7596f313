"""Turns the signals that ask a program to end into a flag."""

import signal
from collections.abc import Callable


def catch_interrupts() -> Callable[[], bool]:
    """Returns a test of whether one has come."""
    # Not an Event: a handler can run while its thread holds that event's lock.
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # `nohup` ignores SIGHUP, and means it.
        if number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda number, _: caught.append(number))
    return lambda: bool(caught)
