"""Data frames, and whatever else has rows and columns, read as `analyze` reads a table."""
