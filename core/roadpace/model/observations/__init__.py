"""Matched trips, to the sums that a fit needs."""
