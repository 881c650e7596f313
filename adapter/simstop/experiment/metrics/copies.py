"""Spots lanes that repeat one another, as when a model ignores its seed."""

from collections import defaultdict
from collections.abc import Mapping

from simstop.experiment.metrics.lane import LaneId, Snapshots
from simstop.vocabulary.wording import listed


def find_copies(snapshots: Snapshots) -> dict[LaneId, LaneId]:
    """For each lane that adds nothing new, the one that it repeats."""
    originals_by_start = defaultdict[str, list[LaneId]](list)
    copies = {}
    for lane in sorted(snapshots, key=lambda lane: (-snapshots[lane].count, lane)):
        snapshot = snapshots[lane]
        originals = originals_by_start[snapshot.round_checksums.partition(" ")[0]]
        original = next((other for other in originals if snapshot.repeats(snapshots[other])), None)
        if original is None:
            originals.append(lane)
        else:
            copies[lane] = original
    return copies


def copies_warning(copies: Mapping[LaneId, LaneId]) -> str:
    numbers = sorted({lane.slot for pair in copies.items() for lane in pair})
    if all(copy.slot == original.slot for copy, original in copies.items()):
        return (
            f"In replication {listed(numbers)}, repetitions gave identical values, which are "
            "counted once. Seed the model once, and not again for each repetition."
        )
    return (
        f"Replications {listed(numbers)} gave identical values, which are counted once. "
        "Either these depend on no random numbers, and one replication is enough; or the model "
        "ignores its seed, which comes in SIMSTOP_SEED or as {seed} in the command."
    )
