"""Recognising a trip that was seen before, whatever its id, the order of its rows or its file's format.

A trip's mark is a hash of when it set off, when it arrived, and how far east and north it got by its middle
fix and by its last. It holds no id and no place.
"""

from collections import Counter
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.hashing import mixed
from roadpace.traces.fix_arrays import steps_m
from roadpace.traces.trips import Trips

ALREADY_IN_MODEL = "already in the model"

# How far another format may move the figures: by dropping parts of a second, and by five decimals of a
# degree at both ends. A mark's cells are twice as wide, so a moved figure has two cells to be in at most.
_SLACK = np.array([[1.0], [1.0], [1.25], [1.25], [1.25], [1.25]])


def trip_marks(trips: Trips) -> Ints:
    """Return each trip's mark."""
    return _hashed(_figures(trips))


def without_repeats(trips: Trips, known_marks: Ints) -> Trips:
    """Return the trips that have none of these sorted marks, and count the others' fixes as dropped."""
    if not len(known_marks):
        return trips
    figures, repeated = _figures(trips), np.zeros(len(trips), dtype=np.bool_)
    for signs in product((-1, 1), repeat=len(_SLACK)):
        marks = _hashed(figures + np.array(signs)[:, None] * _SLACK)
        repeated |= known_marks[np.searchsorted(known_marks, marks) % len(known_marks)] == marks
    dropped = Counter({ALREADY_IN_MODEL: int(np.diff(trips.fix_start)[repeated].sum())})
    return replace(trips.take(np.flatnonzero(~repeated)), dropped=trips.dropped + dropped)


def _figures(trips: Trips) -> Floats:
    first, last = trips.fix_start[:-1], trips.fix_start[1:] - 1
    fixes = np.column_stack((last, first, (first + last) // 2)).ravel()
    east_m, north_m = steps_m(trips.lon[fixes], trips.lat[fixes])
    return np.vstack(
        (trips.time_s[first], trips.time_s[last], east_m[::3], north_m[::3], east_m[1::3], north_m[1::3])
    )


def _hashed(figures: Floats) -> Ints:
    return reduce(mixed, (figures // (2 * _SLACK)).astype(np.int64))
