"""Arithmetic on runs of fixes: their order, and the steps between them."""

import numpy as np
import pyarrow as pa

from roadpace.arrays import Floats, Ints

METRES_PER_DEGREE = 111_195.0  # on a sphere of the Earth's mean radius


def key_time_order(key: Ints, time_s: Floats) -> Ints:
    """Return the order by key, then time, then place in the input.

    Each key's fixes nearly always arrive in time order. Then one sort of plain integers is enough, and is ten
    times faster than a lexical sort.
    """
    encoded = pa.array(key).dictionary_encode()
    rank = np.argsort(np.argsort(encoded.dictionary.to_numpy()))[encoded.indices.to_numpy()]

    def by_rank(rows: Ints) -> Ints:
        return rows[np.sort(rank[rows] << 32 | np.arange(len(rows))) & 0xFFFFFFFF]

    order = by_rank(np.arange(len(key)))
    if ((np.diff(time_s[order]) < 0) & (np.diff(rank[order]) == 0)).any():
        order = by_rank(np.argsort(time_s, kind="stable"))
    return order


def steps_m(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return the metres east and north from each fix to the next."""
    east = np.diff(lon)
    east -= 360 * np.round(east / 360)
    return east * METRES_PER_DEGREE * np.cos(np.radians(lat[1:])), np.diff(lat) * METRES_PER_DEGREE
