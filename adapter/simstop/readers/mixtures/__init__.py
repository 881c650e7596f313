"""Notices when a column divides the rows of a metric into populations that differ."""
