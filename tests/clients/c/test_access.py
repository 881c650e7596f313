"""Unix sockets, TLS and tokens."""

import os
import ssl
from types import SimpleNamespace

import grpc
import pytest

from clients.c.engine import Error, eventually
from simstop.v1 import simstop_pb2 as pb
from support.peers import HEADERS, CuttingProxy, Listener, Recorder, ScriptedPeer
from support.servers import TOKEN, Certificates, ServerProcess

AS_OWNER = [("authorization", f"Bearer {TOKEN}")]


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="module")
def guarded(certificates, tmp_path_factory):
    """A server with TLS and a token."""
    folder, ca_file = tmp_path_factory.mktemp("guarded"), certificates.ca_file
    with ServerProcess(folder, *certificates.flags, token=TOKEN, ca_file=ca_file) as server:
        yield server


@pytest.fixture
def invite(guarded, certificates, driver):
    """Creates an experiment, and returns the variables that an engine needs for it."""

    def invite(name):
        name, stub = f"{name} {driver.parent.name}", guarded.experiments
        goals = [pb.MetricGoal(pattern="*", goal=pb.Goal(precision=1e-9))]
        plan = pb.Plan(goals=goals, replications=1, seed=1)
        stub.CreateExperiment(pb.CreateExperimentRequest(name=name, plan=plan), metadata=AS_OWNER)
        answer = stub.GetExperimentToken(pb.GetExperimentTokenRequest(name=name), metadata=AS_OWNER)
        return {
            "SIMSTOP_EXPERIMENT": name,
            "SIMSTOP_TOKEN": answer.token,
            "SIMSTOP_CA_FILE": certificates.ca_file,
        }

    return invite


class TlsPeer(Listener):
    """Shakes hands, notes the name that it was asked for, and hangs up."""

    def __init__(self, certificates, protocols=("h2",), newest=ssl.TLSVersion.TLSv1_3):
        super().__init__()
        self.names, self.handshakes = [], 0
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.load_cert_chain(certificates.chain, certificates.key)
        self._context.set_alpn_protocols(protocols)
        self._context.maximum_version = newest
        self._context.sni_callback = lambda _, name, __: self.names.append(name)

    def serve(self, connection):
        with self._context.wrap_socket(connection, server_side=True):
            self.handshakes += 1


def over_tls(peer, host="127.0.0.1"):
    return SimpleNamespace(address=f"tls://{host}:{peer.address.rpartition(':')[2]}")


def test_a_unix_socket_in_each_spelling(join, stack, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("socket")
    recorder = stack.enter_context(Recorder(f"unix:{folder}/s"))
    monkeypatch.chdir(folder)
    for address in f"unix:{folder}/s", f"unix://{folder}/s", " unix:s\n":
        recorder.batches.clear()
        engine = join(recorder, SIMSTOP_ADDRESS=address)
        engine.do("ramp", "delay", 100_000)
        assert engine.close() == (0, "")
        assert recorder.collected() == {"delay": list(range(100_000))}


def test_a_missing_socket_is_named(aim, tmp_path_factory):
    nobody = SimpleNamespace(address=f"unix:{tmp_path_factory.mktemp('socket')}/s")
    engine = aim(nobody, SIMSTOP_TIMEOUT=0.2)
    engine.do("open")
    assert f"{nobody.address} (cannot connect: No such" in engine.close_with(Error.UNAVAILABLE)


def test_every_call_works_over_tls_and_cut_connections_change_nothing(guarded, invite, join, stack):
    bare = SimpleNamespace(address=guarded.address.removeprefix("tls://"))
    proxy = stack.enter_context(CuttingProxy(bare, 2_000_003))
    variables = invite("cut")
    variables["SIMSTOP_TOKEN"] = f" {variables['SIMSTOP_TOKEN']}\r\n"
    engine = join(over_tls(proxy, "localhost"), **variables)
    engine.do("noise", "delay", 700_000)
    assert engine.do("checkpoint") == 0
    assert engine.ask("verdict").split("\t")[2] == "700000"
    assert engine.close() == (0, "")
    assert proxy.connections >= 3


def test_credentials_may_be_options_and_the_system_is_trusted_by_default(guarded, invite, aim):
    variables = invite("options")
    token, ca_file = variables["SIMSTOP_TOKEN"], variables["SIMSTOP_CA_FILE"]
    engine = aim(guarded, **variables | {"SIMSTOP_TOKEN": "wrong", "SIMSTOP_CA_FILE": os.devnull})
    assert engine.do("open_with_credentials", token, ca_file) == 0
    assert engine.close() == (0, "")

    engine = aim(guarded, **invite("system") | {"SIMSTOP_CA_FILE": "", "SSL_CERT_FILE": ca_file})
    assert engine.do("open") == 0
    assert engine.close() == (0, "")


def test_a_missing_or_foreign_token_is_refused_in_the_servers_words(guarded, invite, aim):
    variables, foreign = invite("ours"), invite("theirs")["SIMSTOP_TOKEN"]
    for token in "", foreign:
        engine = aim(guarded, **variables | {"SIMSTOP_TOKEN": token})
        engine.do("open")
        message = engine.close_with(Error.REFUSED)
        assert ("UNAUTHENTICATED" in message, "token" in message) == (True, True)
        assert foreign not in message


def test_a_bad_token_is_named_but_not_shown(recorder, aim):
    for token in "secret word", "secret\nword", "secret-ü", "secret" + "x" * 995:
        engine = aim(recorder, SIMSTOP_TOKEN=token)
        engine.do("open")
        message = engine.close_with(Error.USAGE)
        assert ("SIMSTOP_TOKEN" in message, "secret" in message) == (True, False)


@pytest.mark.parametrize("padding", [0, 1000])
def test_a_token_that_the_peer_quotes_is_blanked(aim, stack, padding):
    class Quoting(Recorder):
        def Observe(self, requests, context):
            said = dict(context.invocation_metadata())["authorization"]
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "." * padding + said)

    engine = aim(stack.enter_context(Quoting()), SIMSTOP_TOKEN="secret~!" * 125)
    engine.do("open")
    message = engine.close_with(Error.REFUSED)
    assert ("Bearer ****" in message, "secret" in message) == (True, False)


def test_the_token_is_never_indexed(aim, stack):
    peer = stack.enter_context(ScriptedPeer(b"this is not HTTP/2, and so ends the call"))
    token = "~{}" * 10  # Huffman's code would be longer, so it travels as it is.
    engine = aim(peer, SIMSTOP_TOKEN=token)
    engine.do("open")
    engine.close()
    block = eventually(lambda: [body for kind, _, body in peer.frames if kind == HEADERS])[0]
    never_indexed_authorization = b"\x1f\x08"
    assert block.endswith(never_indexed_authorization + b"\x25Bearer " + token.encode())


@pytest.mark.parametrize(
    ("issued", "host", "trusted", "complaint"),
    [
        ({}, "localhost", False, "is not trusted; set SIMSTOP_CA_FILE"),
        ({"expired": True}, "localhost", True, "has expired"),
        ({"hosts": ["127.0.0.1"]}, "localhost", True, "another host name"),
        ({"hosts": ["localhost"]}, "127.0.0.1", True, "another host name"),
    ],
)
def test_a_failed_verification_is_final(
    aim, stack, tmp_path, certificates, issued, host, trusted, complaint
):
    shown = Certificates(tmp_path, **issued)
    peer = stack.enter_context(TlsPeer(shown))
    ca_file = (shown if trusted else certificates).ca_file
    # A CA file takes the place of the system's, which here would trust the peer.
    engine = aim(over_tls(peer, host), SIMSTOP_CA_FILE=ca_file, SSL_CERT_FILE=shown.ca_file)
    engine.do("open")
    message = engine.close_with(Error.USAGE)
    assert (complaint in message, over_tls(peer, host).address in message) == (True, True)
    assert (peer.connections, peer.handshakes) == (1, 0)
    assert peer.names == [host if host == "localhost" else None]


def test_tls_1_2_is_enough_and_a_peer_that_hangs_up_raises_no_signal(aim, stack, certificates):
    peer = stack.enter_context(TlsPeer(certificates, newest=ssl.TLSVersion.TLSv1_2))
    engine = aim(over_tls(peer), SIMSTOP_CA_FILE=certificates.ca_file, SIMSTOP_TIMEOUT=1)
    engine.do("open")
    engine.close_with(Error.UNAVAILABLE)
    assert peer.handshakes > 1


def test_a_peer_without_http2_is_named(aim, stack, certificates):
    peer = stack.enter_context(TlsPeer(certificates, protocols=["http/1.1"]))
    engine = aim(over_tls(peer), SIMSTOP_CA_FILE=certificates.ca_file)
    engine.do("open")
    assert "does not offer HTTP/2" in engine.close_with(Error.PROTOCOL)


def test_tls_on_one_side_only_gets_its_remedy(server, guarded, certificates, aim):
    engine = aim(over_tls(server), SIMSTOP_CA_FILE=certificates.ca_file)
    engine.do("open")
    assert "does not speak TLS; leave out tls://" in engine.close_with(Error.USAGE)

    engine = aim(guarded, SIMSTOP_ADDRESS=guarded.address.removeprefix("tls://"))
    engine.do("open")
    assert "with tls:// if the server uses TLS" in engine.close_with(Error.UNAVAILABLE)


def test_a_bad_ca_file_is_named(guarded, aim, tmp_path):
    for path, cause in (tmp_path / "absent", "No such file"), (__file__, "it holds no PEM"):
        engine = aim(guarded, SIMSTOP_CA_FILE=path)
        engine.do("open")
        assert f"{path}: {cause}" in engine.close_with(Error.USAGE)
