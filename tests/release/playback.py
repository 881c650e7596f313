"""Makes things happen to one experiment on a real server, one at a time."""

from simstop.v1 import simstop_pb2 as pb
from support.commands import eventually
from support.protocol import Engine


class Playback:
    """A replication's engine joins, or resumes, when it first has something to say."""

    def __init__(self, server, name):
        self._server, self._name = server, name
        self._engines = {}
        self._sent = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for number in list(self._engines):
            self.hang_up(number)

    def begin(self, history):
        self._server.call("CreateExperiment", name=self._name, plan=history.plan)
        history.beginning(self)

    def join(self, number, engine_id="first"):
        token = self._server.call("GetExperimentToken", name=self._name).token
        engine = self._engines[number] = Engine(
            self._server, self._name, token, replication=number, engine_id=f"{engine_id} {number}"
        )
        self._sent[number] = engine.first_reply.received_sequence

    def send(self, number, *makers, ends_repetition=False):
        """One parcel. Each maker makes a series, from the replication and the parcel's number."""
        engine = self._engine(number)
        sequence = self._sent[number] = self._sent[number] + 1
        series = [make(number, sequence) for make in makers]
        parcel = pb.Batch(sequence=sequence, series=series, ends_repetition=ends_repetition)
        reply = engine.ask(batch=parcel)
        while reply.received_sequence < sequence:
            reply = next(engine.replies)

    def checkpoint(self, number, *local_estimates):
        self._engine(number)
        self._call("Checkpoint", replication=number, local_estimates=local_estimates)

    def make_durable(self):
        for number in self._engines:
            self.checkpoint(number)

    def say_goodbye(self, number, **goodbye):
        engine = self._engine(number)
        engine.ask(goodbye=pb.Goodbye(**goodbye))
        list(engine.replies)
        del self._engines[number]

    def hang_up(self, number):
        self._engines.pop(number).replies.cancel()

    def get_lost(self, number):
        self.hang_up(number)
        self.wait_until(lambda r: r.replications[number].status == pb.REPLICATION_STATUS_LOST)

    def wait_until(self, holds):
        eventually(lambda: holds(self._server.call("GetExperiment", name=self._name).report))

    def abandon(self, number, **fields):
        self._call("AbandonReplication", replication=number, **fields)

    def defer(self, *numbers):
        self._call("DeferReplications", replications=numbers)

    def cancel(self):
        self._server.call("CancelExperiment", name=self._name)

    def _engine(self, number):
        if number not in self._engines:
            self.join(number)
        return self._engines[number]

    def _call(self, method, **fields):
        return self._server.call(method, experiment=self._name, **fields)
