"""Calls `simstop.estimate` on a model for each of many cases, and gives the reports."""

import itertools
import json
import sys

import model

import simstop

PIECE = 1000


def item(observations):
    by_metric = {}
    for observation in observations:
        by_metric.setdefault(observation.metric, []).append(observation)
    return {metric: series(each) for metric, each in by_metric.items()}


def series(observations):
    _, values, times, weights = map(list, zip(*observations, strict=True))
    if times[0] is not None:
        return simstop.TimeWeighted(times, values)
    return values if weights[0] is None else simstop.Weighted(values, weights)


def endless(name, seed):
    run = next(model.runs(name, seed))
    while True:
        yield item(itertools.islice(run, PIECE))


def report(name, replications, run_length, options):
    if run_length and options["result"] == "each":  # then a source is a stream of results
        sources = [map(item, model.runs(name, seed, run_length)) for seed in range(replications)]
    elif run_length:
        sources = map(item, model.runs(name, 1, run_length))
    else:
        sources = [endless(name, seed) for seed in range(replications)]
    return simstop.estimate(sources, **options).to_dict()


print(json.dumps({case: report(*question) for case, question in json.load(sys.stdin).items()}))
