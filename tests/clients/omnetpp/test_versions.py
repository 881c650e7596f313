"""An OMNeT++ that the plugin cannot serve is named."""

import subprocess

import pytest

from clients.omnetpp.simulator import PLUGIN, script


def installation(folder, version):
    header = folder / "include/omnetpp/simkerneldefs.h"
    header.parent.mkdir(parents=True)
    header.write_text(f"#define OMNETPP_VERSION  {version}\n")
    return folder


@pytest.mark.parametrize(
    ("version", "message"),
    [
        ("0x0507", "needs OMNeT++ 6, but found OMNeT++ 5.7"),
        ("0x0700", "needs OMNeT++ 6, but found OMNeT++ 7.0"),
        ("0x0602", "has no src folder"),
    ],
)
def test_when_it_is_configured(tmp_path, version, message):
    root = f"-DOMNETPP_ROOT={installation(tmp_path, version)}"
    command = ["cmake", root, "-P", PLUGIN / "cmake/version.cmake"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode
    assert message in " ".join(result.stderr.split())


def test_when_it_is_loaded(simulator, tmp_path):
    include, library = installation(tmp_path, "0x0663") / "include", tmp_path / "libother.so"
    compile_it = ["c++", "-std=c++17", "-shared", "-fPIC", "-I", include, "-o", library]
    subprocess.run([*compile_it, PLUGIN / "src/version.cc"], check=True)
    result = simulator.alone(script("0:1"), arguments=["-l", library], plugin=False)
    assert result.returncode == 1
    assert "built for OMNeT++ 6.99, but this is OMNeT++ 6." in result.stderr
