"""Finds an OMNeT++, and builds the plugin for it."""

import shutil
from pathlib import Path
from shlex import quote

from simstop.plugins import cache, cmake, packages
from simstop.plugins.product import Mode, Product, Say, Simulator
from simstop_estimators.errors import InputError

LIBRARY = "simstop_omnetpp"
"""As given to -l. OMNeT++ adds "lib", its mode's suffix and ".so"."""
SUFFIXES = {Mode.RELEASE: "", Mode.DEBUG: "_dbg"}


def prepare(folder: Path | None, debug: bool, say: Say) -> Product:
    omnetpp = installed_in(folder) if folder else on_the_path()
    modes = modes_of(omnetpp)
    if not modes or (debug and Mode.DEBUG not in modes):
        wanted = Mode.DEBUG if debug else Mode.RELEASE
        raise InputError(f"{omnetpp} is not built in {wanted} mode; run `make MODE={wanted}` there")
    mode = Mode.DEBUG if debug else modes[0]
    library = build(omnetpp, mode, say) / LIBRARY
    instructions = f"""\
The plugin is ready for {omnetpp}, in {mode} mode.
Add a line for each statistic to your ini file:

  **.endToEndDelay.result-recording-modes = +simstop

Then put `simstop run --` before your usual command, and it loads the plugin:

  simstop run -- ./my-model -c MyConfig

To run with that ini file but without simstop, add this to the command:

  -l {quote(str(library))}"""
    return Product(library, mode, omnetpp, instructions)


def on_the_path() -> Simulator:
    if not (program := shutil.which("opp_configfilepath") or shutil.which("opp_run")):
        raise InputError(
            "OMNeT++ is not on the PATH. Run `source setenv` in its folder, or name that folder, "
            "as in: simstop plugin omnetpp --simulator ~/omnetpp-6.1"
        )
    return installed_in(Path(program).resolve().parents[1])


def installed_in(folder: Path) -> Simulator:
    try:
        release = (folder / "Version").read_text(errors="replace").strip()
    except OSError:
        raise InputError(
            f"{folder} is not OMNeT++'s folder, which has the files Version and setenv"
        ) from None
    return Simulator("OMNeT++", release.removeprefix("omnetpp-"), folder.resolve())


def modes_of(omnetpp: Simulator) -> list[Mode]:
    kernels = {mode: f"lib/liboppsim{suffix}.*" for mode, suffix in SUFFIXES.items()}
    return [mode for mode, kernel in kernels.items() if any(omnetpp.folder.glob(kernel))]


def build(omnetpp: Simulator, mode: Mode, say: Say) -> Path:
    """Returns the folder that holds the library."""
    entry = cache.entry_for("omnetpp", mode, omnetpp)

    def fill(draft: Path) -> None:
        packages.require(packages.PLUGIN)
        say(f"building the plugin for {omnetpp}, in {mode} mode, once")
        with cmake.built("omnetpp", mode, cache.log_of(entry), OMNETPP_ROOT=omnetpp.folder) as done:
            shutil.copy(done.folder / f"lib{LIBRARY}{SUFFIXES[mode]}.so", draft)

    cache.provide(entry, fill, say)
    return entry
