"""Statistics for simulation output: arrays in, intervals out."""
