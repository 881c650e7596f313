"""`simstop coverage`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rich.console import Console
from rich.progress import Progress

from simstop.cli.exit_status import ExitStatus
from simstop.cli.output import print_json, print_text
from simstop.cli.plans import available_cores, goal_flags, method_options
from simstop.coverage.catalogue import GRID, PROCESSES
from simstop.coverage.scores import Cell
from simstop.coverage.study import study, workers
from simstop.coverage.tails import MeanOnly
from simstop.experiment.assembly import checked
from simstop.presentation.text import columns
from simstop.vocabulary.plan import EVERY_METRIC, Plan, matches
from simstop.vocabulary.version import __version__
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult

_HEADINGS = [
    "process",
    "n",
    "converged",
    "coverage (95% interval)",
    "warned",
    "silent misses",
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
    goal = Goal.of(**goal_flags(options))
    names = _matching(options.process) if options.process else _defaults(options.terminating, goal)
    if options.terminating and goal.result is RunResult.ALL:
        _check_whole_runs(names)
    elif days := [name for name in names if PROCESSES[name].whole_runs]:
        raise InputError(f"{listed(days)} needs --terminating --result all")
    elif options.terminating:
        goal = _for_whole_runs(goal, names)
    _check_known(goal, names)
    template = Plan(
        {EVERY_METRIC: goal},
        options.method,
        method_options(options),
        replications=1,
        seed=options.seed,
        terminating=options.terminating,
    )
    plans = [checked(replace(template, replications=n)) for n in options.replications]
    cells: list[Cell] = []
    try:
        _study_all(options, [(name, plan) for name in names for plan in plans], cells)
    finally:  # after Ctrl-C too
        if options.json:
            settings = plans[0].to_dict() | {"version": __version__}
            print_json({"cells": [cell.to_dict() for cell in cells]} | settings)
        else:
            extras = [_extras(cell, goal) for cell in cells]
            headings = [*_HEADINGS, *(extras[0] if extras else ())]
            rows = [[*_row(cell), *more.values()] for cell, more in zip(cells, extras, strict=True)]
            print_text("\n".join(columns([headings, *rows])))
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


def _defaults(terminating: bool, goal: Goal) -> list[str]:
    if goal.result is RunResult.ALL:
        return ["day-waits", "day-sizes", "day-level"]
    return ["mm1-run-max", "frechet-run-max", "lognormal"] if terminating else list(GRID)


def _check_whole_runs(names: Sequence[str]) -> None:
    if others := [name for name in names if not PROCESSES[name].whole_runs]:
        fitting = [name for name, process in PROCESSES.items() if process.whole_runs]
        raise InputError(f"--result all takes {listed(fitting)}, and not {listed(others)}")


def _for_whole_runs(goal: Goal, names: Sequence[str]) -> Goal:
    """The processes give the runs' results themselves, since a call for each would be slow."""
    if correlated := [name for name in names if not PROCESSES[name].independent]:
        fitting = [name for name, process in PROCESSES.items() if process.independent]
        raise InputError(f"{listed(correlated)} cannot stand for whole runs; {listed(fitting)} can")
    if goal.result:
        raise InputError("each process says what its result is, so leave out --result")
    return Goal.of(**goal.given, result=RunResult.EACH)


def _check_known(goal: Goal, names: Sequence[str]) -> None:
    beyond_the_mean = goal.all_quantiles or goal.exceeds or goal.extrapolate
    if beyond_the_mean and (vague := [n for n in names if isinstance(PROCESSES[n].law, MeanOnly)]):
        raise InputError(f"only the mean of {listed(vague)} is known")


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
        f"{cell.warned / cell.converged:.1%}" if cell.converged else "-",
        "-" if cell.pointwise else f"{cell.silent_misses / cell.runs:.1%}",
        "-" if worst is None else f"{biases[worst]:+.2%} ({worst})",
        "-" if cell.observations is None else f"{cell.observations:,.0f}",
        "-" if cell.times_ideal is None else f"{cell.times_ideal:.2f}",
    ]


def _extras(cell: Cell, goal: Goal) -> dict[str, str]:
    """Further columns, by heading, for the goals that they concern."""
    extras = {}
    if goal.exceeds:
        extras["with those cut short"] = str(cell.held_at_the_end or "-")
    if goal.below:
        extras["wrong decisions"] = str(cell.wrong)
    if goal.extrapolate:
        extras["extrapolated"] = str(cell.extrapolations)
        extras["their coverage"] = str(cell.extrapolations_held or "-")
    return extras
