"""Calls `simstop analyze` in this process, on files that a test spells out."""

from collections import defaultdict
from dataclasses import dataclass

import pytest

from simstop.cli.analyze import study_of
from simstop.cli.parser import build_parser
from simstop.experiment.experiment import Experiment
from simstop.readers.decoding import byte_stream
from simstop.readers.formats.omnetpp import csv_r
from simstop.vocabulary.study import Study
from simstop_estimators.errors import InputError

PARSER = build_parser()


@dataclass
class Reading:
    study: Study
    runs: dict
    """The values that reached the experiment, by metric and replication."""
    times: dict

    @property
    def report(self):
        (point,) = self.study.points
        return point.report

    @property
    def means_by_setting(self):
        return {
            point.setting: {each.name: each.estimates[0].estimate for each in point.report.metrics}
            for point in self.study.points
        }

    @property
    def values(self):
        return {name: [x for run in runs.values() for x in run] for name, runs in self.runs.items()}

    @property
    def means(self):
        return {metric.name: metric.estimates[0].estimate for metric in self.report.metrics}

    @property
    def units(self):
        return {metric.name: metric.unit or "" for metric in self.report.metrics}

    @property
    def warnings(self):
        return "\n".join(self.report.warnings)


@pytest.fixture
def analyze_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    receive, received = Experiment.receive, []

    def listen(self, number, sequence, parcel, **options):
        received.extend((number, series) for series in parcel)
        receive(self, number, sequence, parcel, **options)

    monkeypatch.setattr(Experiment, "receive", listen)

    def call(*names, flags=()):
        received.clear()
        flags = flags.split() if isinstance(flags, str) else flags
        study = study_of(PARSER.parse_args(["analyze", *names, *flags]))
        runs, times = defaultdict(lambda: defaultdict(list)), defaultdict(list)
        for number, series in received:
            runs[series.metric][number] += series.values.tolist()
            if series.times is not None:
                times[series.metric] += series.times.tolist()
        return Reading(study, runs, times)

    return call


@pytest.fixture
def analyze(analyze_paths, tmp_path):
    """Each content becomes a file, named `a`, `b` and so on."""

    def call(*contents, flags=()):
        names = "abcdefgh"[: len(contents)]
        for name, content in zip(names, contents, strict=True):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return analyze_paths(*names, flags=flags)

    return call


@pytest.fixture
def refusal(analyze):
    def call(*contents, flags=()):
        with pytest.raises(InputError) as caught:
            analyze(*contents, flags=flags)
        return str(caught.value)

    return call


@pytest.fixture
def small_chunks(monkeypatch):
    """So that small files cross the borders that large ones do."""
    monkeypatch.setattr(byte_stream, "CHUNK_BYTES", 1001)
    monkeypatch.setattr(csv_r, "_VALUES_AT_A_TIME", 97)
