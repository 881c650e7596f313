"""Lines of cells: where a table begins, what divides it, and how it writes its numbers."""
