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
