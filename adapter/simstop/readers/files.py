"""Reads files of any format into a report for each setting."""

import os
from collections.abc import Callable, Sequence

from simstop.readers.decoding.byte_stream import STANDARD_INPUT, open_stream
from simstop.readers.folders import files_to_read
from simstop.readers.formats.registry import reader_for
from simstop.readers.notes import Notes
from simstop.readers.reading import Reading
from simstop.readers.recording.recording import Recording
from simstop.readers.request import Request
from simstop.readers.spool import Spool
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.study import Study
from simstop_estimators.errors import InputError


def analyze_files(
    paths: Sequence[str],
    plan: Plan,
    request: Request,
    advance: Callable[[int], None] = lambda _: None,
) -> Study:
    notes = Notes()
    results, others = files_to_read(_distinct(paths, notes), notes)
    paths = _distinct([*results, *others], notes)
    plan = plan.as_recorded(len(others or results))
    with Spool() as for_pools:
        return _read(paths, Reading(Recording(plan, request, notes, for_pools)), advance)


def _read(paths: Sequence[str], reading: Reading, advance: Callable[[int], None]) -> Study:
    notes, all_known = reading.recording.notes, True
    if len(paths) > 1:
        _check_names_early(paths, reading)
    for index, path in enumerate(paths):
        with open_stream(path, advance) as stream:
            reader = reader_for(stream, reading)
            all_known &= reader.knows_its_names
            if all_known and index == len(paths) - 1:
                reading.check_names()
            reader.read()
            if stream.cut_short:
                notes.add(stream.name, "the gzip data breaks off; all before was used.")
    return reading.study()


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
    return (status.st_dev, status.st_ino) if status.st_ino else path


def _check_names_early(paths: Sequence[str], reading: Reading) -> None:
    """By the headers alone, as long as these tell, and can be read a second time."""
    for path in paths:
        if not reading.recording.selection.unmatched:
            return
        if path == STANDARD_INPUT or not os.path.isfile(path):
            return
        with open_stream(path, lambda _: None) as stream:
            if not reader_for(stream, reading).knows_its_names:
                return
    reading.check_names()
