import contextlib
import fcntl
import os

import pytest

from clients.c.engine import EXPERIMENT, HERE, Engine, cmake

SANITIZERS = {"asan": "address,undefined", "tsan": "thread"}


@pytest.fixture(scope="session")
def build_driver(tmp_path_factory):
    """Builds the driver under a sanitizer, once for all workers."""
    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent

    def build(sanitizer):
        folder = root / f"c-driver-{sanitizer}"
        with open(folder.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (folder / "driver").exists():
                flags = f"-g -O1 -fsanitize={SANITIZERS[sanitizer]} -fno-sanitize-recover=all"
                cmake(HERE / "driver", folder, f"-DCMAKE_C_FLAGS={flags}", "-DSIMSTOP_WERROR=ON")
        return folder / "driver"

    return build


@pytest.fixture(params=SANITIZERS)
def driver(request, build_driver):
    return build_driver(request.param)


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start(driver, stack):
    """Starts an engine with these environment variables."""
    return lambda **variables: stack.enter_context(Engine(driver, **variables))


@pytest.fixture
def aim(start):
    """Starts an engine whose environment names a server."""

    def aim(server, **variables):
        defaults = {"SIMSTOP_ADDRESS": server.address, "SIMSTOP_EXPERIMENT": EXPERIMENT}
        return start(**defaults | variables)

    return aim


@pytest.fixture
def join(aim):
    """Starts an engine and opens its run."""

    def join(server, **variables):
        engine = aim(server, **variables)
        assert engine.do("open") == 0, engine.ask("error")
        return engine

    return join
