"""The coverage of `auto` over the whole grid, as its section of docs/coverage.md.

It takes about an hour on two cores. With a file name, it keeps finished cells there and resumes;
delete that file when the method changes.
"""

import json
import sys
import textwrap
from collections.abc import Container, Iterable, Iterator, Sequence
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
FEW_REPLICATIONS = 4
LOOSE, TIGHT, TIGHTEST = 0.25, 0.05, 0.01
QUANTILES = (0.5, 0.9, 0.99)
MOST_RUNS, FEWER_RUNS, FEWEST_RUNS = 1000, 500, 300
LEAST_COVERAGE = 0.93
LONG_IDEAL = 10_000
OVERLOADED = {"mm1-1.0": 1, "mm1-1.02": 1.02}
OVERLOADED_BUDGET = 2_000_000
AFFORDABLE_AT_ONE_PERCENT = {
    False: ("mm1-0.5", "mm1-wait-0.3", "arma", "ar1", "lognormal"),
    True: ("ar1",),
}
SLOW = ("mm1-0.95", "rare", "slow-drift")
SLOW_WHEN_TIGHT = ("mm1-wait-0.9", "me21", "mh21")
PAGE_WIDTH = 101
NUMBER_WORDS = {1: "one", 2: "two", 3: "three", 4: "four", 5: "five"}
ON_SLOW_DRIFT = """\
`slow-drift` is the hardest kind: a faint, slow swing under loud noise. A run can meet its goal
before the swing shows, and no method can see that from the data. Once it does show, the run lasts
until it has been measured, which is far beyond the ideal length."""
Result = dict[str, Any]


@dataclass(frozen=True)
class Case:
    process: str
    quantiles: bool
    precision: float
    replications: int

    @property
    def runs(self) -> int:
        many = self.replications > FEW_REPLICATIONS
        if self.quantiles or many or self.process in (*SLOW, *OVERLOADED):
            return FEWEST_RUNS
        slow = self.process in SLOW_WHEN_TIGHT and self.precision < LOOSE
        return FEWER_RUNS if slow else MOST_RUNS

    def run(self, pool: Executor) -> Result:
        goal = Goal.of(
            quantiles=QUANTILES if self.quantiles else None,
            precision=self.precision,
            max_observations=OVERLOADED_BUDGET if self.process in OVERLOADED else None,
        )
        cell = study(
            pool, self.process, Plan({"*": goal}, replications=self.replications), self.runs, SEED
        )
        return cell.to_dict() | vars(self) | {"times_ideal": cell.times_ideal}


def cases() -> Iterator[Case]:
    for quantiles in (False, True):
        for count in REPLICATIONS:
            for precision in (LOOSE, TIGHT, TIGHTEST):
                for name in AFFORDABLE_AT_ONE_PERCENT[quantiles] if precision == TIGHTEST else GRID:
                    yield Case(name, quantiles, precision, count)
                # The quantiles of `rare` are all 0.
                for name in AWKWARD:
                    fits = count == 1 and name != "rare" if quantiles else count <= FEW_REPLICATIONS
                    if precision != TIGHTEST and fits:
                        yield Case(name, quantiles, precision, count)
            if not quantiles:
                yield from (Case(name, False, LOOSE, count) for name in OVERLOADED)


def has_length_target(result: Result) -> bool:
    tight = result["precision"] <= TIGHT and result["replications"] <= FEW_REPLICATIONS
    return bool(tight and (result["ideal"] or 0) > LONG_IDEAL)


def entry(result: Result) -> str:
    length = f" ({result['times_ideal']:.2f})" if has_length_target(result) else ""
    return f"{100 * result['coverage']:.1f}{length}"


def table(results: Sequence[Result]) -> str:
    columns = sorted({(-r["precision"], r["replications"]) for r in results})
    lines = [
        f"| process | {' | '.join(f'{-p:.0%}, n = {n}' for p, n in columns)} |",
        "|---" * (1 + len(columns)) + "|",
    ]
    for name in dict.fromkeys(r["process"] for r in results):
        row = {(-r["precision"], r["replications"]): r for r in results if r["process"] == name}
        entries = (entry(row[column]) if column in row else "" for column in columns)
        lines.append(f"| `{name}` | {' | '.join(entries)} |")
    return "\n".join(lines)


def tables(title: str, results: Sequence[Result]) -> list[str]:
    grid, awkward = (table(on(names, results)) for names in (GRID, AWKWARD))
    return [f"### {title}", grid, "On processes of other kinds:", awkward]


def on(processes: Container[str], results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result["process"] in processes]


def coverages(results: Sequence[Result]) -> str:
    shares = [result["coverage"] for result in results]
    return f"average {fmean(shares):.1%}, and the lowest is {min(shares):.1%}."


def findings(results: Sequence[Result]) -> Iterator[str]:
    grid, awkward = on(GRID, results), on(AWKWARD, results)
    low = sum(r["high"] < LEAST_COVERAGE for r in grid + awkward)
    yield (
        f"The grid's {len(grid)} cells {coverages(grid)} {low or 'None'} "
        f"{'are' if low > 1 else 'is'} significantly below {LEAST_COVERAGE:.0%}."
    )
    yield f"The {len(awkward)} cells on processes of other kinds {coverages(awkward)}"
    lengths = [r["times_ideal"] for r in grid if has_length_target(r)]
    yield (
        f"On the grid, means to {TIGHT:.0%} or {TIGHTEST:.0%} with n up to {FEW_REPLICATIONS} "
        f"take {min(lengths):.2f} to {max(lengths):.2f} times the ideal length."
    )
    yield convergence(grid + awkward, on(OVERLOADED, results))


def convergence(steady: Sequence[Result], overloaded: Sequence[Result]) -> str:
    missed = sum(r["runs"] - r["converged"] for r in steady)
    converged, runs = (sum(r[key] for r in overloaded) for key in ("converged", "runs"))
    loads = " or ".join(map(str, OVERLOADED.values()))
    but = f" but {missed:,}" if missed else ""
    return (
        f"Every run{but} on a steady process converged. On a queue at load {loads}, "
        f"{converged or 'none'} of {runs:,} did,\n"
        f"  for the mean to {LOOSE:.0%} within {in_words(OVERLOADED_BUDGET)} values."
    )


def legend() -> str:
    slow, slow_when_tight = (
        joined(f"`{name}`" for name in names) for names in (SLOW, SLOW_WHEN_TIGHT)
    )
    return textwrap.fill(
        "Columns give the precision and the number of replications, n. Cells for the mean with n "
        f"up to {FEW_REPLICATIONS} have {MOST_RUNS:,} runs, but {FEWER_RUNS:,} for "
        f"{slow_when_tight} at {TIGHT:.0%}, and {FEWEST_RUNS:,} for {slow}. All others have "
        f"{FEWEST_RUNS:,}. In brackets is the run's length as a multiple of the ideal one, which "
        f"is what a known variance and no warm-up would need, where that is over {LONG_IDEAL:,} "
        "values.",
        PAGE_WIDTH,
        break_on_hyphens=False,
    )


def joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def in_words(count: int) -> str:
    millions, rest = divmod(count, 10**6)
    is_round = not rest and millions in NUMBER_WORDS
    return f"{NUMBER_WORDS[millions]} million" if is_round else f"{count:,}"


def section(results: Sequence[Result]) -> str:
    percentiles = joined(f"p{100 * probability:g}" for probability in QUANTILES)
    paragraphs = [
        "## `auto`",
        "`python benchmarks/coverage_grid.py` makes this section, on seeds that were not used for "
        "tuning.",
        "\n".join(f"- {finding}" for finding in findings(results)),
        legend(),
        *tables("The mean", [r for r in results if not r["quantiles"]]),
        *tables(f"{percentiles} jointly", [r for r in results if r["quantiles"]]),
        ON_SLOW_DRIFT,
    ]
    return "\n\n".join(paragraphs)


def main(store: Path | None) -> None:
    done = json.loads(store.read_text()) if store and store.exists() else {}
    with workers(available_cores()) as pool:
        for case in cases():
            if repr(case) not in done:
                result = done[repr(case)] = case.run(pool)
                print(case, result["coverage"], result["times_ideal"], file=sys.stderr)
                if store:
                    store.write_text(json.dumps(done))
    print(section([done[repr(case)] for case in cases()]))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
