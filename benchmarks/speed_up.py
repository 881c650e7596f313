"""What loose goals and many replications cost: the tables on length in docs/coverage.md."""

from cells import Case, Result, markdown, measured, process_of, statistics_of

REPLICATIONS = [2**power for power in range(9)]
METHODS = "auto", "spectral"
RUNS, RUNS_WITH_MANY = 300, 50
LOOSE = [Case("mm1-0.9", 0.25, 2, 1000), Case("mm1-0.8", 0.2, 2, 400, (0.99,))]


def case(method: str, replications: int, precision: float = 0.05) -> Case:
    runs = RUNS if replications <= 16 else RUNS_WITH_MANY
    return Case("mm1-0.9", precision, replications, runs, method=method)


def each(result: Result) -> float:
    return float(result["observations"] / result["replications"])


def loose_row(result: Result) -> dict[str, str]:
    return {
        "process": process_of(result),
        "goal": f"{statistics_of(result)} to {result['precision']:.0%}",
        "runs": f"{result['runs']:,}",
        "coverage": f"{100 * result['coverage']:.1f}",
        "ideal": f"{result['ideal']:,.0f}",
        "times the ideal": f"{result['times_ideal']:.2f}",
    }


def main() -> None:
    print(markdown([loose_row(result) for result in measured(LOOSE)]), end="\n\n")
    rows = [{"n": str(count)} for count in REPLICATIONS]
    for method in METHODS:
        results = measured(case(method, count) for count in REPLICATIONS)
        for row, result in zip(rows, results, strict=True):
            row[f"`{method}`: each"] = f"{each(result):,.0f}"
            row[f"`{method}`: times the ideal"] = f"{result['times_ideal']:.2f}"
            row[f"`{method}`: speed-up"] = f"{each(results[0]) / each(result):.1f}"
            row[f"`{method}`: coverage"] = f"{100 * result['coverage']:.1f}"
    loose = measured(case("auto", count, 0.25) for count in REPLICATIONS)
    for row, result in zip(rows, loose, strict=True):
        row["`auto` to 25%: each"] = f"{each(result):,.0f}"
    print(markdown(rows))


if __name__ == "__main__":
    main()
