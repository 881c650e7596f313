"""Chooses an experiment's parts from its plan. Those of a metric follow from its kind too."""

from dataclasses import replace

from simstop.experiment import schema
from simstop.experiment.admission.gate import Gate
from simstop.experiment.admission.names import Names
from simstop.experiment.experiment import Experiment
from simstop.experiment.metrics.collection import Metrics
from simstop.experiment.metrics.confidence import Joint, Separate
from simstop.experiment.metrics.methods import method_for
from simstop.experiment.replications.numbering import AnyNumber, Fixed, InSlots
from simstop.experiment.replications.roster import Roster
from simstop.experiment.replications.slots import Slots
from simstop.experiment.runs.runs import Runs
from simstop.experiment.runs.steady import SteadyRuns
from simstop.experiment.runs.terminating import TerminatingRuns
from simstop.experiment.stored_values import restore_plan
from simstop.experiment.verdict.recorded import RecordedRules
from simstop.experiment.verdict.referee import Referee, Rules
from simstop.experiment.verdict.steady import SteadyRules
from simstop.experiment.verdict.terminating import TerminatingRules
from simstop.vocabulary.plan import Plan


def checked(plan: Plan) -> Plan:
    """With the method's default options filled in. A goal that it cannot serve is refused."""
    for goal in plan.goals.values():
        _, options = method_for(plan, goal)
    return replace(plan, method_options=options)


def open_experiment(plan: Plan) -> Experiment:
    return _assemble(checked(plan))


def restore_experiment(state: schema.Experiment) -> Experiment:
    experiment = _assemble(restore_plan(state["plan"]))
    experiment.restore(state)
    return experiment


def _assemble(plan: Plan) -> Experiment:
    names, metrics = Names(plan), Metrics(plan, Joint() if plan.joint else Separate())
    size = None if plan.recorded else plan.replications

    def referee_with(rules: Rules) -> Referee:
        return Referee(RecordedRules(rules, metrics) if plan.recorded else rules)

    if plan.terminating:
        roster = Roster(plan, size, InSlots(size or 1))
        slots = Slots(roster, plan.replications or 1)
        referee = referee_with(TerminatingRules(roster, slots, names, metrics))
        runs: Runs = TerminatingRuns(roster, slots, names, metrics, referee, plan.supervised)
    else:
        roster = Roster(plan, size, Fixed() if size else AnyNumber())
        referee = referee_with(SteadyRules(roster, names, metrics))
        runs = SteadyRuns(roster, metrics, referee)
    return Experiment(plan, roster, metrics, names, Gate(names, metrics, runs.check), runs, referee)
