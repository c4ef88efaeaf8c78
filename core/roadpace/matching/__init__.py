"""Trips and a network, to paths and the time spent on each piece.

`matcher` is the way in for trips, and `place_lines` for lines without times. Both go through `parts`.
"""
