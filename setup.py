"""The compiled extensions, and the sources that a wheel carries. All else is in pyproject.toml."""

import runpy
import shutil
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_py import build_py

CARRIED = runpy.run_path("adapter/simstop/vocabulary/sources.py")["source_files"]()
EXTENSIONS = {
    "simstop_estimators._batches": "estimators/simstop_estimators/_batches.c",
    "simstop_estimators._checksum": "estimators/simstop_estimators/_checksum.c",
    "simstop_estimators.published._markers": "estimators/simstop_estimators/published/_markers.c",
    "simstop.coverage._simulators": "adapter/simstop/coverage/_simulators.c",
}


class BuildWithSources(build_py):
    def run(self):
        super().run()
        if self.editable_mode:  # it reads them from the checkout
            return
        target = Path(self.build_lib, "simstop", "sources")
        shutil.rmtree(target, ignore_errors=True)
        for file in CARRIED:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / file)

    def get_source_files(self):
        """What goes into the sdist."""
        return [*super().get_source_files(), *map(str, CARRIED)]


setup(
    cmdclass={"build_py": BuildWithSources},
    ext_modules=[
        # Fused multiply-adds would make results differ between processors.
        Extension(name, [source], py_limited_api=True, extra_compile_args=["-ffp-contract=off"])
        for name, source in EXTENSIONS.items()
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
