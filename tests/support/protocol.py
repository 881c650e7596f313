"""An engine with only the stubs and stock gRPC."""

import queue

import grpc
import pytest

from simstop import wire
from simstop.v1 import simstop_pb2 as pb

Code = grpc.StatusCode


def bearer(token):
    return [("authorization", f"Bearer {token}")] if token else []


class Engine:
    def __init__(self, server, experiment="e", token=None, **hello):
        self.requests = queue.Queue()
        self.replies = server.observations.Observe(
            iter(self.requests.get, None), timeout=60, metadata=bearer(token)
        )
        self.replies.add_done_callback(lambda _: self.requests.put(None))
        self.first_reply = self.ask(hello=pb.Hello(experiment=experiment, **hello))

    def ask(self, **request):
        self.requests.put(pb.ObserveRequest(**request))
        return next(self.replies)

    def send(self, sequence, values, **fields):
        series = pb.Series(metric="value", values=values, **fields)
        reply = self.ask(batch=pb.Batch(sequence=sequence, series=[series]))
        # The server also speaks unasked, when earlier batches have become durable.
        running = pb.EXPERIMENT_STATUS_RUNNING
        while reply.received_sequence < sequence and reply.verdict.status == running:
            reply = next(self.replies)
        return reply


def create(server, name="e", **plan):
    return server.experiments.CreateExperiment(
        pb.CreateExperimentRequest(name=name, plan=pb.Plan(**plan))
    ).report


def report_of(server, name="e"):
    return wire.decode_report(
        server.experiments.GetExperiment(pb.GetExperimentRequest(name=name)).report
    )


def refusal(call):
    with pytest.raises(grpc.RpcError) as caught:
        call()
    return caught.value.code(), caught.value.details()
