"""Feeds an experiment directly."""

from simstop.experiment.assembly import open_experiment
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.series import Series
from simstop_estimators.goal import Goal

OPTIONS = {"mean": True, "quantiles": [0.9], "precision": 0.02}


def started(replications, goals=None, **options):
    experiment = open_experiment(
        Plan(goals or {"*": Goal.of(**OPTIONS)}, replications=replications, **options)
    )
    for number in range(replications or 0):
        experiment.join(number, f"engine {number}")
    return experiment


def send(experiment, number, ends_run=False, **values):
    parcel = [Series.of(name, entry) for name, entry in values.items()]
    experiment.receive(number, experiment.roster[number].last_sequence + 1, parcel, ends_run)


def only(report):
    (metric,) = report.metrics
    return metric
