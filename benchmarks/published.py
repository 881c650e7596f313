"""The papers' own experiments, as the tables in docs/coverage.md. Arguments pick the parts."""

import sys
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from statistics import fmean

from simstop.cli.plans import available_cores
from simstop.coverage.scores import Cell
from simstop.coverage.study import study, workers
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

SEED = 2
# Raatikainen's table 3: the mean run length and the coverage, from 101 runs.
TABLE_3 = [
    (1125, 94),
    (1642, 95),
    (13079, 87),
    (1744, 99),
    (8070, 90),
    (2879, 91),
    (6367, 96),
    (3447, 94),
]


def cell(
    pool: Executor,
    name: str,
    goal: Goal,
    method: str,
    options: Mapping[str, str],
    count: int,
    runs: int,
) -> Cell:
    return study(pool, name, Plan({"*": goal}, method, options, count), runs, SEED)


def row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(cells)
    print("|---" * len(cells) + "|")


def share(found: Cell) -> str:
    return "-" if found.held is None else f"{100 * found.held.coverage:.1f}"


def raatikainen(pool: Executor) -> None:
    as_described = Goal.of(quantiles=[0.5, 0.75, 0.9], precision=0.1, confidence=0.9)
    # The markers of the paper's earlier experiments. The four extra percentiles hold up no run.
    seven_tracked = Goal.of(
        quantiles=[0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95],
        quantile_precisions=[0.99, 0.99, 0.99, 0.1, 0.1, 0.1, 0.99],
        confidence=0.9,
    )
    heading("process", "table 3", "as described", "as inferred", "warned")
    papers = {f"network-{number}": entry for number, entry in enumerate(TABLE_3, 1)}
    for name in [*papers, "mm1-0.5", "mm1-0.9"]:
        paper = papers.get(name)
        cells = [f"`{name}`", f"{paper[0]:,}; {paper[1]}%" if paper else ""]
        results = [
            cell(pool, name, as_described, "p2", {}, 1, 300),
            cell(pool, name, seven_tracked, "p2", {"checks": "doubling"}, 1, 300),
        ]
        for found in results:
            length = (found.observations or 0) - (found.discarded or 0)
            against = f" ({length / paper[0] - 1:+.0%})" if paper else ""
            cells.append(f"{length:,.0f}{against}; {share(found)}%")
        row([*cells, f"{results[0].warned / results[0].converged:.0%}"])


def ewing(pool: Executor) -> None:
    loads = [tenths / 10 for tenths in range(1, 10)]
    heading("engines", *(f"{load:g}" for load in loads))
    for engines in (1, 2, 4):
        cells = (
            cell(
                pool,
                f"mm1-{load}",
                Goal.of(precision=0.01),
                "spectral",
                {},
                engines,
                300,
            )
            for load in loads
        )
        row([engines, *map(share, cells)])


def eickhoff(pool: Executor) -> None:
    heading("process", "method", "position", "all intervals", "p10 to p90", "the tails", "length")
    for name in ("arma", "mm1-0.9", "me21", "mh21"):
        special = "normal" if name == "arma" else "exponential"
        for method, position in (("pooled-spaced", "uniform"), ("order-means", special)):
            found = cell(pool, name, Goal.of(cdf=True), method, {"position": position}, 99, 60)
            inner = {label for label in found.scores if 10 <= int(label[1:]) <= 90}
            parts = (
                fmean(found.scores[label].held.coverage for label in labels)
                for labels in (inner, found.scores.keys() - inner)
            )
            shares = [found.held, *(f"{part:.1%}" for part in parts)]
            row([f"`{name}`", f"`{method}`", position, *shares, f"{found.observations or 0:,.0f}"])


def means(pool: Executor) -> None:
    """Not from a paper: the methods for a mean, side by side."""
    methods = {"spectral": 1, "batch-means": 1, "replications": 8}
    heading("process", "precision", *(f"`{method}`, n = {n}" for method, n in methods.items()))
    for name in ("mm1-0.5", "mm1-0.9", "ar1"):
        for precision in (0.25, 0.05):
            cells = (
                cell(pool, name, Goal.of(precision=precision), m, {}, n, 300)
                for m, n in methods.items()
            )
            row([f"`{name}`", f"{precision:.0%}", *map(share, cells)])


PARTS = {part.__name__: part for part in (raatikainen, ewing, eickhoff, means)}

if __name__ == "__main__":
    with workers(available_cores()) as executor:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](executor)
