"""Tells the rows that sum up other rows. A word such as `Total` is never enough."""
