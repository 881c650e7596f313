"""Opens copies of a store, and is killed one line later in each: STORE COPIES [no links]."""

import os
import shutil
import signal
import sys
import threading
from itertools import count
from pathlib import Path

from simstop.store import database, opening, rebuilding

TRACED = {opening.__file__, rebuilding.__file__, database.__file__}


def open_until(lines, folder):
    """A line that is passed again counts only the first three times."""
    passes = {}

    def trace(frame, event, _):
        nonlocal lines
        if frame.f_code.co_filename not in TRACED:
            return None
        place = frame.f_code, frame.f_lineno
        if event == "line" and not frame.f_code.co_name.startswith(("_reading", "_query", "rec")):
            passes[place] = passes.get(place, 0) + 1
            if passes[place] <= 3 and (lines := lines - 1) < 0:
                os.kill(os.getpid(), signal.SIGKILL)
        return trace

    threading.settrace(trace)
    sys.settrace(trace)
    with opening.open_store(folder):
        os._exit(0)


def refuse_links(*_):
    raise PermissionError


def main(store, copies, links):
    if links == "no links":
        os.link = refuse_links
    for lines in count():
        folder = shutil.copytree(store, Path(copies, str(lines)))
        if not (child := os.fork()):
            open_until(lines, folder)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != -signal.SIGKILL:
            return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
