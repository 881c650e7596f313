"""The output of ns-3."""
