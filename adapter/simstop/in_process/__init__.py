"""`simstop.estimate`: experiments that are fed from Python iterables, with no server."""
