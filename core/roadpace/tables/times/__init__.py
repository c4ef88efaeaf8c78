"""Dates and times in any spelling, to seconds since 1970."""
