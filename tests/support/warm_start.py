"""Starts `simstop` in a process of its own, forked from one that has done the imports.

Those take a second, and most commands far less. The process has its own arguments, environment,
folder, streams, signals and exit status. It shares with its siblings the seed of string hashes, and
all that Python settles at its start; a test of those, or of the imports, needs a new interpreter.
"""

import atexit
import gc
import os
import runpy
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection, Pipe

PRELOADED = ["main", "analyze", "manage", "run", "serve"]


class WarmProcess:
    """Steered like a `subprocess.Popen`."""

    def __init__(self, arguments, stdout=None, stderr=None, env=None, cwd=None):
        self.args, self.returncode = list(map(str, arguments)), None
        self._keeper, theirs = Pipe()
        streams = [0, stdout.fileno() if stdout else 1, stderr.fileno() if stderr else 2]
        with theirs:
            socket.send_fds(_template(), [b"+"], [theirs.fileno(), *streams])
        variables = {name: os.fspath(value) for name, value in (env or os.environ).items()}
        self._keeper.send((self.args, variables, os.path.abspath(cwd or os.curdir)))
        self.pid = self._keeper.recv()

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def wait(self, timeout=None):
        if self.returncode is None:
            if not self._keeper.poll(timeout):
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._keeper:
                self.returncode = self._keeper.recv()
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@cache
def _template():
    """A socket to the process that is forked, which ends when that is closed."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen([sys.executable, "-P", __file__], stdin=theirs)
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


def _fork_for_each_request():
    """Returns only in a new process, which has a line to the test and the streams that it sent."""
    with socket.socket(fileno=os.dup(0)) as requests:
        while descriptors := socket.recv_fds(requests, 1, 4)[1]:
            if not os.fork():
                return Connection(descriptors[0]), descriptors[1:]
            for descriptor in descriptors:
                os.close(descriptor)
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
    sys.exit()


def _keep(child, test):
    """Only a parent can learn how a process ended."""
    with suppress(BrokenPipeError):
        test.send(child)
        test.send(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os._exit(0)


def _main():
    for name in PRELOADED:
        import_module(f"simstop.cli.{name}")
    gc.freeze()  # or each child's first collection would copy all pages
    test, streams = _fork_for_each_request()
    with test:
        sys.argv[1:], variables, folder = test.recv()
        if child := os.fork():
            _keep(child, test)
    for number, descriptor in enumerate(streams):
        os.dup2(descriptor, number)
        os.close(descriptor)
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    runpy.run_module("simstop", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _main()
