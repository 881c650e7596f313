"""How `auto` does on heavy tails, long memory and rare spells: its table in docs/coverage.md."""

from collections.abc import Iterator

from cells import Case, Result, markdown, measured, process_of

from simstop.coverage.catalogue import HEAVY

RUNS, BUDGET = 300, 2_000_000
GOALS = {"hurst": (0.05, 0.01), "pareto": (0.25, 0.1), "on": (0.25, 0.1)}
MINIMUM = 50_000


def cases() -> Iterator[Case]:
    for name in HEAVY:
        for precision in GOALS.get(name.partition("-")[0], ()):
            yield Case(name, precision, 2, RUNS, budget=BUDGET)
    yield Case("pareto-spells-1.4", 0.02, 2, RUNS, budget=BUDGET)
    yield Case("pareto-queue-2.2", 0.1, 2, RUNS, (0.9,), BUDGET)
    yield Case("hurst-0.8", 0.01, 32, RUNS, budget=BUDGET)
    yield Case("on-off-1.4", 0.25, 32, RUNS, budget=BUDGET)
    yield Case("bad-spells", 0.1, 2, RUNS)
    yield Case("bad-spells", 0.1, 2, RUNS, minimum=MINIMUM)


def row(result: Result) -> dict[str, str]:
    flags = [f"--precision {result['precision']}"]
    flags += [f"--quantiles {p}" for p in result["quantiles"]]
    flags += [f"-n {result['replications']}"] * (result["replications"] != 2)
    flags += [f"--min-observations {result['minimum']}"] * bool(result["minimum"])
    converged, runs = result["converged"], result["runs"]
    return {
        "process": process_of(result),
        "goal": f"`{' '.join(flags)}`",
        "converged": f"{converged / runs:.0%}",
        "of those, warned": f"{result['warned'] / converged:.0%}" if converged else "",
        "of those, held": f"{result['coverage']:.0%}" if converged else "",
        "silent misses": f"{result['silent_misses'] / runs:.1%}",
        "length": f"{result['observations']:,.0f}" if converged else "",
    }


if __name__ == "__main__":
    print(markdown([row(result) for result in measured(cases())]))
