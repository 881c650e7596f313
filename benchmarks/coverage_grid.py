"""The coverage of `auto` over the whole grid: its figures and tables in docs/coverage.md.

It takes about an hour on two cores.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from cells import Case, Result, measured, process_of, statistics_of, table

from simstop.coverage.catalogue import AWKWARD, GRID, PROCESSES
from simstop.coverage.scores import ideal_length

MEAN, JOINT, MEDIAN, P99 = (), (0.5, 0.9, 0.99), (0.5,), (0.99,)
EVERY_N, FEW = (1, 4, 32), (1, 4)
CHEAP = "mm1-0.5", "mm1-wait-0.3", "arma", "ar1", "lognormal"
WITH_QUANTILES = [name for name in AWKWARD if name != "rare"]  # whose quantiles are all 0
PARTS = [
    (MEAN, GRID, (0.25, 0.05), EVERY_N),
    (MEAN, CHEAP, (0.01,), EVERY_N),
    (MEAN, AWKWARD, (0.25, 0.05), FEW),
    (P99, GRID, (0.2,), EVERY_N),
    (MEDIAN, GRID, (0.1,), (4,)),
    (JOINT, GRID, (0.25, 0.05), EVERY_N),
    (JOINT, ("ar1",), (0.01,), EVERY_N),
    (JOINT, WITH_QUANTILES, (0.25, 0.05), (1,)),
]
RUNS_BY_IDEAL_LENGTH = {200_000: 300, 2_000_000: 200, 10**12: 50}
LOOSE, RUNS_WHEN_LOOSE = 0.1, 150
"""Such goals hold nearly always, and so need fewer runs to show it."""
LEAST_COVERAGE = 0.93
LONG_IDEAL = 10_000
OVERLOADED = [
    Case(name, 0.25, count, 50, budget=2_000_000)
    for name in ("mm1-1.0", "mm1-1.02")
    for count in EVERY_N
]


def cases() -> Iterator[Case]:
    for quantiles, names, precisions, counts in PARTS:
        for precision in precisions:
            for count in counts:
                yield from (sized(Case(name, precision, count, 0, quantiles)) for name in names)


def sized(case: Case) -> Case:
    if case.precision >= LOOSE:
        return replace(case, runs=RUNS_WHEN_LOOSE)
    ideal = ideal_length(PROCESSES[case.process], case.goal) or 0
    return replace(case, runs=next(n for most, n in RUNS_BY_IDEAL_LENGTH.items() if ideal < most))


def entry(result: Result) -> str:
    length = f" ({result['times_ideal']:.1f})" if (result["ideal"] or 0) > LONG_IDEAL else ""
    return f"{100 * result['coverage']:.1f}{length}"


def column(result: Result) -> str:
    return f"{result['precision']:.0%}, n = {result['replications']}"


def on(processes: Container[str], results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result["process"] in processes]


def summary(results: Sequence[Result]) -> str:
    shares = [result["coverage"] for result in results]
    runs, converged, warned = (
        sum(result[key] for result in results) for key in ("runs", "converged", "warned")
    )
    return (
        f"{len(results)} cells average {fmean(shares):.1%}, and the lowest is {min(shares):.1%}; "
        f"{sum(result['high'] < LEAST_COVERAGE for result in results)} are significantly below "
        f"{LEAST_COVERAGE:.0%}. Of {runs:,} runs, {converged:,} converged, and "
        f"{warned / converged:.1%} warned; "
        f"in the worst cell, {max(r['warned'] / r['converged'] for r in results):.1%} did."
    )


def main() -> None:
    results, overloaded = measured(cases()), measured(OVERLOADED)
    print("- The grid:", summary(on(GRID, results)))
    print("- Other kinds:", summary(on(AWKWARD, results)))
    converged, runs = (sum(r[key] for r in overloaded) for key in ("converged", "runs"))
    print(f"- Without a steady state, {converged} of {runs} runs converged.")
    for statistics in dict.fromkeys(map(statistics_of, results)):
        alike = [result for result in results if statistics_of(result) == statistics]
        print(f"\n### {statistics}\n\n{table('process', alike, process_of, column, entry)}")


if __name__ == "__main__":
    main()
