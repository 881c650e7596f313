"""A bank with two tellers (M/M/2), in SimPy.

    simstop run --mean --quantiles 0.9 -- python simpy_queue.py

In steady state the mean wait is 9/7, and 27/14 customers wait on average.
"""

import random
from collections.abc import Generator

import simpy

import simstop

ARRIVAL_RATE = 1.5
SERVICE_RATE = 1.0
LONGEST_TIME_ALONE = 10_000

Process = Generator[simpy.Event, None, None]


class Bank:
    def __init__(self, env: simpy.Environment, run: simstop.Run) -> None:
        self.env = env
        self.random = random.Random(run.seed)
        self.tellers = simpy.Resource(env, capacity=2)
        self.wait = run.metric("wait")
        self.queue_length = run.metric("queue_length")

    def arrivals(self) -> Process:
        while True:
            yield self.env.timeout(self.random.expovariate(ARRIVAL_RATE))
            self.env.process(self.customer())

    def customer(self) -> Process:
        arrived = self.env.now
        with self.tellers.request() as turn:
            self.queue_length.observe_at(self.env.now, len(self.tellers.queue))
            yield turn
            self.queue_length.observe_at(self.env.now, len(self.tellers.queue))
            self.wait.observe(self.env.now - arrived)
            yield self.env.timeout(self.random.expovariate(SERVICE_RATE))


def main() -> None:
    with simstop.connect() as run:
        env = simpy.Environment()
        env.process(Bank(env, run).arrivals())
        while not run.should_stop() and (run.managed or env.now < LONGEST_TIME_ALONE):
            env.step()


if __name__ == "__main__":
    main()
