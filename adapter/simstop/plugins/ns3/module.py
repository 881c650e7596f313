"""Chooses between an ns-3 source tree and an installed ns-3."""

from pathlib import Path

from simstop.plugins.ns3 import installed, tree
from simstop.plugins.product import Mode, Product, Say
from simstop_estimators.errors import InputError


def prepare(folder: Path | None, debug: bool, say: Say) -> Product:
    candidates = [folder.resolve()] if folder else [Path.cwd(), *Path.cwd().parents]
    if source := next(filter(None, map(tree.found_in, candidates)), None):
        if debug:
            raise InputError(f"{source} builds the module in its own profile; leave out --debug")
        return tree.prepare(source, say)
    package = installed.package_under(candidates if folder else installed.usual_prefixes())
    if folder and not package:
        raise InputError(
            f"{folder} is neither an ns-3 source tree, with the files ns3 and VERSION, nor the "
            "prefix of an installed ns-3, with lib/cmake/ns3"
        )
    return installed.prepare(package, Mode.DEBUG if debug else Mode.RELEASE, say)
