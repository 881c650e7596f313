import pytest

from release.released_protocol import ReleasedProtocol
from release.releases import RELEASES, extract, why_unavailable
from release.serving import Server
from release.trees import TODAY, Tree, install


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.version)
def release(request):
    if reason := why_unavailable(request.param, TODAY.root):
        pytest.skip(f"release {request.param.version} is not at hand: {reason}")
    return request.param


@pytest.fixture(scope="session")
def released(release, build_once):
    """The release's tree, installed."""

    def build(folder):
        extract(release, TODAY.root, folder / "source")
        install(folder / "source", folder / "environment")

    name = f"release-{release.version}"
    folder = build_once(name, build)
    return Tree(name, folder / "source", folder / "environment/bin/python")


@pytest.fixture(scope="session")
def protocol(released):
    return ReleasedProtocol(released)


@pytest.fixture(scope="module")
def servers(released, tmp_path_factory):
    """One of each tree, by tree."""
    with (
        Server(released, tmp_path_factory.mktemp("server")) as old,
        Server(TODAY, tmp_path_factory.mktemp("server")) as new,
    ):
        yield {released: old, TODAY: new}
