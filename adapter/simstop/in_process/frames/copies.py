"""Leaves out the rows that repeat earlier runs, as a frame that was joined to itself has."""

from dataclasses import replace

import numpy as np

from simstop.experiment.runs.fingerprint import digest
from simstop.experiment.runs.repeats import Repeats
from simstop.in_process.frames.frame import Frame
from simstop.readers.columns.roles import Roles
from simstop.vocabulary.wording import counted

_CHECKED = 100_000
_REMEMBERED = 8192


def without_copies(frame: Frame, roles: Roles) -> Frame:
    """Each row is a run. The experiment gets their values as one series, and so cannot tell."""
    compared = (frame.columns[index].items for index in (*roles.metrics, *roles.labels))
    rows = zip(*(items[:_CHECKED].tolist() for items in compared), strict=True)
    repeats = Repeats(_REMEMBERED)
    rulings = [ruling for row in rows for ruling in repeats.offer(digest(row))] + repeats.settle()
    if not (copies := rulings.count(0)):
        return frame
    kept = np.ones(len(frame), bool)
    kept[: len(rulings)] = rulings
    remark = (
        f"left out {counted(copies, 'row')} that exactly repeated earlier ones. Give each run a "
        "seed of its own, and each result once."
    )
    return replace(frame, columns=[cells[kept] for cells in frame.columns], remarks=[remark])
