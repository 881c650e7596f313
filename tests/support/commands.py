"""Runs the real command."""

import json
import subprocess
import sys
import textwrap
import time

import psutil

SIMSTOP = [sys.executable, "-m", "simstop"]


def simstop(*arguments, **options):
    command = [*SIMSTOP, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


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
