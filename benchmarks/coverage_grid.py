"""The coverage of `auto` over the whole grid, as the tables in docs/coverage.md.

It takes about an hour on two cores. With a file name, it keeps finished cells there and resumes;
delete that file when the method changes.
"""

import json
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from simstop.cli.plans import available_cores
from simstop.coverage.catalogue import AWKWARD, GRID
from simstop.coverage.study import study, workers
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

SEED = 4  # The method was tuned on other seeds.
REPLICATIONS = (1, 4, 32)
QUANTILES = (0.5, 0.9, 0.99)
OVERLOADED_BUDGET = 2_000_000
AFFORDABLE_AT_ONE_PERCENT = {
    False: ("mm1-0.5", "mm1-wait-0.3", "arma", "ar1", "lognormal"),
    True: ("ar1",),
}
SLOW = ("mm1-0.95", "rare", "slow-drift", "mm1-1.0", "mm1-1.02")
SLOW_WHEN_TIGHT = ("mm1-wait-0.9", "me21", "mh21")
Result = dict[str, Any]


@dataclass(frozen=True)
class Case:
    process: str
    quantiles: bool
    precision: float
    replications: int

    @property
    def runs(self) -> int:
        dear = self.quantiles or self.replications == 32 or self.process in SLOW
        if dear:
            return 300
        return 500 if self.process in SLOW_WHEN_TIGHT and self.precision < 0.25 else 1000

    def run(self, pool: Executor) -> Result:
        goal = Goal.of(
            quantiles=QUANTILES if self.quantiles else None,
            precision=self.precision,
            max_observations=None if self.process in GRID | AWKWARD else OVERLOADED_BUDGET,
        )
        cell = study(
            pool, self.process, Plan({"*": goal}, replications=self.replications), self.runs, SEED
        )
        return cell.to_dict() | vars(self) | {"times_ideal": cell.times_ideal}


def cases() -> Iterator[Case]:
    for quantiles in (False, True):
        for count in REPLICATIONS:
            for precision in (0.25, 0.05, 0.01):
                for name in AFFORDABLE_AT_ONE_PERCENT[quantiles] if precision == 0.01 else GRID:
                    yield Case(name, quantiles, precision, count)
                # The quantiles of `rare` are all 0.
                for name in AWKWARD:
                    fits = count == 1 and name != "rare" if quantiles else count <= 4
                    if precision != 0.01 and fits:
                        yield Case(name, quantiles, precision, count)
            if not quantiles:
                yield from (Case(name, False, 0.25, count) for name in ("mm1-1.0", "mm1-1.02"))


def print_table(results: Sequence[Result]) -> None:
    columns = sorted({(-r["precision"], r["replications"]) for r in results})
    print("| process |", " | ".join(f"{-p:.0%}, n = {n}" for p, n in columns), "|")
    print("|---" * (1 + len(columns)) + "|")
    for name in dict.fromkeys(r["process"] for r in results):
        row = {(-r["precision"], r["replications"]): r for r in results if r["process"] == name}
        print(f"| `{name}` |", " | ".join(entry(row[c]) if c in row else "" for c in columns), "|")
    print()


def has_length_target(result: Result) -> bool:
    tight = result["precision"] <= 0.05 and result["replications"] <= 4
    return bool(tight and (result["ideal"] or 0) > 10_000)


def entry(result: Result) -> str:
    length = f" ({result['times_ideal']:.2f})" if has_length_target(result) else ""
    return f"{100 * result['coverage']:.1f}{length}"


def print_summary(results: Sequence[Result]) -> None:
    grid = [r for r in results if r["process"] in GRID]
    for quantiles in (False, True):
        for names in (GRID, AWKWARD):
            print_table(
                [r for r in results if r["process"] in names and r["quantiles"] == quantiles]
            )
    lengths = [r["times_ideal"] for r in grid if has_length_target(r)]
    overloaded = [r for r in results if r["process"] not in GRID | AWKWARD]
    steady = [r for r in results if r not in overloaded]
    print(f"{len(grid)} cells of the grid average {fmean(r['coverage'] for r in grid):.1%}")
    print(f"the lowest is {min(r['coverage'] for r in grid):.1%}")
    print(f"significantly below 93%: {sum(r['high'] < 0.93 for r in steady)}")
    print(f"runs that did not converge: {sum(r['runs'] - r['converged'] for r in steady)}")
    print(f"{len(lengths)} lengths are {min(lengths):.2f} to {max(lengths):.2f} times the ideal")
    converged, runs = (sum(r[key] for r in overloaded) for key in ("converged", "runs"))
    print(f"overloaded runs called converged: {converged} of {runs}")


def main(store: Path | None) -> None:
    done = json.loads(store.read_text()) if store and store.exists() else {}
    with workers(available_cores()) as pool:
        for case in cases():
            if repr(case) not in done:
                result = done[repr(case)] = case.run(pool)
                print(case, result["coverage"], result["times_ideal"], file=sys.stderr)
                if store:
                    store.write_text(json.dumps(done))
    print_summary([done[repr(case)] for case in cases()])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
