import os
import re
import subprocess
import sys
from dataclasses import dataclass

import pytest
from hypothesis import settings

from simstop.address import Address
from simstop.channel import open_channel
from simstop.service.server import Server
from simstop.v1 import simstop_pb2_grpc

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@dataclass
class Served:
    address: str
    process: subprocess.Popen | None = None

    def __post_init__(self):
        self.channel = open_channel(Address.parse(self.address))
        self.experiments = simstop_pb2_grpc.ExperimentServiceStub(self.channel)
        self.observations = simstop_pb2_grpc.ObservationServiceStub(self.channel)


@pytest.fixture(autouse=True)
def no_configured_server(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SIMSTOP_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def lost_after():
    return 60.0


@pytest.fixture
def server(lost_after):
    with Server(Address("127.0.0.1", 0), lost_after) as running:
        served = Served(str(running.address))
        with served.channel:
            yield served


@pytest.fixture
def server_process():
    command = [sys.executable, "-m", "simstop", "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            served = Served(re.search(r"listening on (\S+)", process.stderr.readline())[1], process)
            with served.channel:
                yield served
        finally:
            process.kill()
