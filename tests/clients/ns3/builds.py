"""The ways in which a user builds the module. Each leaves the scripts in a folder."""

import os
import re
import shutil
from pathlib import Path

from clients.c.engine import cmake, run

SCRIPTS = Path(__file__).resolve().parent / "scripts"
MODULE = SCRIPTS.parents[3] / "clients/ns3"
TREE = os.environ.get("SIMSTOP_NS3_TREE")
TARGETS = "lifecycle", "two-nodes", "flows", "simstop-md1", "simstop-tcp-bottleneck"


def against_the_installed(folder, *options):
    cmake(SCRIPTS, folder, "-DSIMSTOP_WERROR=ON", "-DSIMSTOP_NS3_EXAMPLES=ON", *options)


def against_the_tree(folder):
    prefix = folder / "ns-3"
    run("cmake", "--install", Path(TREE) / "cmake-cache", "--prefix", prefix)
    against_the_installed(folder, f"-DCMAKE_PREFIX_PATH={prefix}")


def in_contrib(folder):
    """Borrows the tree, and leaves it as it was."""
    tree = Path(TREE).resolve()
    cache = tree / "cmake-cache"
    settings = (cache / "CMakeCache.txt").read_text()
    modules = re.search(r"^NS3_ENABLED_MODULES:\w+=(.*)", settings, re.M)[1]
    links = {tree / "contrib/simstop": MODULE, tree / "scratch/simstop-tests": SCRIPTS}
    assert not any(map(os.path.lexists, links)), "the tree has the module already"
    try:
        for link, target in links.items():
            link.symlink_to(target)
        enabled = f"-DNS3_ENABLED_MODULES={modules and modules + ';simstop'}"
        run("cmake", cache, enabled, f"-DSIMSTOP_TESTS={folder}")
        run("cmake", "--build", cache, "--target", *TARGETS)
        for library in (tree / "build/lib").glob("libns3*-simstop*"):
            shutil.move(library, folder)
    finally:
        for leftover in [*links, *(tree / "build").rglob("*simstop*.[ah]")]:
            leftover.unlink(missing_ok=True)
        for leftover in links:
            shutil.rmtree(cache / leftover.relative_to(tree), ignore_errors=True)
        run("cmake", cache, f"-DNS3_ENABLED_MODULES={modules}", "-U*simstop*", "-USIMSTOP*")


WAYS = {"installed": against_the_installed, "out_of_tree": against_the_tree, "contrib": in_contrib}
