"""A new format takes one class, and one entry in the table."""

import numpy as np

from simstop.readers.formats import registry
from simstop.readers.formats.interface import Reader
from simstop.readers.recording.recording import Run
from simstop.readers.track import Measure

MAGIC = b"\0doubles"


class DoublesReader(Reader):
    @staticmethod
    def recognises(file):
        return file.stream.peek(len(MAGIC)) == MAGIC

    def __init__(self, file, reading):
        self._file, self._recording = file, reading.recording

    def read(self):
        file, run = self._file, Run(self._file.name)
        file.stream.read(len(MAGIC))
        for chunk in file.stream.chunks():
            self._recording.add(run, Measure("delay"), np.frombuffer(chunk), None, str)
        self._recording.end(run)


def test_a_new_format_is_read_beside_the_others(analyze, monkeypatch):
    monkeypatch.setattr(registry, "FORMATS", (DoublesReader, *registry.FORMATS))
    reading = analyze(MAGIC + np.array([3.0, 1.0]).tobytes(), "delay\n2\n5\n")
    assert reading.runs == {"delay": {0: [3, 1], 1: [2, 5]}}


class ResultsReader(DoublesReader):
    """Pairs of a load and a run's result."""

    def read(self):
        self._file.stream.read(len(MAGIC))
        for load, result in np.frombuffer(b"".join(self._file.stream.chunks())).reshape(-1, 2):
            run = Run(self._file.name, {"model": "queue", "load": str(load)}, is_a_result=True)
            self._recording.add(run, Measure("delay"), np.array([result]), None, str)
            self._recording.end(run)


def test_a_format_can_say_that_its_runs_are_results_and_of_which_setting(analyze, monkeypatch):
    monkeypatch.setattr(registry, "FORMATS", (ResultsReader,))
    content = MAGIC + np.array([0.5, 1, 0.9, 10, 0.5, 3, 0.9, 12]).tobytes()
    reading = analyze(content)
    assert reading.means_by_setting == {"load=0.5": {"delay": 2}, "load=0.9": {"delay": 11}}
    assert all(point.report.plan.terminating for point in reading.study.points)
    assert analyze(content, flags="--where load=*").means == {"delay": 6.5}
