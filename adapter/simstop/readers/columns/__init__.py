"""Every guess about what a table's columns mean, whichever format held the table."""
