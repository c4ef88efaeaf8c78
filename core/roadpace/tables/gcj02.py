"""GCJ-02, the displaced degrees of China's maps, to WGS 84. PROJ does not know the system.

The displacement is not published officially. This is the series that open converters agree on.
"""

import re
from functools import cache

import numpy as np
import pyproj

from roadpace.arrays import Floats

NAME = "GCJ-02"
_RADIUS_M, _ECCENTRICITY_SQUARED = 6378245.0, 0.00669342162296594323  # of Krasovsky's ellipsoid
_WEST, _SOUTH, _EAST, _NORTH = 72.004, 0.8293, 137.8347, 55.8271  # nothing outside this box is displaced
_ROUNDS = 3  # each leaves under a hundredth of the error, which starts at up to 700 m


def is_gcj02(crs: object) -> bool:
    """Return whether a name, or a coordinate system, is GCJ-02."""
    name = crs.name if isinstance(crs, pyproj.CRS) else crs
    return isinstance(name, str) and bool(re.fullmatch(r"(?i)\s*gcj[-_ ]?02\s*", name))


@cache
def gcj02_crs() -> pyproj.CRS:
    """Return a system of degrees that stands for GCJ-02. Only `from_gcj02` can convert it."""
    return pyproj.CRS(pyproj.crs.GeographicCRS(NAME))


def from_gcj02(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the longitude and latitude that GCJ-02 would move to these."""
    inside = (x >= _WEST) & (x <= _EAST) & (y >= _SOUTH) & (y <= _NORTH)
    lon, lat = x.copy(), y.copy()
    for _ in range(_ROUNDS):
        east, north = _displacement(lon[inside], lat[inside])
        lon[inside], lat[inside] = x[inside] - east, y[inside] - north
    return lon, lat


def _displacement(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return the degrees by which a true position is moved east and north."""
    u, v = lon - 105, lat - 35

    def waves(angle: Floats, *terms: tuple[float, float]) -> Floats:
        return np.sum([2 / 3 * size * np.sin(np.pi * angle / length) for size, length in terms], axis=0)

    ripple, root = waves(u, (20, 1 / 6), (20, 1 / 2)), np.sqrt(np.abs(u))
    east_m = 300 + u + 2 * v + 0.1 * (u * u + u * v + root) + ripple
    east_m += waves(u, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = -100 + 2 * u + 3 * v + 0.2 * (v * v + root) + 0.1 * u * v + ripple
    north_m += waves(v, (20, 1), (40, 3), (160, 12), (320, 30))
    flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2
    parallel_m = _RADIUS_M / np.sqrt(flattened) * np.cos(np.radians(lat))
    meridian_m = _RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / flattened**1.5
    return np.degrees(east_m / parallel_m), np.degrees(north_m / meridian_m)
