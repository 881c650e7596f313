"""Starts replications as local processes, and sees that none is left behind."""
