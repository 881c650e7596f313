import os
import subprocess
from dataclasses import dataclass

import pytest

from clients.ns3 import builds
from simstop.v1 import simstop_pb2 as pb
from support.peers import Recorder


@pytest.fixture(scope="session", params=builds.WAYS)
def built(request, build_once):
    if request.param != "installed" and not builds.TREE:
        pytest.skip("SIMSTOP_NS3_TREE does not name a built ns-3 source tree")
    return build_once(f"ns3-{request.param}", builds.WAYS[request.param])


class Bystander(Recorder):
    """It has no results to give. Its keywords replace fields of the Welcome."""

    def __init__(self, **welcome):
        super().__init__()
        self._welcome = welcome

    def Observe(self, requests, context):
        for reply in super().Observe(requests, context):
            if reply.HasField("welcome"):
                for field in self._welcome:
                    reply.welcome.ClearField(field)
                reply.welcome.MergeFrom(pb.Welcome(**self._welcome))
            yield reply

    def Checkpoint(self, request, context):
        return pb.CheckpointResponse(durable_sequence=self.durable())


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str
    recorder: Recorder

    @property
    def values(self):
        assert self.status == 0, self.stderr
        return self.recorder.collected()

    @property
    def warnings(self):
        assert self.status == 0, self.stderr
        return list(self.recorder.goodbyes[0].warnings)

    def told(self, field):
        """The unit or the wildcard of each metric that has one."""
        series = [each for batch in self.recorder.batches for each in batch.series]
        return {each.metric: getattr(each, field) for each in series if getattr(each, field)}

    def rate(self, metric):
        amounts, times = (self.recorder.collected(field)[metric] for field in ("amounts", "times"))
        assert amounts[0] == 0
        return sum(amounts) / (times[-1] - times[0])

    def time_average(self, metric):
        levels, times = self.values[metric], self.recorder.collected("times")[metric]
        spans = zip(levels, times, times[1:], strict=False)
        return sum(level * (end - start) for level, start, end in spans) / (times[-1] - times[0])


@pytest.fixture
def script(built):
    """Runs one against a server that keeps every value, gives the seed 42 and never says stop."""

    def script(program, *arguments, managed=True, welcome=None, cwd=None, **variables):
        with Bystander(**welcome or {}) as recorder:
            server = {"SIMSTOP_ADDRESS": recorder.address, "SIMSTOP_EXPERIMENT": "trial"}
            done = subprocess.run(
                [built / program, *arguments],
                env=os.environ | (server if managed else {}) | variables,
                cwd=cwd,
                capture_output=True,
                text=True,
                timeout=60,
            )
        return Outcome(done.returncode, done.stdout, done.stderr, recorder)

    return script
