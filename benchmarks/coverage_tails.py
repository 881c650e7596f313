"""The tables in docs/tails.md. Arguments name the ones wanted; the default is all."""

import json
import math
import subprocess
import sys
from typing import Any

from harness import SIMSTOP

SEED = 2027


def mm1_deadline(load: float, chance: float) -> float:
    return round(-math.log(chance) / (1 - load), 2)


MISSES = [
    ("mm1-0.8", f"--exceeds {mm1_deadline(0.8, 1e-3)}"),
    ("frechet", "--exceeds 10"),
]
# Each cell is a process, the number of runs, and the flags of `simstop coverage`.
TABLES: dict[str, list[tuple[str, int, str]]] = {
    "few-runs": [
        *(
            (f"results-{shape}", 2000, f"--terminating -n 1 --precision {precision}")
            for shape in ("normal", "exponential", "lognormal", "far-off")
            for precision in (0.2, 0.046, 0.031, 0.022)
        ),
        ("results-exponential", 1000, "--terminating -n 4 --precision 0.046"),
        ("results-lognormal", 1000, "--terminating -n 1 --precision 0.03 --confidence 0.99"),
    ],
    "terminating": [
        (process, 500, f"--terminating -n 4 {flags}")
        for process, flags in [
            ("results-flags", "--precision 0.1"),
            ("results-counts", "--precision 0.3"),
            ("lognormal", "--precision 0.4"),
            ("mm1-run-mean", "--precision 0.1"),
            ("mm1-run-max", "--precision 0.1"),
            ("mm1-run-max", "--quantiles 0.9 --precision 0.2"),
            ("mm1-run-max", "--exceeds 10 --precision 0.25"),
            ("frechet-run-max", "--precision 0.1"),
            ("frechet-run-max", "--precision 0.03"),
            ("frechet-run-max", "--quantiles 0.9 --precision 0.1"),
            ("frechet-run-max", "--exceeds 5 --precision 0.25"),
            ("rare-long-runs", "--precision 0.05"),
            ("rare-long-runs", "--precision 0.05 --min-observations 2000"),
        ]
    ],
    "all-values": [
        (process, 200, f"--terminating -n 2 --result all {flags}")
        for process, flags in [
            ("day-waits", "--precision 0.4"),
            ("day-waits", "--precision 0.15"),
            ("day-waits", "--quantiles 0.95 --precision 0.25"),
            ("day-waits", "--exceeds 10 --precision 0.5"),
            ("day-waits", "--exceeds 10 --below 0.15"),
            ("day-sizes", "--precision 0.3"),
            ("day-sizes", "--mean --quantiles 0.5,0.9 --precision 0.3"),
            ("day-level", "--precision 0.3"),
            ("day-level", "--quantiles 0.9 --precision 0.3"),
            ("day-rate", "--precision 0.3"),
        ]
    ],
    "misses": [
        *((process, 200, f"{flags} --precision 0.3") for process, flags in MISSES),
        ("mixed-outages", 200, "--exceeds 0.5 --precision 0.3"),
        *(
            (process, 300, f"{flags} --max-observations {budget}")
            for process, flags in [*MISSES, ("outages", "--exceeds 0.5")]
            for budget in ("3e4", "3e5")
        ),
    ],
    "decisions": [
        ("mm1-0.8", 300, "--exceeds 23.025 --below 0.01 --max-observations 1e6"),
        ("mm1-0.8", 300, "--exceeds 23.025 --below 0.02"),
        ("mm1-0.8", 300, "--exceeds 23.025 --below 0.005"),
        ("frechet", 300, "--exceeds 9.998 --below 0.001 --max-observations 2e6"),
        ("outages", 300, "--exceeds 0.5 --below 0.001 --max-observations 2e6"),
        ("mixed-outages", 200, "--exceeds 0.5 --below 0.001 --max-observations 2e6"),
        (
            "frechet-run-max",
            300,
            "--terminating --exceeds 9.983 --below 0.01 --max-observations 1e5",
        ),
    ],
    "quantiles": [
        ("mm1-0.8", 200, "--quantiles 0.999 --precision 0.1"),
        ("mm1-0.5", 200, "--quantiles 0.9999 --precision 0.1"),
        ("frechet", 200, "--quantiles 0.999 --precision 0.2"),
        ("frechet", 200, "--quantiles 0.9999 --precision 0.2"),
    ],
    "extrapolation": [
        (process, 300, f"--extrapolate {p} --precision {precision}")
        for process, p, precision in [
            ("mm1-0.8", 0.9999999, 0.03),
            ("mm1-0.5", 0.9999999, 0.05),
            ("frechet", 0.9999999, 0.03),
            ("pareto", 0.9999999, 0.05),
            ("normal", 0.9999999, 0.05),
            ("mg1-heavy", 0.9999999, 0.05),
        ]
    ],
    "weights": [
        ("mm1-tilted", 500, f"--exceeds {mm1_deadline(0.5, 1e-9)} --precision 0.1"),
        ("mm1-tilted", 300, "--mean --quantiles 0.999999999 --precision 0.05"),
        ("pareto-tilted", 500, "--exceeds 3980 --precision 0.1"),
        ("pareto-tilted", 300, "--quantiles 0.999999999 --precision 0.1"),
        ("mm1-split", 500, "--precision 0.1"),
        ("mm1-badly-tilted", 300, f"--exceeds {mm1_deadline(0.5, 1e-9)} --max-observations 1e5"),
    ],
}


def share(coverage: dict[str, float] | None) -> str:
    if coverage is None:
        return "-"
    return (
        f"{coverage['coverage']:.1%} ({100 * coverage['low']:.1f} to {100 * coverage['high']:.1f})"
    )


def columns(table: str, cell: dict[str, Any]) -> dict[str, str]:
    length = {"length": f"{cell['observations']:,.0f}" if cell["observations"] else "-"}
    ended = {"met the goal": f"{cell['converged']} of {cell['runs']}"}
    if table == "extrapolation":
        shown = f"{cell['extrapolations']} of {cell['runs']}"
        return {"not withheld": shown, "held": share(cell["extrapolations_held"])} | length
    wrong = {"wrong": str(cell["wrong"])} if table == "decisions" else {}
    if table == "few-runs":
        ideal = cell["ideal"]
        length = {"ideal": f"{ideal:.0f}", "length": f"{cell['observations']:.1f}"}
        length["x ideal"] = f"{cell['observations'] / ideal:.2f}" if ideal >= 10 else "-"
    return ended | wrong | {"held": share(cell["held_at_the_end"])} | length


def main(tables: list[str]) -> None:
    for table in tables:
        print(f"\n{table}\n")
        for index, (process, runs, flags) in enumerate(TABLES[table]):
            command = [*SIMSTOP, "coverage", "--json", "--quiet", "--seed", str(SEED)]
            command += ["--process", process, "--runs", str(runs), *flags.split()]
            row = columns(table, json.loads(subprocess.check_output(command))["cells"][0])
            if index == 0:
                print(f"| process | flags | {' | '.join(row)} |\n{'|---' * (2 + len(row))}|")
            print(f"| `{process}` | `{flags}` | {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(TABLES))
