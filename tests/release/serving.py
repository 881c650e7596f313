"""`simstop serve` from either tree, reached through today's stubs."""

import re
import subprocess

import grpc

from release.trees import environment
from simstop.v1 import simstop_pb2 as pb
from simstop.v1 import simstop_pb2_grpc
from support.commands import eventually
from support.protocol import bearer

TOKEN = "the-token-of-the-server"


class Server:
    """Its store and its log are in `folder`."""

    def __init__(self, tree, folder, lost_after=3600):
        folder.mkdir(exist_ok=True)
        self.data, log, token_file = folder / "data", folder / "server.log", folder / "token"
        token_file.write_text(TOKEN)
        flags = ["--listen", "127.0.0.1:0", "--data", self.data, "--lost-after", str(lost_after)]
        with log.open("w") as errors:
            self._process = subprocess.Popen(
                [*tree.simstop, "serve", *flags],
                stderr=errors,
                env=environment(SIMSTOP_TOKEN_FILE=token_file),
            )
        try:
            eventually(lambda: "listening on" in log.read_text() or self._has_ended())
            assert not self._has_ended(), log.read_text()
            self.address = re.search(r"listening on (\S+)", log.read_text())[1]
        except BaseException:
            self._process.kill()
            raise
        self._channel = grpc.insecure_channel(self.address)
        self.observations = simstop_pb2_grpc.ObservationServiceStub(self._channel)
        self._experiments = simstop_pb2_grpc.ExperimentServiceStub(self._channel)

    def call(self, method, **fields):
        stub = self._experiments if hasattr(self._experiments, method) else self.observations
        request = getattr(pb, f"{method}Request")(**fields)
        return getattr(stub, method)(request, timeout=60, metadata=bearer(TOKEN))

    def engine_settings(self, experiment):
        return {
            "SIMSTOP_ADDRESS": self.address,
            "SIMSTOP_EXPERIMENT": experiment,
            "SIMSTOP_TOKEN": self.call("GetExperimentToken", name=experiment).token,
        }

    def stop(self, signal):
        self._process.send_signal(signal)
        self._process.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._channel.close()

    def _has_ended(self):
        return self._process.poll() is not None
