"""Runs the real command."""

import json
import subprocess
import sys
import textwrap
import time
from tempfile import TemporaryFile

import psutil

from support.warm_start import WarmProcess

SIMSTOP = [sys.executable, "-m", "simstop"]


def simstop(*arguments, env=None, cwd=None):
    with TemporaryFile("w+") as stdout, TemporaryFile("w+") as stderr:
        process = WarmProcess(arguments, stdout, stderr, env, cwd)
        try:
            status = process.wait(120)
        finally:
            process.kill()
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(process.args, status, stdout.read(), stderr.read())


def cold_simstop(*arguments):
    """In a new interpreter, with its own imports and its own order of sets."""
    command = [*SIMSTOP, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def python(source):
    return [sys.executable, "-c", textwrap.dedent(source)]


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def analysed(folder, rows, *flags):
    """The JSON report on a file of these rows."""
    path = folder / "rows.csv"
    path.write_text("\n".join(rows) + "\n")
    return strict_json(simstop("analyze", "--json", path, *flags).stdout)
