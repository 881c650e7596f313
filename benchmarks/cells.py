"""Runs the cells of a coverage study, and lays them out as tables.

A script that is given a file name keeps finished cells there, and resumes. Delete that file when
the method changes.
"""

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from simstop.cli.plans import available_cores
from simstop.coverage.study import study, workers
from simstop.vocabulary.plan import EVERY_METRIC, Plan
from simstop_estimators.goal import Goal

SEED = 7  # The method was tuned on other seeds.
Result = dict[str, Any]


@dataclass(frozen=True)
class Case:
    process: str
    precision: float
    replications: int
    runs: int
    quantiles: tuple[float, ...] = ()
    budget: int | None = None
    minimum: int | None = None
    method: str = "auto"

    @property
    def goal(self) -> Goal:
        return Goal.of(
            quantiles=self.quantiles,
            precision=self.precision,
            max_observations=self.budget,
            min_observations=self.minimum,
        )


def measured(cases: Iterable[Case]) -> list[Result]:
    store = Path(sys.argv[1]) if sys.argv[1:] else None
    done = json.loads(store.read_text()) if store and store.exists() else {}
    results = []
    with workers(available_cores()) as pool:
        for case in cases:
            if repr(case) not in done:
                plan = Plan({EVERY_METRIC: case.goal}, case.method, replications=case.replications)
                cell = study(pool, case.process, plan, case.runs, SEED)
                done[repr(case)] = cell.to_dict() | {"times_ideal": cell.times_ideal}
                print(case, cell.held, cell.times_ideal, file=sys.stderr)
                if store:
                    store.write_text(json.dumps(done))
            results.append(done[repr(case)] | asdict(case))
    return results


def table(
    corner: str,
    results: Sequence[Result],
    row: Callable[[Result], str],
    column: Callable[[Result], str],
    entry: Callable[[Result], str],
) -> str:
    """Rows and columns come in the order of the results."""
    entries = {(row(result), column(result)): entry(result) for result in results}
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*entries, strict=True))
    return markdown([{corner: r} | {c: entries.get((r, c), "") for c in columns} for r in rows])


def markdown(rows: Sequence[Mapping[str, str]]) -> str:
    heading, *body = (f"| {' | '.join(line)} |" for line in (rows[0], *(r.values() for r in rows)))
    return "\n".join([heading, "|---" * len(rows[0]) + "|", *body])


def process_of(result: Result) -> str:
    return f"`{result['process']}`"


def statistics_of(result: Result) -> str:
    return ", ".join(f"p{100 * p:g}" for p in result["quantiles"]) or "mean"
