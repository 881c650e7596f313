"""Keeps experiments on disk. docs/store.md states the format."""
