"""How a result reads: its numbers, phrases and table, in whatever form it is shown."""
