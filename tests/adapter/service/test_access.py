"""Tokens, TLS and Unix sockets."""

import os
import sys

import pytest

from simstop import InputError, SimstopError, connect
from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.plan import Plan
from support.commands import python, simstop, strict_json
from support.protocol import Code, Engine, bearer, refusal
from support.servers import TOKEN, Certificates, ServerProcess


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with ServerProcess(
        tmp_path_factory.mktemp("guarded"), "--log-level", "debug", token=TOKEN
    ) as s:
        for name in ("e", "other"):
            s.remote.create(name, Plan())
        yield s


def calls_on(server, token):
    """Every call of the protocol, on the experiment "e"."""
    for service, stub in [
        ("ObservationService", server.observations),
        ("ExperimentService", server.experiments),
    ]:
        for method in pb.DESCRIPTOR.services_by_name[service].methods:
            if method.name == "Observe":
                yield service, lambda: Engine(server, token=token)
                continue
            named = {"name", "experiment"} & {field.name for field in method.input_type.fields}
            request = getattr(pb, method.input_type.name)(**dict.fromkeys(named, "e"))
            call = getattr(stub, method.name)
            yield service, lambda c=call, r=request: c(r, metadata=bearer(token))


def test_an_experiments_token_feeds_it_and_does_nothing_else(guarded):
    own, others = (guarded.remote.engine_credentials(name).token for name in ("e", "other"))
    for token in (None, "wrong", others, TOKEN[:-1]):
        for _, call in calls_on(guarded, token):
            assert refusal(call)[0] == Code.UNAUTHENTICATED
    for service, call in calls_on(guarded, own):
        if service == "ObservationService":
            call()
        else:
            assert refusal(call)[0] == Code.UNAUTHENTICATED
    assert refusal(lambda: Engine(guarded, "absent", token=own))[0] == Code.UNAUTHENTICATED


def test_a_token_outlives_a_restart_but_not_its_experiment(tmp_path):
    with ServerProcess(tmp_path, token=TOKEN) as server:
        server.remote.create("e", Plan())
        token = server.remote.engine_credentials("e").token
        server.kill()
        server.start()
        connect(server.address, "e", token=token).close()
        for command in ("delete", "create"):
            simstop(
                command, "e", "--server", server.address, env=os.environ | {"SIMSTOP_TOKEN": TOKEN}
            )
        with pytest.raises(InputError, match="the token is not this experiment's"):
            connect(server.address, "e", token=token)


def test_tokens_show_only_where_they_are_asked_for(guarded, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", "utf-8-sig")
    flags = "--server", guarded.address, "--token-file", tmp_path / "token"
    assert "this server needs a token" in simstop("status", *flags[:2]).stderr
    created = simstop("create", "shown", *flags)
    token = simstop("token", "shown", *flags).stdout.strip()
    connect(guarded.address, "shown", token=token).close()
    outputs = [created, *(simstop(c, "shown", "--json", *flags) for c in ("report", "status"))]
    texts = [guarded.log, *(output.stdout + output.stderr for output in outputs)]
    texts += [path.read_text("latin-1") for path in guarded.data.iterdir()]
    assert not [text for text in texts if token in text or TOKEN in text]
    assert "SIMSTOP_TOKEN=$(simstop token shown)" in created.stderr


TALKATIVE = """
    import os, sys, grpc, simstop
    from simstop.v1 import simstop_pb2 as pb, simstop_pb2_grpc as stubs
    token = os.environ["SIMSTOP_TOKEN"]
    open(sys.argv[1], "a").write(token + "\\n")
    print("token:", token)
    service = stubs.ObservationServiceStub(grpc.insecure_channel(os.environ["SIMSTOP_ADDRESS"]))
    try:
        service.ShouldStop(pb.ShouldStopRequest(experiment=os.environ["SIMSTOP_EXPERIMENT"]))
    except grpc.RpcError as error:
        print(error.code().name)
    simstop.connect().close()
    sys.exit(1)
"""


def test_run_gives_engines_a_token_of_their_own_and_never_shows_it(guarded, tmp_path):
    seen, environment = tmp_path / "seen", os.environ | {"SIMSTOP_TOKEN": TOKEN, "no_proxy": "*"}
    for flags in ([], [], ["--server", guarded.address]):
        result = simstop("run", "-n", 1, *flags, "--", *python(TALKATIVE), seen, env=environment)
        assert "token: [token]" in result.stdout
        assert "UNAUTHENTICATED" in result.stdout
        assert seen.read_text().split()[-1] not in result.stdout + result.stderr
    assert len({*seen.read_text().split(), TOKEN}) == 4


@pytest.mark.parametrize(
    ("flags", "variables", "message"),
    [
        (["--listen", "0.0.0.0:0"], {}, "add --insecure"),
        (["--http", "0.0.0.0:0"], {}, "add --insecure"),
        ([], {"SIMSTOP_TOKEN": "short"}, "at least 16 characters"),
        ([], {"SIMSTOP_TOKEN": "sixteen or more, with spaces"}, "without spaces"),
        ([], {"SIMSTOP_TOKEN_FILE": os.devnull}, "is empty"),
        ([], {"SIMSTOP_MAX_MEMORY": "16"}, "such as 500M"),
        ([], {"SIMSTOP_LOG_FORMAT": "xml"}, "text or json"),
        (["--tls-cert", __file__], {}, "go together"),
        (["--tls-cert", __file__, "--tls-key", __file__], {}, "must be a PEM certificate"),
        (["--listen", "tls://localhost:0"], {}, "needs --tls-cert"),
    ],
)
def test_bad_settings_are_refused(flags, variables, message, tmp_path):
    ours = {"SIMSTOP_LISTEN": "127.0.0.1:0", "SIMSTOP_DATA": str(tmp_path)}
    result = simstop("serve", *flags, env=os.environ | ours | variables)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr


def test_a_run_over_tls(tmp_path):
    good, stranger = (
        Certificates(tmp_path / "good", ["localhost"]),
        Certificates(tmp_path / "other"),
    )
    with ServerProcess(tmp_path, *good.flags, listen="localhost:0", token=TOKEN) as server:
        assert server.address.startswith("tls://localhost:")
        environment = os.environ | {"SIMSTOP_TOKEN": TOKEN, "SIMSTOP_CA_FILE": str(good.ca_file)}
        engine = sys.executable, "-m", "simstop.cli.demo_engine", "0.5"
        flags = "-n", 1, "--json", "--server", server.address
        result = simstop("run", *flags, "--", *engine, env=environment)
        assert strict_json(result.stdout)["status"] == "converged"
        for address, ca_file, message in [
            (server.address, stranger.ca_file, "certificate is not trusted"),
            (server.address, None, "certificate is not trusted"),
            (server.address.replace("localhost", "127.0.0.1"), good.ca_file, "another host name"),
            (server.address, good.key, "holds no PEM certificate"),
            (server.address.removeprefix("tls://"), good.ca_file, "with tls:// if the server"),
        ]:
            with pytest.raises(SimstopError, match=message):
                connect(address, "e", token=TOKEN, ca_file=ca_file)


def test_tls_to_a_plain_server_is_explained(server):
    with pytest.raises(SimstopError, match="does not speak TLS"):
        connect(f"tls://{server.address}", "e")


def test_a_unix_socket_is_private_and_is_not_taken_from_a_live_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("u")
    path = folder / "a b%41.sock"
    with ServerProcess(folder, listen=f"unix:{path}") as server:
        assert path.stat().st_mode & 0o077 == 0
        server.remote.create("e", Plan())
        second = simstop("serve", "--listen", server.address, "--data", folder / "second")
        assert (second.returncode, "Address already in use" in second.stderr) == (1, True)
        server.kill()
        server.start()
        connect(server.address, "e").close()
    on_a_file = simstop("serve", "--listen", f"unix:{folder}/server.log", "--data", folder / "d")
    assert (on_a_file.returncode, "File exists" in on_a_file.stderr) == (1, True)
