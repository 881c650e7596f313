"""Frames that are in memory: all of them is used, as if each were a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from simstop.experiment.verdict.terminating import CORRELATED
from simstop.in_process.frames.copies import without_copies
from simstop.in_process.frames.frame import Frame, model_of
from simstop.in_process.frames.keywords import in_keywords, rewording
from simstop.in_process.frames.summaries import without_summaries
from simstop.readers.columns.guessing import assign_roles
from simstop.readers.columns.roles import Roles
from simstop.readers.notes import Notes
from simstop.readers.recording.recording import Recording
from simstop.readers.request import Request
from simstop.readers.selection import Selection
from simstop.readers.spool import Spool
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import Report
from simstop.vocabulary.study import Value
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal, RunResult

_ALONE = "the frame"
_NAME_THE_RUNS = "name the column that tells the runs apart with run=, or pass a frame for each run"
_MOST_SETTINGS_NAMED = 5


def report_on(frames: Sequence[Frame], plan: Plan, request: Request) -> Report:
    if not any(frames):
        raise InputError("there are no values to analyse")
    with rewording(), Spool() as for_pools:
        notes, selection = Notes(), Selection(request, plan)
        names = [
            frame.name or (_ALONE if len(frames) == 1 else f"frame {number}")
            for number, frame in enumerate(frames)
        ]
        frames = [
            without_summaries(frame, name, selection, notes)
            for frame, name in zip(frames, names, strict=True)
        ]
        model = model_of(frames)
        roles = assign_roles(_ALONE, model, selection)
        if by_rows := plan.terminating and len(frames) == 1 and _lacks_runs(roles, request):
            plan, frames = _for_a_run_in_each_row(plan), [without_copies(frames[0], roles)]
        plan = plan.without_a_budget().as_recorded(_count_runs(frames, roles))
        recording = Recording(plan, request, notes, for_pools)
        for frame, name in zip(frames, names, strict=True):
            frame.read_into(recording, name, model)
        points = recording.study().points
    if len(points) > 1:
        raise several_settings([point.params for point in points])
    report = points[0].report
    if by_rows and any(CORRELATED in metric.warnings for metric in report.metrics):
        doubt = f"Each row was taken for a run. If it is none, {_NAME_THE_RUNS}."
        report = replace(report, warnings=(*report.warnings, doubt))
    return in_keywords(report, (column.heading for column in model))


def several_settings(settings: Sequence[Mapping[str, Value]]) -> InputError:
    return InputError(
        f"the data is of different systems, {listed(settings, _MOST_SETTINGS_NAMED)}, and a report "
        f"is on one. Pick it with where={dict(settings[0])!r}, or pool them all with "
        "scenario='none'"
    )


def _lacks_runs(roles: Roles, request: Request) -> bool:
    """A level or a rate takes several rows, which are then of one run."""
    return not (roles.runs or roles.wide or request.time_weighted or request.spans or request.rates)


def _for_a_run_in_each_row(plan: Plan) -> Plan:
    if any(goal.result is RunResult.ALL for goal in plan.goals.values()):
        raise InputError(f"result='all' rests on several runs, so {_NAME_THE_RUNS}")
    each = Goal.of(result=RunResult.EACH)
    return replace(plan, goals={name: each.over(goal) for name, goal in plan.goals.items()})


def _count_runs(frames: Sequence[Frame], roles: Roles) -> int:
    """A published method needs to know. The roles are those of a lone frame."""
    if len(frames) > 1 or not (roles.runs or roles.wide):
        return len(frames)
    if roles.wide:
        return len(roles.metrics)
    return max(len(frames[0].columns[index].labels().texts) for index in roles.runs)
