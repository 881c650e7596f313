"""What runs on a Dask worker: one replication, for as long as its future is wanted."""

import os
import threading
import time
from collections import deque
from dataclasses import asdict, replace
from pathlib import Path

from distributed import Event, get_worker

from simstop.launch.engine import Job
from simstop.launch.local import LocalEngine
from simstop.launch.plugin import with_plugin
from simstop.launch.reaper import Reaper

STARTED, OUTPUT, ENDED = "started", "output", "ended"
_POLL_SECONDS = 0.2
_MOST_LINES_A_POLL = 100
"""The scheduler relays them, and should not drown in a talkative simulator's output."""


def key_of(job: Job) -> str:
    return f"simstop-{job.experiment}-{job.replication}"


def host_replication(job: Job, folder: str) -> bool:
    """Returns False if Dask is running the task again, after losing the worker that had it."""
    worker, claim = get_worker(), Event(key_of(job))
    if claim.is_set():
        return False
    claim.set()
    lines, writing = deque[str](maxlen=_MOST_LINES_A_POLL), threading.Lock()

    def echo(more: list[str]) -> None:
        with writing:
            lines.extend(more)

    def tell(kind: str, detail: object) -> None:
        worker.log_event(job.experiment, [job.replication, kind, detail])

    def say(text: str) -> None:
        tell(OUTPUT, [f"simstop: {text}"])

    folder = folder if os.path.isdir(folder) else os.curdir
    launch = with_plugin(job.launch, Path(folder), say, quiet=job.replication > 0)
    job = replace(job, launch=launch)
    with Reaper(job.experiment, job.replication) as reaper:
        engine = LocalEngine(job, reaper, echo, folder)
        tell(STARTED, worker.address)
        while True:
            ending = engine.ending()
            with writing:
                if lines:
                    tell(OUTPUT, list(lines))
                    lines.clear()
            if ending:
                tell(ENDED, asdict(ending))
                return True
            # Dask marks it so when the future is cancelled, or its client is gone.
            task = worker.state.tasks.get(key_of(job))
            if task is None or task.state == "cancelled" or worker.status.name.startswith("clos"):
                engine.dismiss()
            time.sleep(_POLL_SECONDS)
