"""From the numbers that a format finds to the series that the experiment gets."""
