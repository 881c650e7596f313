"""The fixed counts at which a lane's values are cut into blocks and analysed."""

ROUNDS_PER_DOUBLING = 8
LARGEST_BLOCK = 16384
_FIRST_ROUND = 32
_ONE_PER_DOUBLING_BELOW = 2048


def _spacing(count: int) -> int:
    if count < _FIRST_ROUND:
        return _FIRST_ROUND
    power_of_two = 1 << (count.bit_length() - 1)
    if count < _ONE_PER_DOUBLING_BELOW:
        return power_of_two
    return power_of_two // ROUNDS_PER_DOUBLING


def next_round(count: int) -> int:
    """The count of the first round after `count` values."""
    spacing = _spacing(count)
    return (count // spacing + 1) * spacing


def block_size(start: int) -> int:
    """The size of the block that begins after `start` values: a power of two within one round."""
    return min(_spacing(start), LARGEST_BLOCK)


def next_close_round(count: int) -> int:
    """For whole runs, which are dear: after each at first, and then 16 times for each doubling."""
    spacing = 1 << max(count.bit_length() - 5, 0)
    return (count // spacing + 1) * spacing
