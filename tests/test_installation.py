"""The ways to install, each into a new environment outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from release.trees import install
from simstop.vocabulary.sources import CLIENTS
from support.commands import strict_json

ROOT = Path(__file__).parent.parent
CLIENT_FOLDERS = [f"clients/{name}" for name in CLIENTS]
pytestmark = pytest.mark.timeout(600)


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    """A repository of the files as they stand, committed or not, without anything built."""
    copy = tmp_path / "source"
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "source"]):
        run(*git, *arguments, cwd=copy)
    return copy


def carried(source):
    """What a wheel should hold of the clients: all that git does."""
    return set(run("git", "ls-files", "proto/simstop", *CLIENT_FOLDERS, cwd=source).splitlines())


def litter(source):
    """Leaves what builds in a checkout do."""
    for name in "build/CMakeCache.txt", "build/generated/stub.c", "CMakeFiles/id.c", "mm1.o":
        (source / "clients/c" / name).parent.mkdir(parents=True, exist_ok=True)
        (source / "clients/c" / name).touch()


def wheel(source):
    """By way of the sdist."""
    litter(source)
    run(sys.executable, "-m", "build", source)
    (built,) = (source / "dist").glob("*.whl")
    return built


def from_a_wheel(source, folder):
    """With only the dependencies that it declares, which shows that they are enough."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    run(sys.executable, "-m", "pip", "--python", folder, "install", "--no-compile", wheel(source))


def from_git(source, folder):
    install(f"git+file://{source}", folder)


@pytest.mark.parametrize("way", [from_a_wheel, from_git])
def test_an_installed_package_runs_the_demo_and_a_c_program(way, source, tmp_path):
    way(source, tmp_path / "env")
    expected = carried(source)
    shutil.rmtree(source)
    assert list(tmp_path.glob("env/lib/*/site-packages/simstop/exports/templates/report.html"))
    output = run(tmp_path / "env/bin/simstop", "demo", "-n", "2", "--json", cwd=tmp_path)
    assert strict_json(output)["status"] == "converged"

    (sources,) = tmp_path.glob("env/lib/*/site-packages/simstop/sources")
    files = {str(file.relative_to(sources)) for file in sources.rglob("*") if file.is_file()}
    assert files == expected
    if way is from_a_wheel:
        shutil.copy(sources / "clients/c/examples/mm1.c", tmp_path / "sim.c")
        environment = os.environ | {
            "PATH": f"{tmp_path}/env/bin:{os.environ['PATH']}",
            "SIMSTOP_CACHE_DIR": str(tmp_path / "cache"),
        }
        printed = run("simstop", "plugin", "c", "--debug", cwd=tmp_path, env=environment)
        lines = [line for line in printed.split("Or with CMake")[0].split("\n") if line[:1] == " "]
        script = "\n".join([*lines, "simstop run -n 1 -- ./sim"])
        assert run("sh", "-ec", script, cwd=tmp_path, env=environment).count("Converged.") == 2


def test_stale_stubs_are_noticed(source):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    check = ["scripts/generate-stubs", "--check"]
    with (source / "proto/simstop/v1/simstop.proto").open("a") as proto:
        proto.write("message Later {}\n")
    stale = subprocess.run(check, cwd=source, env=environment, capture_output=True, text=True)
    assert (stale.returncode, "make stubs" in stale.stderr) == (1, True)
    run("scripts/generate-stubs", cwd=source, env=environment)
    run(*check, cwd=source, env=environment)
