"""Builds the C library and the simulators' plugins from the sources in the package."""
