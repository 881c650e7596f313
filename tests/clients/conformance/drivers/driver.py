"""The Python driver; ../simulator.py describes the commands."""

import sys

import numpy as np

import simstop

MOST_FLOODS = 1000
RESULTS = "mean", "max", "last", "each", "all"


def obey(run, *fields):
    match fields:
        case ["metric", name]:
            run.metric(name)
        case ["metric", name, quantile, precision]:
            run.metric(name, quantiles=[float(quantile)], precision=float(precision))
        case ["over_runs", name, result, minimum]:
            run.metric(name, result=RESULTS[int(result) - 1], min_observations=int(minimum))
        case ["each", name, file]:
            for value in np.fromfile(file).tolist():
                run.metric(name).observe(value)
        case ["many", name, file]:
            run.metric(name).observe_many(np.fromfile(file))
        case ["timed", name, file]:
            for time, value in np.fromfile(file).reshape(-1, 2).tolist():
                run.metric(name).observe_at(time, value)
        case ["spans", name, file]:
            for time, value in np.fromfile(file).reshape(-1, 2).tolist():
                run.metric(name).observe_span(time, value)
        case ["amounts", name, file]:
            for time, amount in np.fromfile(file).reshape(-1, 2).tolist():
                run.metric(name).observe_amount(time, amount)
        case ["unit", name, unit]:
            run.metric(name, unit=unit)
        case ["is_named", name, other]:
            return int(run.metric(name).name == other)
        case ["weighted", name, file]:
            for value, weight in np.fromfile(file).reshape(-1, 2).tolist():
                run.metric(name).observe_weighted(value, weight)
        case ["flood", name, file]:
            values = np.fromfile(file)
            for _ in range(MOST_FLOODS):
                if run.should_stop():
                    break
                run.metric(name).observe_many(values)
            return int(run.should_stop())
        case ["estimate", name, count, *numbers]:
            run.metric(name).submit_estimate(int(count), *map(float, numbers))
        case ["end_repetition"]:
            run.end_repetition()
        case ["end_repetition", time]:
            run.end_repetition(float(time))
        case ["close", time]:
            run.close(float(time))
        case ["should_stop"]:
            return int(run.should_stop())
        case ["checkpoint", name]:
            metrics = run.checkpoint().metrics
            return sum(metric.observations for metric in metrics if metric.name == name)
        case ["received"]:
            return run.fetch_verdict()[1].received
        case ["open_another"]:
            simstop.connect().close()
        case _:
            raise ValueError(fields)
    return 0


try:
    with simstop.connect() as run:
        print(int(run.managed), run.replication, run.seed, flush=True)
        for line in sys.stdin:
            print(obey(run, *line.removesuffix("\n").split("\t")), flush=True)
except simstop.SimstopError as error:
    sys.exit(str(error))
