"""A module for each format, behind `interface.Reader`, and listed in `registry`."""
