"""The compiled extensions. All else is in pyproject.toml."""

from setuptools import Extension, setup

SOURCES = {
    "simstop_estimators._batches": "estimators/simstop_estimators/_batches.c",
    "simstop_estimators.published._markers": "estimators/simstop_estimators/published/_markers.c",
    "simstop.coverage._simulators": "adapter/simstop/coverage/_simulators.c",
}

setup(
    ext_modules=[
        # Fused multiply-adds would make results differ between processors.
        Extension(name, [source], py_limited_api=True, extra_compile_args=["-ffp-contract=off"])
        for name, source in SOURCES.items()
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
