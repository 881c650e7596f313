"""The C client's folders depend on each other one way, and its files form no circle."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import PurePosixPath

import pytest

from clients.c.engine import LIBRARY, run

SOURCES = LIBRARY / "src"

# The other folders that each may use.
BELOW = {
    "api": {"delivery", "handover", "connection", "wire", "basics"},
    "delivery": {"handover", "connection", "basics"},
    "handover": {"basics"},
    "connection": {"basics"},
    "wire": {"basics"},
    "basics": set(),
}


def module(path, root):
    """A .c file, its header and its object are all FOLDER/NAME."""
    return path.relative_to(root).as_posix().partition(".")[0]


def includes():
    for path in SOURCES.rglob("*.[ch]"):
        for name in re.findall(r'^\s*#\s*include\s*["<](.+)[">]', path.read_text(), re.MULTILINE):
            for header in path.parent / name, SOURCES / name:
                if header.is_file():
                    yield module(path, SOURCES), module(header.resolve(), SOURCES.resolve())


def symbols(path, kind):
    return run("nm", "--extern-only", "--format=just-symbols", kind, path).split()


def references(build):
    root = build / "CMakeFiles" / "simstop_objects.dir" / "src"
    objects = [root / f"{module(path, SOURCES)}.c.o" for path in SOURCES.rglob("*.c")]
    homes = {name: path for path in objects for name in symbols(path, "--defined-only")}
    for path in objects:
        for name in homes.keys() & symbols(path, "--undefined-only"):
            yield module(path, root), module(homes[name], root)


@pytest.fixture(scope="module")
def uses(release):
    """Pairs of a module and another that it needs."""
    included, referenced = set(includes()), set(references(release))
    assert included
    assert referenced
    return {(user, used) for user, used in included | referenced if user != used}


def folder(name):
    return str(PurePosixPath(name).parent)


def circle(pairs):
    graph = TopologicalSorter()
    for user, used in pairs:
        graph.add(used, user)
    try:
        graph.prepare()
    except CycleError as error:
        return " -> ".join(error.args[1])
    return None


def test_every_file_is_in_a_layer():
    assert {folder(module(path, SOURCES)) for path in SOURCES.rglob("*.[ch]")} == set(BELOW)
    assert circle((upper, lower) for upper in BELOW for lower in BELOW[upper]) is None


def test_no_file_reaches_upward(uses):
    crossing = {(user, used) for user, used in uses if folder(user) != folder(used)}
    assert [pair for pair in crossing if folder(pair[1]) not in BELOW[folder(pair[0])]] == []


def test_no_files_form_a_circle(uses):
    assert circle(uses) is None
