"""Real servers, and the certificates that they show."""

import datetime
import os
import re
from pathlib import Path

import trustme

from simstop.connection.address import Address
from simstop.connection.channel import open_channel
from simstop.connection.credentials import Credentials
from simstop.connection.remote import Remote
from simstop.v1 import simstop_pb2_grpc
from support.commands import eventually
from support.warm_start import WarmProcess

TOKEN = "the-token-of-the-server"


class Served:
    """The ways to call a server. Those with bare stubs send no token."""

    def __init__(self, address, token=None, ca_file=None):
        self.address = address
        credentials = Credentials.find(token, ca_file)
        self.channel = open_channel(Address.parse(address), credentials)
        self.experiments = simstop_pb2_grpc.ExperimentServiceStub(self.channel)
        self.observations = simstop_pb2_grpc.ObservationServiceStub(self.channel)
        self.remote = Remote(Address.parse(address), credentials)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.channel.close()
        self.remote.__exit__()


class ServerProcess(Served):
    """`simstop serve`, with its store and log in `folder`. It restarts on the same address."""

    def __init__(self, folder, *flags, listen="127.0.0.1:0", token=None, ca_file=None):
        self.data, self._log = Path(folder, "data"), Path(folder, "server.log")
        self._command = ["serve", "--data", self.data, *flags]
        self._environment = os.environ | ({"SIMSTOP_TOKEN": token} if token else {})
        self.address = listen
        self.start()
        super().__init__(self.address, token, ca_file)

    @property
    def log(self):
        """Since the last start."""
        return self._log.read_text()

    def start(self):
        with self._log.open("w") as log:
            command = [*self._command, "--listen", self.address]
            self.process = WarmProcess(command, stderr=log, env=self._environment)
        eventually(lambda: "listening on" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        self.address = re.search(r"listening on (.+?) with", self.log)[1]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_):
        self.kill()
        super().__exit__()


class Certificates:
    """An authority of its own, and a certificate that it signed."""

    def __init__(self, folder, hosts=("localhost", "127.0.0.1"), expired=False):
        Path(folder).mkdir(exist_ok=True)
        self.ca_file, self.chain, self.key = (
            Path(folder, f"{n}.pem") for n in ("ca", "crt", "key")
        )
        authority = trustme.CA()
        not_after = datetime.datetime(2001, 1, 1) if expired else None
        issued = authority.issue_cert(*hosts, not_after=not_after)
        authority.cert_pem.write_to_path(self.ca_file)
        issued.cert_chain_pems[0].write_to_path(self.chain)
        issued.private_key_pem.write_to_path(self.key)
        self.flags = ["--tls-cert", self.chain, "--tls-key", self.key]
