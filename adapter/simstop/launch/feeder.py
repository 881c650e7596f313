"""Connects on behalf of a program that only prints its values."""

import threading
from collections.abc import Iterable

from simstop.client.run import Run, connect
from simstop.launch.child import Child
from simstop.launch.engine import Job
from simstop.launch.lines import LineParser, RunEnd
from simstop.vocabulary.series import Series
from simstop_estimators.errors import InputError, SimstopError


class Feeder(threading.Thread):
    """An engine like any other, so that a pipe gives the same report as a stream."""

    def __init__(self, child: Child, job: Job) -> None:
        super().__init__(name=f"simstop-feeder-{job.replication}", daemon=True)
        self.error: SimstopError | None = None
        self._child = child
        self._job = job
        self._exit_seen = threading.Event()

    def child_has_exited(self) -> None:
        self._exit_seen.set()

    def run(self) -> None:
        chunks, job = self._child.stdout_chunks(), self._job
        try:
            with connect(
                str(job.address),
                job.experiment,
                replication=job.replication,
                token=job.credentials.token,
                ca_file=job.credentials.ca_file,
            ) as run:
                self._feed(run, chunks)
        except SimstopError as error:
            self.error = SimstopError(job.without_token(str(error)))
        self._child.dismiss()
        for _ in chunks:  # so that it can handle the signal, and does not block on a full pipe
            pass

    def _feed(self, run: Run, chunks: Iterable[bytes]) -> None:
        parser = LineParser(run._name_for)
        try:
            if not _deliver(run, parser.parse(chunks)):
                return
        except InputError:
            # Whether the program got as far as a bad line after the deciding round is chance.
            if run.checkpoint().verdict.stop:
                return
            raise
        self._exit_seen.wait()
        if (ending := self._child.ending()).crashed:
            raise SimstopError(ending.with_last_output(ending.account))
        if not self._child.dismissed:
            _deliver(run, parser.last_line())


def _deliver(run: Run, parcels: Iterable[list[Series] | RunEnd]) -> bool:
    """Returns False at the stop."""
    for parcel in parcels:
        if isinstance(parcel, RunEnd):
            run.end_repetition(parcel.time)
            continue
        metrics = [run.metric(series.metric, unit=series.unit) for series in parcel]
        for metric, series in zip(metrics, parcel, strict=True):
            metric._observe_series(series)
        if run.should_stop():
            return False
    return True
