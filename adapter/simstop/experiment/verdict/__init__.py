"""The last stage: whether the experiment is over, and why."""
