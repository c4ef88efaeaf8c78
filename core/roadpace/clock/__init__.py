"""A moment and a place, to local time: its zone, its quarter hour of the week, and its period.

`quantities` reads durations, times of day and shares as people type them.
"""
