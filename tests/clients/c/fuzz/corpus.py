"""Writes the conversations from which replies.c is fuzzed. With a folder as its argument."""

import enum
import sys
from pathlib import Path

from simstop.v1 import simstop_pb2 as pb
from support.peers import (
    DATA,
    END_STREAM,
    PING,
    RST_STREAM,
    SETTINGS,
    frame,
    grpc_message,
    headers,
)
from support.servers import TOKEN

UNARY = 0x80
GOAWAY, WINDOW_UPDATE = 7, 8


class Step(enum.IntEnum):
    RAW, DATA, MESSAGE, BEGIN, END, PARCEL, CHECKPOINT, SHOULD_STOP, GOODBYE, CUT = range(10)


def step(kind, payload=b""):
    return bytes([kind]) + len(payload).to_bytes(2) + payload


def reply(**fields):
    return pb.ObserveResponse(**fields).SerializeToString()


def answer(question, message):
    said = step(Step.MESSAGE | UNARY, message.SerializeToString())
    return step(question) + step(Step.BEGIN | UNARY) + said + step(Step.END | UNARY)


def report():
    estimate = pb.Estimate(statistic=3, value=1, interval=pb.Interval(low=0.5, high=2), decision=2)
    tail = pb.Extrapolation(estimates=[estimate], withheld="no", peaks=9, shape=0.1)
    goal = pb.Goal(quantiles=[0.5, 0.9], exceeds=[1])
    return pb.Report(
        verdict=pb.Verdict(status=1),
        metrics=[
            pb.MetricReport(name="b", estimates=[estimate] * 2, warnings="xy", extrapolation=tail),
            pb.MetricReport(name="a", status=5),
        ],
        replications=[pb.ReplicationReport(seed=9, error="e")],
        plan=pb.Plan(goals=[pb.MetricGoal(goal=goal)], seed=1, method_options={"k": "v"}),
    )


def conversations():
    welcome, stop = reply(welcome=pb.Welcome(seed=9)), pb.Verdict(stop=True, reason="Done.")
    joined = step(Step.BEGIN) + step(Step.MESSAGE, welcome)
    fed = joined + step(Step.PARCEL) * 2 + step(Step.MESSAGE, reply(received_sequence=2))
    short = pb.CheckpointResponse(durable_sequence=1, report=report())
    whole = pb.CheckpointResponse(durable_sequence=2, report=report())
    verdict = pb.ShouldStopResponse(verdict=stop, progress=pb.Progress(received=7, fraction=0.5))
    # A field that comes twice is merged, which is a path of its own in the parser.
    twice = step(Step.MESSAGE | UNARY, short.SerializeToString() + whole.SerializeToString())
    begun = frame(SETTINGS, stream=0) + headers({":status": "200"})
    controls = frame(PING, bytes(8), stream=0) + frame(WINDOW_UPDATE, (9).to_bytes(4))
    framed = grpc_message(welcome) + grpc_message(reply(verdict=stop))
    pools = pb.Welcome(seed=9, pools=["*é?*€", "hôte[??].*x", "*a*a*b", "h*.d?lai"])
    pooled = step(Step.BEGIN) + step(Step.MESSAGE, reply(welcome=pools))
    return [
        pooled + step(Step.PARCEL) + step(Step.CUT) + pooled + step(Step.CUT) + joined,
        fed + answer(Step.CHECKPOINT, short) + answer(Step.CHECKPOINT, whole),
        fed + step(Step.CHECKPOINT) + step(Step.BEGIN | UNARY) + twice + step(Step.END | UNARY),
        joined + answer(Step.SHOULD_STOP, verdict) + step(Step.GOODBYE) + step(Step.END),
        fed + step(Step.CUT) + joined + step(Step.PARCEL) + step(Step.END, b"\x0efull") + joined,
        joined + step(Step.END, b"\x10gr%C3%B6%C3%9Fe%0A%zz " + TOKEN.encode() + b" %4"),
        joined + step(Step.END, b"\x03" + b"%E2%82%AC" * 440),
        step(Step.BEGIN) + step(Step.DATA, framed[:7]) + step(Step.DATA, framed[7:]),
        step(Step.RAW, begun + frame(DATA, framed) + controls + frame(RST_STREAM, bytes(4))),
        step(Step.RAW, begun + headers({"grpc-status": "5", "grpc-message": "a%20b"}, END_STREAM)),
        fed
        + step(Step.RAW, frame(GOAWAY, bytes([0, 0, 0, 1]) + bytes(4), stream=0))
        + answer(Step.SHOULD_STOP, verdict),
    ]


def write(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for number, conversation in enumerate(conversations()):
        (folder / f"seed-{number}").write_bytes(conversation)
    return sorted(folder.glob("seed-*"))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
