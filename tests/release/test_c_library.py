"""A release's C and C++ programs compile with today's headers, and run with today's library."""

import re

import pytest

from release import headers
from release.builds import c_prefix, compile_against
from release.comparison import assert_kept, assert_unchanged
from release.trees import TODAY, output_of

EXAMPLES = ["mm1.c", "akaroa_mm1.c", "queue_length.cpp"]
AKAROA_CALLS = """
#include <akaroa.H>
void use() { AkDeclareParameters(1); AkObservation(AkRandomReal()); AkObservation(1, 0.5);
             AkParamObservation(1, AkSimulationOver()); }
"""


@pytest.fixture(scope="module")
def prefixes(released, build_once):
    return c_prefix(released, build_once), c_prefix(TODAY, build_once)


def exports(prefix):
    library = prefix / "lib/libsimstop.so"
    symbols = output_of("nm", "--dynamic", "--defined-only", "--portability", library)
    soname = re.search(r"SONAME\s+(\S+)", output_of("objdump", "--private-headers", library))[1]
    return [f"soname {soname}", *(line.split()[0] for line in symbols.splitlines())]


def test_soname_and_versioned_symbols(prefixes):
    old, new = map(exports, prefixes)
    assert "simstop_open@@SIMSTOP_0.1" in old
    assert_kept(old, new)


def test_installed_files(release, prefixes):
    old, new = ({str(path.relative_to(each)) for path in each.rglob("*")} for each in prefixes)
    assert_kept(old - {f"lib/libsimstop.so.{release.version}"}, new)


def test_prototypes_constants_and_the_layout_of_structs(prefixes, tmp_path):
    source = tmp_path / "layout.c"
    source.write_text(headers.c_layout_program(prefixes[0] / "include/simstop.h"))
    programs = (compile_against(prefix, source, tmp_path / "layout") for prefix in prefixes)
    old, new = (
        output_of(program, LD_LIBRARY_PATH=prefixes[1] / "lib").splitlines() for program in programs
    )
    assert_kept(old, new)


def test_every_call_of_the_cpp_headers_compiles(prefixes):
    old, new = prefixes
    wrapper = old / "include/simstop.hpp"
    calls = [headers.calls_of_methods(wrapper, name, "simstop") for name in ("Metric", "Run")]
    source = "\n".join(["#include <simstop.hpp>", *calls, AKAROA_CALLS])
    check = "c++", "-std=c++11", "-fsyntax-only", "-I", new / "include", "-x", "c++", "-"
    output_of(*check, input=source)


@pytest.fixture(scope="module")
def outcomes(released, prefixes, tmp_path_factory):
    """Of each example, built once for the release, with either library in turn."""
    folder, commands = tmp_path_factory.mktemp("examples"), {}
    for example in EXAMPLES:
        source = released.root / "clients/c/examples" / example
        program = compile_against(prefixes[0], source, folder / source.stem)
        for prefix in prefixes:
            loader = "env", f"LD_LIBRARY_PATH={prefix / 'lib'}"
            assert f"{prefix}/lib/libsimstop.so" in output_of(*loader, "ldd", program)
            flags = "-n", 1, "--seed", 1, "--precision", 0.1, "--json"
            commands[f"{example} {prefix}"] = ["run", *flags, "--", *loader, program]
    return TODAY.probe("commands.py", commands)


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_released_program_runs_with_todays_library(outcomes, prefixes, example):
    old, new = (outcomes[f"{example} {prefix}"] for prefix in prefixes)
    assert (old["status"], new["status"]) == (0, 0), (old, new)
    assert_unchanged(old["printed"], new["printed"])
