"""Spots replications that repeat one another, as when a model ignores its seed."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from simstop.experiment.lane import RunId
from simstop.vocabulary.wording import listed
from simstop_estimators.stream import Snapshot


def find_copies(snapshots: Mapping[RunId, Snapshot[Any]]) -> dict[RunId, RunId]:
    """For each run that adds nothing new, the one that it repeats."""
    originals_by_start = defaultdict[str, list[RunId]](list)
    copies = {}
    for run in sorted(snapshots, key=lambda run: (-snapshots[run].count, run)):
        snapshot = snapshots[run]
        originals = originals_by_start[snapshot.round_checksums.partition(" ")[0]]
        original = next((other for other in originals if snapshot.repeats(snapshots[other])), None)
        if original is None:
            originals.append(run)
        else:
            copies[run] = original
    return copies


def copies_warning(copies: Mapping[RunId, RunId]) -> str:
    numbers = sorted({run.replication for pair in copies.items() for run in pair})
    if all(copy.replication == original.replication for copy, original in copies.items()):
        return (
            f"In replication {listed(numbers)}, repetitions gave identical values, which are "
            "counted once. Seed the model once, and not again for each repetition."
        )
    return (
        f"Replications {listed(numbers)} gave identical values, which are counted once. "
        "Give each its own seed: read SIMSTOP_SEED, or put {seed} in the command."
    )
