"""The memory that the experiments' estimators may take."""

import ctypes
import gc
import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

from simstop_estimators.errors import InputError, LimitError

_SHARE_OF_THE_MACHINE = 0.8
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def default_limit() -> int:
    available = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        available = min(available, int(_CONTAINER_LIMIT.read_text()))
    return int(_SHARE_OF_THE_MACHINE * available)


def tune_allocation() -> None:
    # Thousands of metrics are many objects, which the collector would walk again and again.
    gc.set_threshold(50_000)
    # By default glibc hands each message's megabyte back to the kernel, and faults it in again.
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 4 << 20)
        mallopt(_M_ARENA_MAX, 1)  # or each thread would keep its own spare megabytes
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def return_freed_memory() -> None:
    """glibc keeps what lies between blocks that are still in use, unless it is asked."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


class Memory:
    """One experiment may take half of the limit, so that it cannot shut out the others."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._held: dict[object, int] = {}
        self._admitted: dict[object, int] = {}

    @property
    def total(self) -> int:
        return sum(list(self._held.values()))  # a copy, since other threads may write

    def require(self, stored: Iterable[int]) -> None:
        """At the start: a lower limit than before must not end a study."""
        sizes = list(stored)
        if (needed := max(sum(sizes), 2 * max(sizes, default=0))) > self.limit:
            raise InputError(
                "the running experiments in the store need --max-memory "
                f"{math.ceil(needed / 1e6)}M, and {self.rule}"
            )

    def admit(self, holder: object, more: int) -> None:
        if not more:
            return
        held = self._held.get(holder, 0) + more
        if 2 * held > self.limit or self.total + more > self.limit:
            raise LimitError(f"there is no room for more metrics or replications: {self.rule}")
        self._held[holder] = held
        self._admitted[holder] = self._admitted.get(holder, 0) + more

    def recount(self, holder: object, held: int) -> bool:
        """Returns whether it may go on. Replications that run ahead of the others keep growing.

        If all together are over the limit, the one that has grown most must end.
        """
        if not held:
            self._held.pop(holder, None)
            self._admitted.pop(holder, None)
            return True
        self._held[holder] = held
        self._admitted.setdefault(holder, held)
        growth = {
            each: size - self._admitted.get(each, size) for each, size in self._held.copy().items()
        }
        crowding = self.total > self.limit and growth[holder] == max(growth.values())
        return not crowding and 2 * held <= self.limit

    @property
    def rule(self) -> str:
        return (
            f"the server's memory limit is {self.limit / 1e6:,.0f} MB, "
            "and half of that for one experiment (see serve --max-memory)"
        )
