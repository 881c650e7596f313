"""Quoted cells that span lines, as a message of failure in a load test may."""

from dataclasses import replace
from itertools import pairwise

from simstop.readers.decoding.blocks import Block
from simstop.readers.decoding.encodings import decoded
from simstop.readers.text_tables.cells import SPACES, split
from simstop.readers.text_tables.shape import Shape

_MOST_LINES = 200


def joined_cells(block: Block, shape: Shape) -> Block:
    """Each such row comes to stand on its first line. A stray quote must swallow no rows."""
    if shape.separator == SPACES or b'"' not in block.data:
        return block
    lines = block.data.split(b"\n")
    odd = [index for index, line in enumerate(lines) if line.count(b'"') % 2]
    for start, end in pairwise(odd):
        if not lines[start] or end - start > _MOST_LINES:
            continue
        joined = b" ".join(lines[start : end + 1])
        whole, *inner = (
            split(decoded(line), shape.separator) for line in [joined, *lines[start + 1 : end + 1]]
        )
        if shape.fits(whole) and not any(map(shape.is_whole_row, inner)):
            lines[start : end + 1] = [joined, *[b""] * (end - start)]
    return replace(block, data=b"\n".join(lines))


def open_cell_at(data: bytes) -> int | None:
    """Where the last row begins, if it seems to have a cell that goes on past the end."""
    end = len(data)
    for _ in range(_MOST_LINES):
        start = data.rfind(b"\n", 0, end - 1) + 1
        if not start:
            return None
        if data.count(b'"', start, end) % 2:
            return start if data.count(b'"') % 2 else None
        end = start
    return None
