"""Spots replications that repeat one another, as when a model ignores its seed."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from simstop.wording import listed
from simstop_estimators.stream import Snapshot


def find_copies(snapshots: Mapping[int, Snapshot[Any]]) -> dict[int, int]:
    """For each replication that adds nothing new, the one that it repeats."""
    originals_by_start = defaultdict[tuple[int, ...], list[int]](list)
    copies = {}
    for number in sorted(snapshots, key=lambda number: (-snapshots[number].count, number)):
        snapshot = snapshots[number]
        originals = originals_by_start[snapshot.round_checksums[:1]]
        original = next((other for other in originals if snapshot.repeats(snapshots[other])), None)
        if original is None:
            originals.append(number)
        else:
            copies[number] = original
    return copies


def copies_warning(copies: Mapping[int, int]) -> str:
    return (
        f"Replications {listed(sorted({*copies, *copies.values()}))} gave identical values, which "
        "are counted once. Give each its own seed: read SIMSTOP_SEED, or put {seed} in the command."
    )
