"""kim-convergence on the grid's means, with one replication, as the table in docs/coverage.md.

It needs `pip install '.[benchmarks]'`. All of its settings are the defaults, but for a budget that
lets it finish.
"""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np
from kim_convergence import run_length_control

from simstop.cli.plans import available_cores
from simstop.coverage.catalogue import GRID
from simstop.coverage.scores import Coverage
from simstop.coverage.study import sources_for, workers
from simstop.vocabulary.plan import Plan
from simstop_estimators.analysis import Estimate, Statistic
from simstop_estimators.arrays import Floats
from simstop_estimators.goal import Goal

SEED = 4
BUDGET = 10_000_000
RUNS = 10  # for each cell; one takes 2 to 10 s


def run_once(name: str, plan: Plan, run: int) -> Estimate | None:
    (source,) = sources_for(name, plan, SEED, run)
    return estimate(source, plan.goals["*"].precision)


def estimate(source: Iterator[Floats], precision: float | None) -> Estimate | None:
    unread: Floats = np.empty(0)

    def trajectory(count: int) -> Floats:
        nonlocal unread
        parts = [unread]
        while sum(map(len, parts)) < count:
            parts.append(next(source))
        unread = np.concatenate(parts)
        taken, unread = unread[:count], unread[count:]
        return taken

    text = run_length_control(
        trajectory,
        maximum_run_length=BUDGET,
        maximum_equilibration_step=BUDGET // 2,  # the default, which it would warn of
        relative_accuracy=precision,
        fp="return",
        fp_format="json",
    )
    found = json.loads(text)
    mean, margin = found["mean"], found["upper_confidence_limit"]
    return (
        Estimate(Statistic.MEAN, None, mean, mean - margin, mean + margin)
        if found["converged"]
        else None
    )


def main() -> None:
    print("| process | 25% | 5% |\n|---|---|---|")
    held: dict[float, list[bool]] = {0.25: [], 0.05: []}
    with workers(available_cores()) as pool:
        for name, process in GRID.items():
            print(f"| `{name}` |", end="")
            for precision, outcomes in held.items():
                plan = Plan({"*": Goal.of(precision=precision)}, replications=1)
                found = [e for e in pool.map(partial(run_once, name, plan), range(RUNS)) if e]
                outcomes += (cell := [e.holds(process.truth(e)) for e in found])
                print(f" {sum(cell)} of {len(cell)} |", end="", flush=True)
            print()
    print("| all |", *(f"{Coverage.of_outcomes(outcomes)} |" for outcomes in held.values()))


if __name__ == "__main__":
    main()
