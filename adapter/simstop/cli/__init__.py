"""The `simstop` command."""
