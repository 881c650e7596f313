"""The second stage: what a run gives to the metrics, and whom the rounds wait for."""
