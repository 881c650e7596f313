"""The default method. docs/auto.md explains it."""
