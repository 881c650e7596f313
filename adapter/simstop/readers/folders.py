"""Finds the files that matter among all that a simulator leaves in its folder."""

import os
from collections.abc import Sequence

from simstop.readers.decoding.byte_stream import STANDARD_INPUT, open_stream
from simstop.readers.formats.interface import Contents
from simstop.readers.formats.registry import contents_of
from simstop.readers.notes import Notes
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_MOST_NAMED = 5


def files_to_read(paths: Sequence[str], notes: Notes) -> tuple[list[str], list[str]]:
    """Those with the results of whole runs, and then the others, which they may make needless."""
    found = _unfolded(paths)
    if len(found) == 1 and found == list(paths):
        return [], found
    surveyed = {path: _survey(path) for path in found}
    own = {path: kind for path, kind in surveyed.items() if isinstance(kind, Contents)}
    folder = next(filter(os.path.isdir, paths), None)
    if not (folder or Contents.RESULTS in own.values() or Contents.INDEX in own.values()):
        return [], found  # Tables and vectors may be named together.
    kept = [path for path, kind in own.items() if kind is not Contents.INDEX]
    if folder and not kept:
        raise InputError(
            f"{folder} is a folder, and there are no results of OMNeT++ or FlowMonitor; name its "
            f"files, as in {os.path.join(folder, '*.csv')}"
        )
    strangers = {path: kind for path, kind in surveyed.items() if isinstance(kind, str)}
    _tell_of(strangers, kept, notes)
    results = [path for path in kept if own[path] is Contents.RESULTS]
    return results, [path for path in kept or own if own[path] is not Contents.RESULTS]


def _unfolded(paths: Sequence[str]) -> list[str]:
    """A folder is as good as all that it holds. One beside files may hold anything, and is shut."""
    if not all(map(os.path.isdir, paths)):
        return list(paths)
    found = []
    for folder in paths:
        try:
            names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
        except OSError as error:
            raise InputError(f"cannot read {folder}: {error.strerror}") from None
        inside = [os.path.join(folder, name) for name in names]
        # A link could lead back up, and a pipe that nobody named could block for ever.
        inside = [path for path in inside if os.path.isfile(path) or _is_a_real_folder(path)]
        found += _unfolded(inside)
    return found


def _is_a_real_folder(path: str) -> bool:
    return os.path.isdir(path) and not os.path.islink(path)


def _survey(path: str) -> Contents | str:
    """What it holds, or why it is not a simulator's own."""
    if os.path.isdir(path):
        return "it is a folder"
    if path == STANDARD_INPUT or not os.path.isfile(path):
        return Contents.SERIES  # It can be read only once.
    try:
        with open_stream(path, lambda _: None) as stream:
            return contents_of(stream) or "it is in another format"
    except InputError as error:
        return str(error).replace(path, "it")


def _tell_of(strangers: dict[str, str], kept: Sequence[str], notes: Notes) -> None:
    """One that is named like the others may be a run that was lost."""
    suffixes, litter = {os.path.splitext(path)[1] for path in kept}, []
    for path, reason in strangers.items():
        if os.path.splitext(path)[1] in suffixes:
            notes.add(path, f"left out; {reason}.")
        else:
            litter.append(path)
    if litter:
        notes.add_general(
            f"Left out {listed(litter, _MOST_NAMED)}, beside the simulator's own results. "
            "To read any of those, name it without them."
        )
