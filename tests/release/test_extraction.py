"""The other tests mean something only if a release runs its own code."""

import json
from pathlib import Path

import pytest

from release.releases import RELEASES, why_unavailable
from release.trees import TODAY, output_of

WHERE_MODULES_ARE = """
import json, sys
from importlib.util import find_spec

print(json.dumps([spec.origin for spec in map(find_spec, sys.argv[1:]) if spec]))
"""
PACKAGES = "simstop", "simstop_client", "simstop_estimators"


def origins(tree, *modules):
    found = output_of(tree.python, "-c", WHERE_MODULES_ARE, *modules, cwd=TODAY.root)
    return [Path(origin) for origin in json.loads(found)]


def test_each_tree_imports_its_own_code(release, released):
    own = released.python.parents[1]
    assert [path.is_relative_to(own) for path in origins(released, *PACKAGES)] == [True] * 3
    assert not origins(TODAY, "simstop")[0].is_relative_to(own)
    assert output_of(*released.simstop, "--version").split() == ["simstop", release.version]


def test_a_release_has_no_way_into_the_checkout(released):
    """An editable install adds a folder to the path, or a finder."""
    listing = "import sys; print(*sys.path, *sys.meta_path, *sys.path_hooks, sep='\\n')"
    places = output_of(released.python, "-P", "-c", listing).splitlines()
    assert not [place for place in places if "editable" in place]
    sources = [TODAY.root / folder for folder in ("adapter", "estimators", "clients")]
    assert not [place for place in places if any(map(Path(place).is_relative_to, sources))]


@pytest.mark.usefixtures("release")
def test_a_missing_history_is_explained(tmp_path, monkeypatch):
    assert "not a git checkout" in why_unavailable(RELEASES[0], tmp_path)
    output_of("git", "init", tmp_path)
    assert "--unshallow" in why_unavailable(RELEASES[0], tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "not installed" in why_unavailable(RELEASES[0], tmp_path)
