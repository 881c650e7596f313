"""`simstop coverage`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rich.console import Console
from rich.progress import Progress

from simstop import __version__
from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import print_json, print_text
from simstop.cli.plans import available_cores, goal_flags, method_options
from simstop.coverage.catalogue import GRID, PROCESSES
from simstop.coverage.scores import Cell
from simstop.coverage.study import study, workers
from simstop.experiment.experiment import Experiment
from simstop.plan import EVERY_METRIC, Plan, matches
from simstop.text import columns
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal

_HEADINGS = [
    "process",
    "n",
    "converged",
    "coverage (95% interval)",
    "largest bias",
    "length",
    "x ideal",
]


def coverage(options: Namespace) -> ExitStatus:
    if options.list:
        print_text(
            "\n".join(columns([[name, each.description] for name, each in PROCESSES.items()]))
        )
        return ExitStatus.OK
    names = _matching(options.process) if options.process else list(GRID)
    goals = {EVERY_METRIC: Goal.of(**goal_flags(options))}
    template = Plan(
        goals, options.method, method_options(options), replications=1, seed=options.seed
    )
    plans = [Experiment(replace(template, replications=n)).plan for n in options.replications]
    cells: list[Cell] = []
    try:
        _study_all(options, [(name, plan) for name in names for plan in plans], cells)
    finally:  # after Ctrl-C too
        if options.json:
            settings = plans[0].to_dict() | {"version": __version__}
            print_json({"cells": [cell.to_dict() for cell in cells]} | settings)
        else:
            print_text("\n".join(columns([_HEADINGS, *map(_row, cells)])))
    return ExitStatus.OK


def _study_all(options: Namespace, work: Sequence[tuple[str, Plan]], cells: list[Cell]) -> None:
    bar = Progress(
        console=Console(stderr=True),
        transient=True,
        disable=options.quiet or not sys.stderr.isatty(),
    )
    with workers(options.jobs or available_cores()) as pool, bar:
        task = bar.add_task("", total=len(work) * options.runs)
        for name, plan in work:
            bar.update(task, description=f"{name}, n = {plan.replications}")
            cells.append(
                study(pool, name, plan, options.runs, options.seed, partial(bar.advance, task))
            )
            if bar.disable and not options.quiet:
                print(f"simstop: {len(cells)} of {len(work)} cells done", file=sys.stderr)


def _matching(patterns: Sequence[str]) -> list[str]:
    names: dict[str, None] = {}
    for pattern in patterns:
        found = [name for name in PROCESSES if matches(pattern, name)]
        if not found:
            raise InputError(
                f"there is no process {pattern!r}; `simstop coverage --list` names them"
            )
        names |= dict.fromkeys(found)
    return list(names)


def _row(cell: Cell) -> list[str]:
    biases = {label: score.bias for label, score in cell.scores.items() if score.bias is not None}
    worst = max(biases, key=lambda label: abs(biases[label]), default=None)
    return [
        cell.process,
        str(cell.replications),
        f"{cell.converged} of {cell.runs}",
        str(cell.held or "-") + " of intervals" * cell.pointwise,
        "-" if worst is None else f"{biases[worst]:+.2%} ({worst})",
        "-" if cell.observations is None else f"{cell.observations:,.0f}",
        "-" if cell.times_ideal is None else f"{cell.times_ideal:.2f}",
    ]
