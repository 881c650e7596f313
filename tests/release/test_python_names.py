"""Python code that was written for a release finds all that it used."""

from release.comparison import assert_compatible
from release.trees import TODAY


def test_names_signatures_and_attributes(released, servers):
    def names(tree):
        servers[tree].call("CreateExperiment", name="e")
        return tree.probe("python_names.py", **servers[tree].engine_settings("e"))

    assert_compatible(names(released), names(TODAY))
