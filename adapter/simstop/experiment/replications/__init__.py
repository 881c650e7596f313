"""Who takes part: the replications, their numbers and their engines."""
