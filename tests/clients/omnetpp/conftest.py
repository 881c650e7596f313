import shutil
import subprocess
from pathlib import Path

import pytest

from clients.omnetpp.simulator import HERE, PLUGIN, Simulator


def cmake(source, build, *options):
    for arguments in ["-S", source, "-B", build, *options], ["--build", build]:
        result = subprocess.run(["cmake", *arguments], capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="session")
def build(build_once):
    if not shutil.which("opp_run_release"):
        pytest.skip("OMNeT++ 6 in release mode is not on the PATH; `source setenv` in its folder")
    root = Path(subprocess.check_output("opp_configfilepath", text=True).strip()).parent

    def build(folder):
        cmake(PLUGIN, folder / "plugin", "-DSIMSTOP_WERROR=ON")
        cmake(HERE / "model", folder / "model", f"-DOMNETPP_ROOT={root}", f"-DPLUGIN={PLUGIN}")

    return build_once("omnetpp", build)


@pytest.fixture
def simulator(build, tmp_path):
    return Simulator(build, tmp_path)
