"""Tells each file's format by its content, and reads them all into one report."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from simstop.readers import csv_r, csv_s, npy, vec
from simstop.readers.delimited import DelimitedReader
from simstop.readers.layout import find_layout
from simstop.readers.notes import Notes
from simstop.readers.omnetpp import Study
from simstop.readers.recording import Recording
from simstop.readers.request import Request
from simstop.readers.source import STANDARD_INPUT, Source, open_source
from simstop.readers.text import Text
from simstop.vocabulary import limits
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Report
from simstop_estimators.errors import InputError

_UNREAD = {
    b"PK\x03\x04": "a zip archive, as .xlsx and .npz are; save the data as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the data as CSV",
    b"PAR1\x15": "a Parquet file; save the data as CSV or .npy",
    b"SQLite format 3": "an SQLite database; `opp_scavetool export` turns OMNeT++'s into CSV",
    b"BZh91AY": "compressed with bzip2; pipe it through bzcat, and name - as the file",
    b"\xfd7zXZ": "compressed with xz; pipe it through xzcat, and name - as the file",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat, and name - as the file",
}


class Reader(Protocol):
    """Making one reads no more than the header, as a rule."""

    knows_its_names: bool
    """The header has told the selection of every metric."""

    def read(self) -> None: ...


def analyze_files(
    paths: Sequence[str],
    plan: Plan,
    request: Request,
    advance: Callable[[int], None] = lambda _: None,
) -> Report:
    notes = Notes()
    paths = _distinct(paths, notes)
    guess = _expected_replications(plan, len(paths))
    recording = Recording(replace(plan, recorded=True, replications=guess), request, notes)
    study, all_known = Study(recording), True
    if len(paths) > 1:
        _check_names_early(paths, study)
    for index, path in enumerate(paths):
        with open_source(path, advance) as source:
            reader = _reader_for(source, study)
            all_known &= reader.knows_its_names
            if all_known and index == len(paths) - 1:
                _check_names(study)
            reader.read()
            if source.cut_short:
                notes.add(source.name, "the gzip data breaks off; all before was used.")
    study.conclude()
    return recording.report()


def _expected_replications(plan: Plan, files: int) -> int | None:
    """It sets a method's sizes, and so is left open where it can be: then the result is the same
    however the runs are spread over files."""
    if plan.terminating:
        return 1  # one slot takes the results in their order
    return plan.replications or (None if plan.method == "auto" else min(files, limits.REPLICATIONS))


def _distinct(paths: Sequence[str], notes: Notes) -> list[str]:
    """Also refuses now what would fail after long reading."""
    seen: dict[object, str] = {}
    for path in paths:
        identity = path if path == STANDARD_INPUT else _identity(path)
        if identity in seen:
            notes.add(path, "it was named twice, and read once.")
        seen.setdefault(identity, path)
    return list(seen.values())


def _identity(path: str) -> object:
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; name its files, as in {os.path.join(path, '*')}")
    return (status.st_dev, status.st_ino) if status.st_ino else path


def _check_names_early(paths: Sequence[str], study: Study) -> None:
    """By the headers alone, as long as these tell, and can be read a second time."""
    for path in paths:
        if not study.recording.selection.unmatched:
            return
        if path == STANDARD_INPUT or not os.path.isfile(path):
            return
        with open_source(path, lambda _: None) as source:
            if not _reader_for(source, study).knows_its_names:
                return
    _check_names(study)


def _check_names(study: Study) -> None:
    study.check_for_runs()
    study.recording.selection.check()


def _reader_for(source: Source, study: Study) -> Reader:
    recording, start = study.recording, source.peek(16)
    if start.startswith(npy.MAGIC):
        return npy.NpyReader(source, recording)
    for magic, kind in _UNREAD.items():
        if start.startswith(magic):
            raise InputError(f"{source.name} is {kind}")
    text = Text(source)
    if not text.head.strip():
        raise InputError(f"{source.name} is empty")
    if vec.SIGNATURE.match(text.head):
        return vec.VecReader(text, study)
    if separator := csv_r.find_separator(text):
        return csv_r.CsvRReader(text, separator, study)
    if csv_s.HORIZONTAL.match(text.head):
        raise InputError(f"{source.name} has its vectors in rows; export them as CSV-R instead")
    layout = find_layout(text, recording.request, recording.notes)
    if csv_s.is_csv_s(layout):
        return csv_s.CsvSReader(text, layout, study)
    return DelimitedReader(text, layout, recording)
