"""The middle stages, for each metric: summarise its lanes, pace its rounds, analyse them."""
