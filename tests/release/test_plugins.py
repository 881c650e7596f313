"""Ini files and scripts that were written for a release's plugins are still understood.

These check declarations only. The plugins' own suites check what they do.
"""

import re

from release import headers
from release.comparison import assert_kept
from release.trees import TODAY, output_of


def omnetpp_registrations(tree):
    """Read from the source, with the plugin's own macros expanded, so it takes no OMNeT++."""
    sources = sorted((tree.root / "clients/omnetpp").rglob("*.cc"))
    text = re.sub(r"^#include.*", "", "".join(path.read_text() for path in sources), flags=re.M)
    expanded = " ".join(output_of("cpp", "-P", input=text).split()).replace('" "', "")
    # The name, an object's kind, the type and the default; not the variable, nor the help.
    options = re.findall(r'Register_(\w+)ConfigOption\(\w+, (".*?CFG_\w+, [^,]+),', expanded)
    return [*map(" ".join, options), *re.findall(r'Register_ResultRecorder\w*\(("\w+")', expanded)]


def test_omnetpp_ini_options(released):
    old = omnetpp_registrations(released)
    assert 'PerObject "simstop-mean", KIND_STATISTIC, CFG_BOOL, nullptr' in old
    assert_kept(old, omnetpp_registrations(TODAY))


def test_every_call_of_the_ns3_helper_compiles(released, tmp_path):
    (tmp_path / "ns3").mkdir()
    for header in (TODAY.root / "clients/ns3").rglob("*.h"):
        (tmp_path / "ns3" / header.name).symlink_to(header)
    module = released.root / "clients/ns3"
    source = [
        '#include "ns3/simstop-helper.h"',
        headers.calls_of_methods(module / "helper/simstop-helper.h", "SimstopHelper", "ns3"),
        headers.checks_of_fields(module / "model/simstop-goal.h", "SimstopGoal", "ns3"),
    ]
    check = "c++", "-std=c++17", "-fsyntax-only", "-I", tmp_path, "-x", "c++", "-"
    output_of(*check, input="\n".join(source))
