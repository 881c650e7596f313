"""One replication of `simstop demo`: an M/M/1 queue at the load given."""

import sys

from simstop.client.run import connect
from simstop.coverage.process import Process
from simstop.coverage.queues import queue


def model(load: float) -> Process:
    return queue("M/M/1 response time", load)


def main(load: float) -> None:
    with connect() as run:
        metric = run.metric("response_time")
        customers = model(load).source(run.seed)
        while not run.should_stop():
            metric.observe_many(next(customers))


if __name__ == "__main__":
    main(float(sys.argv[1]))
