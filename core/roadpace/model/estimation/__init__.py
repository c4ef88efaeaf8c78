"""Those sums, to a fitted model."""
