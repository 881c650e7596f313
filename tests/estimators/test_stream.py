import copy
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop_estimators import rounds
from simstop_estimators.batches import Layout
from simstop_estimators.goal import Goal
from simstop_estimators.registry import create_method
from simstop_estimators.stream import Stream, unchanged

GOAL = Goal.of(mean=True, quantiles=[0.5, 0.99], exceeds=[1.5])


def new_stream(replications=4):
    return Stream(create_method("auto", GOAL, replications, {})[0].form.summariser(0))


def test_blocks_end_exactly_at_every_round():
    count = 0
    while count < 10**8:
        upcoming = rounds.next_round(count)
        assert count < 2048 or upcoming <= 1.125 * count
        while count < upcoming:
            count += rounds.block_size(count)
        assert count == upcoming


@given(st.lists(st.integers(0, 70_000), max_size=12), st.booleans())
def test_the_cuts_between_messages_leave_no_trace(cuts, weighted):
    values, weights = np.random.default_rng(3).exponential(1, (2, 70_000))
    whole, pieced = new_stream(), new_stream()
    whole.extend(values, weights if weighted else None)
    for span in np.split(np.arange(len(values)), sorted(cuts)):
        pieced.extend(values[span], weights[span] if weighted else None)
        pieced.snapshot()
    assert pieced.snapshot().summary.tobytes() == whole.snapshot().summary.tobytes()
    assert pieced.snapshot().checksum == whole.snapshot().checksum


@pytest.mark.parametrize("size", [1, 3, 33, 1000, 65_537, 5_000_001])
@pytest.mark.parametrize("weighted", [False, True])
def test_batches_keep_every_value_s_part(size, weighted):
    values, weights = np.random.default_rng(size).exponential(1, (2, size))
    weights = weights if weighted else None
    stream = new_stream()
    stream.extend(values, weights)
    batches = stream.snapshot().summary

    def pooled(column):
        return np.average(column, weights=batches["weight"])

    mean = np.average(values, weights=weights)
    assert len(batches) <= 64
    assert batches["count"].sum() == size
    assert (batches["minimum"].min(), batches["maximum"].max()) == (values.min(), values.max())
    assert pooled(batches["mean"]) == pytest.approx(mean)
    assert pooled(batches["deviation"] ** 2 + (batches["mean"] - mean) ** 2) == pytest.approx(
        np.average((values - mean) ** 2, weights=weights)
    )
    assert pooled(batches["exceedance"][:, 0]) == pytest.approx(
        np.average(values > 1.5, weights=weights)
    )


def test_a_snapshot_is_not_changed_by_later_values():
    values = np.random.default_rng(4).exponential(1, 20_000)
    stream = new_stream()
    stream.extend(values[:5001], None)
    snapshot = stream.snapshot()
    before = snapshot.summary.tobytes()
    stream.extend(values[5001:], None)
    assert snapshot.summary.tobytes() == before


def test_the_state_is_plain_data_and_a_copy_goes_on_alike():
    def check_plain(item):
        if isinstance(item, list | tuple):
            for entry in item:
                check_plain(entry)
        elif type(item).__module__.startswith("simstop_estimators"):
            check_plain(list(vars(item).values()))
        else:
            assert isinstance(item, str | int | float | np.ndarray | np.dtype | None) or (
                item is unchanged
            )

    values = np.random.default_rng(5).exponential(1, 3_000_000)
    stream = new_stream()
    stream.extend(values[:2_120_001], None)
    check_plain(stream)
    restored = copy.deepcopy(stream)
    for each in (stream, restored):
        each.extend(values[2_120_001:], None)
    assert restored.snapshot().summary.tobytes() == stream.snapshot().summary.tobytes()


def test_memory_is_flat_in_the_length_of_the_run():
    values = np.random.default_rng(6).exponential(1, 1 << 20)
    held = []
    tracemalloc.start()
    stream = new_stream()
    for _ in range(16):
        stream.extend(values, None)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[15] < 1.2 * held[0]


@pytest.mark.parametrize("size", [4096, 1 << 21], ids=["within blocks", "merged"])
@pytest.mark.parametrize("weighted", [False, True])
def test_swings_can_be_had_about_any_mean(size, weighted):
    values, weights = np.random.default_rng(size).exponential(1, (2, size))
    weights = weights**3 if weighted else np.ones(size)
    stream = new_stream()
    stream.extend(values, weights if weighted else None)
    batch = stream.snapshot().summary[0]
    own, offset = slice(batch["count"]), batch["mean"] - 3
    terms = weights[own] * (values[own] - 3) / batch["weight"]
    for octave, swing in enumerate(batch["swings"]):
        gaps = np.diff(terms.reshape(2**octave, 2, -1).sum(axis=2))
        moved = swing["size"] ** 2 + 2 * offset * swing["cross"] + offset**2 * swing["imbalance"]
        assert moved == pytest.approx((gaps**2).sum())


def test_batches_keep_their_largest_steps():
    values = np.random.default_rng(5).normal(0, 1, 100_000)
    values[777:] += 50
    values[60_001:] -= 70
    stream = new_stream()
    stream.extend(values, None)
    batches, steps = stream.snapshot().summary, np.diff(values)
    assert (batches["rise"].max(), batches["fall"].max()) == (steps.max(), -steps.min())


def test_a_level_s_steps_in_one_direction_add_up():
    levels = np.array([[3.0, 2, 3, 4, 4, 5, 6, 5, 4, 5]])
    (batch,) = Layout((), ()).condense(levels, np.ones_like(levels), "")
    assert (batch["rise"], batch["fall"]) == (4, 2)
