"""For an ns-3 source tree, which builds the module itself."""

import os
import shutil
from pathlib import Path
from shlex import quote

from simstop.plugins import cache, packages
from simstop.plugins.product import Product, Say, Simulator
from simstop.vocabulary.sources import SOURCES, source_files


def found_in(folder: Path) -> Simulator | None:
    if not all(os.path.isfile(folder / name) for name in ("ns3", "VERSION", "CMakeLists.txt")):
        return None
    return Simulator("ns-3", (folder / "VERSION").read_text(errors="replace").strip(), folder)


def prepare(ns3: Simulator, say: Say) -> Product:
    """Copies the sources out of the package, so that an upgrade cannot change or break the tree."""
    packages.require(packages.PLUGIN)
    entry = cache.entry_for("ns3", mode=None)

    def fill(draft: Path) -> None:
        for file in source_files(["ns3"]):
            (draft / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(SOURCES / file, draft / file)

    cache.provide(entry, fill, say)
    module = entry / "clients/ns3"
    return Product(module, None, ns3, _instructions(ns3, module))


def _instructions(ns3: Simulator, module: Path) -> str:
    link = ns3.folder / "contrib/simstop"
    linking = f"  ln -sfnT {quote(str(module))} contrib/simstop\n"
    if os.path.realpath(link) == os.path.realpath(module):
        state, linking = "Its contrib/simstop is up to date. To build it:", ""
    elif link.is_symlink():
        state = "Its contrib/simstop leads to another version. To change that:"
    elif link.exists():
        state = "Move its present contrib/simstop out of contrib, and then add this one:"
    else:
        state = "To add it to that tree:"
    return f"""\
The module is ready for {ns3}.
{state}

  cd {quote(str(ns3.folder))}
{linking}  ./ns3 configure

Include "ns3/simstop-module.h" in scratch/my-script.cc, then build and run:

  ./ns3 build my-script
  simstop run -- ./ns3 run --no-build my-script

If you configure with --enable-modules, add simstop to that list."""
