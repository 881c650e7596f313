"""Experiments: observations in, a verdict and a report out. No network, clock or thread."""
