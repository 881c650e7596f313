"""The eight closed networks of Raatikainen, figure 2."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from simstop.coverage import _simulators
from simstop.coverage.process import Process, Random, chunk_sizes
from simstop_estimators.arrays import Floats

REFERENCE_VALUES = 4_000_000
_REFERENCE_WARM_UP = 10_000
_MOST_NODES = 8
_NODE = np.dtype(
    [("discipline", "i8")]
    + [(name, "f8") for name in ("mean", "other_mean", "other_chance", "quantum", "overhead")]
    + [("route", "f8", (_MOST_NODES,))]
)
_JOB = np.dtype(
    [("node", "i8"), ("ticket", "i8"), ("work", "f8"), ("unfinished", "i8"), ("age", "f8")]
)


class Discipline(IntEnum):
    IN_ORDER = 0
    ALL_AT_ONCE = 1
    SHARED = 2


@dataclass(frozen=True)
class Node:
    mean: float
    route: Mapping[int, float]
    """The probability of each next node."""
    discipline: Discipline = Discipline.IN_ORDER
    other_mean: float = 0
    other_chance: float = 0
    quantum: float = math.inf
    overhead: float = 0

    def record(self) -> tuple[object, ...]:
        route = np.cumsum([self.route.get(node, 0.0) for node in range(_MOST_NODES)])
        service = self.mean, self.other_mean, self.other_chance, self.quantum, self.overhead
        return self.discipline, *service, route / route[-1]


class Measured:
    """The law of one long run. As in the paper, it stands in for an exact one."""

    def __init__(self, generate: Callable[[Random], Iterator[Floats]]) -> None:
        self._generate = generate

    @cached_property
    def _sorted(self) -> Floats:
        chunks, count = [], 0
        for chunk in self._generate(np.random.default_rng(0)):
            chunks.append(chunk)
            count += len(chunk)
            if count >= _REFERENCE_WARM_UP + REFERENCE_VALUES:
                break
        return np.sort(np.concatenate(chunks)[_REFERENCE_WARM_UP:])

    def mean(self) -> float:
        return float(self._sorted.mean())

    def ppf(self, p: float) -> float:
        return float(self._sorted[int(p * len(self._sorted))])

    def sf(self, x: float) -> float:
        return 1 - int(np.searchsorted(self._sorted, x, side="right")) / len(self._sorted)


def network(description: str, population: int, nodes: Sequence[Node]) -> Process:
    """Response times: from leaving the terminals, or else from entering node 0, back to node 0."""
    records = np.array([node.record() for node in nodes], _NODE)

    def generate(random: Random) -> Iterator[Floats]:
        jobs = np.zeros(population, _JOB)
        jobs["ticket"] = np.arange(population)
        jobs["work"] = random.exponential(nodes[0].mean, population)
        for size in chunk_sizes():
            output = np.empty(size)
            _simulators.responses(records, jobs, output, int(random.integers(2**63)))
            yield output

    return Process(description, generate, Measured(generate))


def _multiprogrammed(tasks: int, first_io: float, second_io: float, first_chance: float) -> Process:
    cpu = Node(1, {1: first_chance, 2: 1 - first_chance})
    nodes = [cpu, Node(first_io, {0: 1}), Node(second_io, {0: 1})]
    return network(
        f"{tasks} tasks; a CPU, and disks of mean {first_io:g} and {second_io:g}", tasks, nodes
    )


def _terminals(thinking: float) -> Node:
    return Node(thinking, {1: 1}, Discipline.ALL_AT_ONCE)


def _central_server(fast_io: float, slow_io: float) -> Process:
    cpu = Node(1, {0: 0.2, 2: 0.36, 3: 0.36, 4: 0.04, 5: 0.04})
    disks = [Node(mean, {1: 1}) for mean in (fast_io, fast_io, slow_io, slow_io)]
    description = f"25 terminals; a CPU, and disks of mean {fast_io:g} and {slow_io:g}"
    return network(description, 25, [_terminals(100), cpu, *disks])


RAATIKAINEN = [
    _multiprogrammed(4, 2, 2, 0.5),
    _multiprogrammed(8, 2, 2, 0.5),
    _multiprogrammed(8, 2.22, 20, 0.9),
    _multiprogrammed(8, 0.56, 5, 0.9),
    network(
        "35 terminals; a round-robin CPU",
        35,
        [_terminals(1 / 0.04), Node(1 / 1.25, {0: 1}, quantum=0.1, overhead=0.015)],
    ),
    # The scan does not give this model's routing. Here a task visits the CPU and the disks once.
    network(
        "40 terminals; a shared CPU with hyperexponential service, then I/O",
        40,
        [
            _terminals(30),
            Node(1 / 12.5, {2: 1}, Discipline.SHARED, other_mean=1 / 0.8, other_chance=0.3),
            Node(1 / 2, {0: 1}, Discipline.ALL_AT_ONCE),
        ],
    ),
    _central_server(1.39, 12.5),
    _central_server(5.56, 25),
]
