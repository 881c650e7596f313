"""Measures how often a method's intervals hold, on processes whose answers are known."""
