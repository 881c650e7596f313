"""The C library, installed under a prefix of its own."""

import re
from pathlib import Path
from shlex import quote

from simstop.plugins import cache, cmake, packages
from simstop.plugins.product import Mode, Product, Say
from simstop_estimators.errors import InputError


def prepare(simulator: Path | None, debug: bool, say: Say) -> Product:
    if simulator:
        raise InputError("--simulator is for omnetpp and ns3; the C library serves any program")
    mode = Mode.DEBUG if debug else Mode.RELEASE
    prefix = cache.entry_for("c", mode)

    def fill(draft: Path) -> None:
        packages.require(packages.C_CLIENT)
        say("building the C library, once")
        log = cache.log_of(prefix)
        with cmake.built(
            "c", mode, log, SIMSTOP_EXAMPLES="OFF", CMAKE_INSTALL_LIBDIR="lib"
        ) as build:
            build.cmake("--install", build.folder, "--prefix", draft)
        # The loader does not look here by itself.
        description = draft / "lib/pkgconfig/simstop.pc"
        description.write_text(
            re.sub(r"(?m)^Libs:", "Libs: -Wl,-rpath,${libdir}", description.read_text())
        )

    cache.provide(prefix, fill, say)
    return Product(prefix, mode, None, _instructions(prefix))


def _instructions(prefix: Path) -> str:
    query = "pkg-config --cflags --libs simstop"
    # A shell would split $(...) even at the spaces that pkg-config has escaped.
    is_plain = quote(str(prefix)) == str(prefix)
    with_query = f"cc sim.c -o sim $({query})" if is_plain else f"{query} | xargs cc sim.c -o sim"
    return f"""\
The C library is ready. Include <simstop.h>, or <simstop.hpp> in C++, then build and run:

  SIMSTOP={quote(str(prefix))}
  cc sim.c -o sim -I"$SIMSTOP/include" -L"$SIMSTOP/lib" -Wl,-rpath,"$SIMSTOP/lib" -lsimstop -lm
  simstop run -- ./sim

Or with pkg-config:

  export PKG_CONFIG_PATH="$SIMSTOP/lib/pkgconfig:$PKG_CONFIG_PATH"
  {with_query} -lm

Or with CMake, given -DCMAKE_PREFIX_PATH="$SIMSTOP":

  find_package(simstop REQUIRED)
  target_link_libraries(sim PRIVATE simstop::simstop)"""
