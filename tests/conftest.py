import fcntl
import gc
import os

import pytest
from hypothesis import settings

from simstop.connection.address import Address
from simstop.service.server import Server, Settings
from support.servers import Served, ServerProcess

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

FIRST = ("tests/test_installation.py", "tests/release", "tests/clients", "tests/adapter/coverage")
"""They build and wait for long. The short files that follow keep all workers busy to the end."""


def pytest_configure():
    # Idle BLAS threads cost each short-lived process more than its work does.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(FIRST))


def pytest_collection_finish():
    # A full collection would stall the servers in this process, which engines take for an outage.
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption("--fuzz-rounds", type=int, default=40, help="for the server's handlers")
    parser.addoption("--kills", type=int, default=3, help="of the server, during runs")
    parser.addoption("--outage", type=float, default=2, help="of the server, in seconds")


@pytest.fixture
def fuzz_rounds(request):
    return request.config.getoption("--fuzz-rounds")


@pytest.fixture(autouse=True)
def no_settings_of_the_user(monkeypatch, tmp_path_factory):
    for name in [name for name in os.environ if name.startswith("SIMSTOP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.getbasetemp() / "user-data"))


@pytest.fixture(scope="session")
def build_once(tmp_path_factory):
    """`build_once(name, build)` calls `build(folder)` once for all workers; returns the folder."""
    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent

    def build_once(name, build):
        folder, done = root / name, root / f"{name}.built"
        with open(root / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                build(folder)
                done.touch()
        return folder

    return build_once


@pytest.fixture
def lost_after():
    return 60.0


@pytest.fixture
def server(lost_after):
    """In this process, and in memory."""
    with (
        Server(Settings(Address("127.0.0.1"), lost_after=lost_after)) as running,
        Served(str(running.address)) as served,
    ):
        yield served


@pytest.fixture
def server_process(tmp_path_factory):
    with ServerProcess(tmp_path_factory.mktemp("server")) as served:
        yield served
